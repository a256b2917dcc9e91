import type { JsonObject } from "../json/value.ts";
import { headersFromJson, headersToJson } from "../messages/header-json.ts";
import type { Message, MessageProperties } from "../messages/message.ts";
import { type Failure, UNRESOLVED_STATES } from "./failure.ts";
import type { Range } from "./failure-store.ts";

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

/** The line that a failure stands in, if it holds up later messages. */
export function lineOf({ state, orderKey }: Failure): string | undefined {
  return UNRESOLVED_STATES.includes(state) ? orderKey : undefined;
}

export function firstOfRange(idsByShelf: readonly string[][], { limit, newestFirst }: Range): string[] {
  const ids = idsByShelf.flat().sort();
  return (newestFirst ? ids.reverse() : ids).slice(0, limit);
}
