import type { JsonObject } from "../../core/json/value.ts";
import { headersFromJson, headersToJson } from "../../core/messages/header-json.ts";
import type { Message, MessageProperties } from "../../core/messages/message.ts";
import { FAILURE_STATES, type Failure, type FailureState, type SourceCounts } from "./failure.ts";
import type { FailureWrite, Range } from "./failure-store.ts";

const LINE_FEED = 0x0a;

/** A line of JSON with the properties and headers, then the body's own bytes. */
export function packMessage({ body, properties, headers }: Message): Buffer {
  return Buffer.concat([Buffer.from(`${JSON.stringify([properties, headersToJson(headers)])}\n`), body]);
}

export function unpackMessage(packed: Buffer): Message {
  const end = packed.indexOf(LINE_FEED);
  const [properties, headers] = JSON.parse(packed.toString("utf8", 0, end)) as [MessageProperties, JsonObject];
  return { body: packed.subarray(end + 1), properties, headers: headersFromJson(headers) };
}

/** The time by which a failure is found for its retry or its purge. Other states have none. */
export function timerOf({ state, dueAt, resolvedAt }: Failure): number | undefined {
  if (state === "retrying") return dueAt ?? 0;
  return state === "resolved" ? resolvedAt : undefined;
}

/** A place is `~` and the store's count in this many digits. One from format 2 is the failure's id, which sorts first. */
export const PLACE_DIGITS = 14;

/** For an item of a stored batch: the batch's id, and what the item adds to its place. */
export function batchPlaceOf(write: FailureWrite): [id: string, suffix: string] | undefined {
  const batch = "itemOf" in write ? write.itemOf : undefined;
  return batch && [batch.id, `.${String(batch.index).padStart(8, "0")}`];
}

/** A scheme as it is stored. The empty text stands for none. */
export function schemeKeyOf(scheme = ""): string {
  return JSON.stringify(scheme);
}

export function toSourceCounts(rows: Iterable<{ source: string; state: string; count: number }>): SourceCounts[] {
  const bySource = new Map<string, SourceCounts>();
  for (const { source: address, state, count } of rows) {
    if (count === 0) continue;
    const none = Object.fromEntries(FAILURE_STATES.map((each) => [each, 0])) as SourceCounts["counts"];
    const entry = bySource.get(address) ?? { address, counts: none };
    entry.counts[state as FailureState] = count;
    bySource.set(address, entry);
  }
  return [...bySource.values()].sort((a, b) => (a.address < b.address ? -1 : 1));
}

export function firstOfRange(idsByGroupState: readonly string[][], { limit, newestFirst }: Range): string[] {
  const ids = idsByGroupState.flat().sort();
  return (newestFirst ? ids.reverse() : ids).slice(0, limit);
}
