import { useLayoutEffect, useState } from "preact/hooks";
import { queryOf } from "./api/client.ts";

/** What a URL of the form `#/page/id?params` names. */
export interface PageLocation {
  page: string;
  id?: string;
  params: Partial<Record<string, string>>;
}

export function link(page: string, id?: string, params: object = {}): string {
  return `#/${page}${id === undefined ? "" : `/${encodeURIComponent(id)}`}${queryOf(params)}`;
}

/** A link to the same page with some parameters changed. */
export function linkWith({ page, id, params }: PageLocation, changes: PageLocation["params"]): string {
  return link(page, id, { ...params, ...changes });
}

export function go(href: string): void {
  location.hash = href;
}

/** Undoes each move to another location, Back included, and reports it. `history.back()` then makes the move after all. */
export function holdLocation(onMove: () => void, signal: AbortSignal): void {
  const held = location.href;
  const undo = (): void => {
    if (location.href === held) return;
    history.pushState(null, "", held);
    onMove();
  };
  // It comes before `hashchange`, which then finds the location as it was.
  addEventListener("popstate", undo, { signal });
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function placeOf(hash: string): PageLocation {
  const [, page, id, query] = /^#?\/?([^/?]*)\/?([^?]*)(.*)$/.exec(hash) ?? [];
  const params = Object.fromEntries([...new URLSearchParams(query)].filter(([, value]) => value));
  return { page: page || "overview", id: id ? decoded(id) : undefined, params };
}

export function useLocation(): PageLocation {
  const [hash, setHash] = useState(location.hash);
  useLayoutEffect(() => {
    const follow = (): void => setHash(location.hash);
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return placeOf(hash);
}
