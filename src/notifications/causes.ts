import { findVersion, type Registry } from "../core/registry/registry.ts";
import { describingNodes, propertyNames } from "../core/schemas/navigate.ts";
import type { FailureGroup } from "../io/stores/failure.ts";
import { type Notice, quoted } from "./notice.ts";

/** A cause whose retries succeed comes and goes, and is news only once in this time. */
const FLICKER_MS = 3600_000;

/** By id: until when a cause that has no failures left is still not news. */
export type KnownCauses = Record<string, number>;

/** A cause that was cleared and comes back is new again. One last seen before `since` is noted in silence. */
export function newCauses(
  groups: readonly FailureGroup[],
  before: KnownCauses,
  since: number,
  registry: Registry,
): { known: KnownCauses; notices: Notice[] } {
  const now = Date.now();
  const known = Object.fromEntries(Object.entries(before).filter(([, until]) => until > now));
  const open = groups.filter((group) => sizeOf(group) > 0).sort((a, b) => sizeOf(b) - sizeOf(a));
  for (const { id, counts } of open)
    known[id] = counts.failed + counts.parked > 0 ? 0 : (before[id] ?? now + FLICKER_MS);
  const notices = open
    .filter(({ id, lastSeenAt }) => before[id] === undefined && lastSeenAt >= since)
    .map(
      (group): Notice => ({
        kind: "cause",
        at: now,
        text: `New cause: ${describeCause(group, registry)}, ${sizeOf(group)} so far.`,
        page: `failures?group=${encodeURIComponent(group.id)}`,
      }),
    );
  return { known, notices };
}

/** A failure that waits behind its ordering key has nothing wrong with it. */
function sizeOf({ counts }: FailureGroup): number {
  return counts.failed + counts.parked + counts.retrying;
}

/** A message can choose the type, the version and the path's keys, so only the registry's own words are given. */
function describeCause({ code, type: name, version = "", path, overflow }: FailureGroup, registry: Registry): string {
  if (overflow) return `${quoted(code)} in yet more places`;
  if (name === undefined) return quoted(code);
  const type = registry.find(name)?.type;
  if (!type) return `${quoted(code)} in a type that the registry lacks`;
  const known = findVersion(type, version);
  const declared = new Set(propertyNames(describingNodes(type.versions.map(({ schema }) => schema))));
  const keys = path.split("/").slice(1);
  const place = keys.map((key) => `/${declared.has(key) ? key : "…"}`).join("");
  return `${quoted(code)} in ${quoted(known ? `${type.name} v${known.version}` : type.name)}${place && ` at ${quoted(place)}`}`;
}
