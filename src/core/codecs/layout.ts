import { formatPointer } from "../json/pointer.ts";

/** How a value lies in the bytes of a binary format, of which its JSON Schema says nothing. The graph may have cycles. */
export interface Layout {
  /** As the schema language names it: `sint32`, `record`. */
  encoding: string;
  /** Narrower encodings, whose bytes it reads as the same values. */
  widens?: readonly string[];
  /** Set where a message may name its schema by a digest that this is part of. */
  name?: string;
  /** What the bytes know a part by: `field number`, `position`. */
  slotName?: string;
  /** Set when no part can come or go without changing how the others are read. */
  isRigid?: boolean;
  /** Fields, branches or an enum's values, by name. `key` is a part's own in the data, if it has one. */
  parts: Map<string, { slot?: number; key?: string; layout?: Layout }>;
}

export interface LayoutChange {
  path: string;
  message: string;
}

/** What makes bytes that were written by one layout read wrongly, or not at all, by the other. */
export function layoutChanges(before: Layout, after: Layout): LayoutChange[] {
  const changes: LayoutChange[] = [];
  const paired = new Map<Layout, Set<Layout>>();
  const waiting: [Layout, Layout, string][] = [[before, after, ""]];
  for (const [was, is, path] of waiting) {
    if (paired.get(was)?.has(is)) continue;
    paired.set(was, (paired.get(was) ?? new Set<Layout>()).add(is));
    if (was.encoding !== is.encoding && !is.widens?.includes(was.encoding)) {
      changes.push({ path, message: `was written as ${was.encoding}, and now as ${is.encoding}` });
      continue;
    }
    if (was.name !== is.name)
      changes.push({ path, message: `${was.name} is now named ${is.name}, which changes the schema's fingerprint` });
    const { slotName, isRigid } = is;
    const owners = new Map(Array.from(is.parts, ([name, { slot }]) => [slot, name]));
    for (const [name, { slot, key, layout }] of was.parts) {
      const now = is.parts.get(name);
      const owner = slot === undefined || now?.slot === slot ? undefined : owners.get(slot);
      const at = key === undefined ? path : path + formatPointer([key]);
      const subject = `${slotName}${key === undefined ? ` of ${name}` : ""}`;
      if (now && now.slot !== slot)
        changes.push({ path: at, message: `the ${subject} was ${slot}, and is now ${now.slot}` });
      else if (owner !== undefined)
        changes.push({ path, message: `${slotName} ${slot} was ${name}, and is now ${owner}` });
      else if (!now && isRigid) changes.push({ path: at, message: `is no longer written at ${slotName} ${slot}` });
      if (layout && now?.layout) waiting.push([layout, now.layout, at]);
    }
    for (const [name, { slot = 0 }] of isRigid ? is.parts : []) {
      if (!was.parts.has(name)) changes.push({ path, message: `${name} is now written at ${slotName} ${slot}` });
    }
  }
  return changes;
}
