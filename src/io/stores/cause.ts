import { createHash } from "node:crypto";
import type { Fault } from "../../base/fault.ts";
import { withoutIndexes } from "../../core/json/pointer.ts";
import { shorten } from "../../core/json/stringify.ts";
import { type Cause, FAILURE_STATES, type FailureGroup, type FailureState } from "./failure.ts";
import { historyFrom } from "./history.ts";

const LONGEST_PART = 300;
const LONGEST_SENTENCE = 500;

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
export function tallyKeyOf({ found }: Pick<Fault, "found">): string {
  return found === undefined ? "" : JSON.stringify(shorten(found, LONGEST_PART));
}

export function sentenceOf({ message }: Pick<Fault, "message">): string {
  return shorten(message, LONGEST_SENTENCE);
}

/** A group as the backends read it. Its texts are JSON, which both keep whole. */
interface StoredGroup extends Partial<Record<FailureState, number | string>> {
  json: string;
  first: number | string;
  last: number | string;
  failedAt: number | string;
  history: string;
  /** The members of a JSON list, in which each value is followed by its count. */
  tally?: string;
  newest?: string;
  message?: string;
  release?: string;
}

/** From a JSON list of them, since both clients read one text far sooner than thousands of short ones. */
export function toGroups(json: string): FailureGroup[] {
  return (JSON.parse(json) as StoredGroup[]).map(toGroup);
}

function toGroup(group: StoredGroup): FailureGroup {
  const { json, first, last, failedAt, history, newest, message, release } = group;
  const tally = JSON.parse(`[${group.tally ?? ""}]`) as (string | number)[];
  const values: FailureGroup["values"] = [];
  for (let at = 0; at < tally.length; at += 2)
    values.push({ value: tally[at] as string, count: tally[at + 1] as number });
  const counts = Object.fromEntries(FAILURE_STATES.map((state) => [state, Number(group[state] ?? 0)]));
  return {
    ...(JSON.parse(json) as Cause),
    counts: counts as FailureGroup["counts"],
    firstSeenAt: Number(first),
    lastSeenAt: Number(last),
    lastFailedAt: Number(failedAt),
    values,
    ...(newest && message && { newestId: newest, message: sentenceOf({ message: JSON.parse(message) as string }) }),
    ...(release && { release: JSON.parse(release) as string }),
    history: historyFrom(history),
  };
}

function stored(cause: Cause): StoredCause {
  return { id: cause.id, json: JSON.stringify(cause) };
}
