import { createHash } from "node:crypto";
import type { Fault } from "../../base/fault.ts";
import { withoutIndexes } from "../../core/json/pointer.ts";
import { shorten } from "../../core/json/stringify.ts";
import { type Cause, FAILURE_STATES, type FailureGroup } from "./failure.ts";

const LONGEST_PART = 300;

/** A cause as the backends keep it. */
export interface StoredCause {
  id: string;
  json: string;
}

/** Failures come in floods of a few causes. */
const recentCauses = new Map<string, StoredCause>();
const MOST_RECENT = 100;

export function causeOf({ code, type, version, path }: Fault): StoredCause {
  const general = withoutIndexes(path);
  const key = JSON.stringify([code, type, version, general]);
  let cause = recentCauses.get(key);
  if (!cause) {
    const id = createHash("sha256").update(key).digest("hex").slice(0, 16);
    const short = (text: string | undefined): string | undefined => text && shorten(text, LONGEST_PART);
    cause = stored({ id, code, type: short(type), version: short(version), path: shorten(general, LONGEST_PART) });
    if (recentCauses.size >= MOST_RECENT) recentCauses.clear();
    if (key.length <= LONGEST_PART) recentCauses.set(key, cause);
  }
  return cause;
}

export function overflowOf({ code }: Fault): StoredCause {
  return stored({ id: `other-${code.toLowerCase()}`, code, path: "", overflow: true });
}

/** The key under which a group tallies the fault's offending value; empty when it has none. */
export function tallyKeyOf({ found }: Fault): string {
  return found === undefined ? "" : JSON.stringify(shorten(found, LONGEST_PART));
}

export function toGroup(
  causeJson: string,
  numbers: Readonly<Record<string, unknown>>,
  tally: Iterable<readonly [string, number | string]>,
): FailureGroup {
  const counts = Object.fromEntries(FAILURE_STATES.map((state) => [state, Number(numbers[state] ?? 0)]));
  const values = Array.from(tally, ([key, count]) => ({ value: JSON.parse(key) as string, count: Number(count) }));
  return {
    ...(JSON.parse(causeJson) as Cause),
    counts: counts as FailureGroup["counts"],
    firstSeenAt: Number(numbers.first),
    lastSeenAt: Number(numbers.last),
    values: values.sort((a, b) => b.count - a.count || (a.value < b.value ? -1 : 1)),
  };
}

function stored(cause: Cause): StoredCause {
  return { id: cause.id, json: JSON.stringify(cause) };
}
