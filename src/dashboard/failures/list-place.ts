import type { OutputOf } from "../../ops/contract.ts";
import { link } from "../router.ts";

/** A list as it was when one of its failures was opened. */
export interface ListPlace {
  hash: string;
  listing: OutputOf<"failures">;
  ticks: readonly string[];
  openedId: string;
  /** How far down the window the opened row's link was. */
  top: number;
}

let kept: ListPlace | undefined;

// It lasts while the person moves between the list and that failure.
addEventListener("hashchange", () => {
  const [path] = location.hash.split("?");
  if (kept && location.hash !== kept.hash && path !== link("failures", kept.openedId)) kept = undefined;
});

export function keepPlace(place: Omit<ListPlace, "hash">): void {
  kept = { ...place, hash: location.hash };
}

/** Set when the person has come back to the list that is now shown. */
export function keptPlace(): ListPlace | undefined {
  return kept?.hash === location.hash ? kept : undefined;
}

/** The list that the failure was opened from. */
export function listLink(id: string): string {
  return kept?.openedId === id ? kept.hash : link("failures");
}

/** Puts the opened row where it was, with the focus on it. */
export function returnTo({ openedId, top }: ListPlace): void {
  const anchor = document.querySelector<HTMLElement>(`[data-row] a[href="${CSS.escape(link("failures", openedId))}"]`);
  if (!anchor) return;
  scrollBy(0, anchor.getBoundingClientRect().top - top);
  anchor.focus({ preventScroll: true });
}
