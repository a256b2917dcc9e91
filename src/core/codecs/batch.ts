import { counted } from "../../base/counted.ts";
import { FaultError, faultOf } from "../../base/fault.ts";
import { type Limits, limitExceeded } from "../../base/limits.ts";
import { CHAR_BYTES, currentBudget, KEY_BYTES, textBytes } from "../json/budget.ts";
import { setOwn } from "../json/value.ts";
import { headerText, type Message, type MessageHeaders, type MessageProperties } from "../messages/message.ts";
import type { DecodeContext, Payload } from "./codec.ts";
import { ENCODING_HEADERS, parseContentEncoding } from "./content-encoding.ts";
import { announcedType } from "./hints.ts";

const SPRING_FORMAT_HEADER = "springBatchFormat";
/** Its message, plan and outgoing messages, or its failure. */
const ITEM_BYTES = 2048;
const PACKING_HEADERS = new Set([SPRING_FORMAT_HEADER, "amqp_batchSize", "springAutoDecompress"]);

export function isSpringBatch({ headers }: Message): boolean {
  return headers[SPRING_FORMAT_HEADER] !== undefined;
}

/** The items of a Spring AMQP batch, each of which has its length in the four bytes before it. */
export function splitSpringBatch({ headers }: Message, bytes: Buffer, limits: Limits): Buffer[] {
  const format = headerText(headers, SPRING_FORMAT_HEADER);
  if (format !== "lengthHeader4") {
    throw new FaultError("UNDECODABLE", `The Spring batch format ${JSON.stringify(format)} is not read`, {
      expected: "lengthHeader4",
      remedy: "Have the producer use SimpleBatchingStrategy, or send each message alone.",
    });
  }
  const items: Buffer[] = [];
  for (let at = 0; at < bytes.length || items.length === 0; ) {
    const length = at + 4 <= bytes.length ? bytes.readInt32BE(at) : -1;
    if (length < 0 || at + 4 + length > bytes.length) {
      const message = `Item ${items.length + 1} of the Spring batch has no length that fits the ${counted(bytes.length - at, "byte")} left`;
      throw new FaultError("UNDECODABLE", message, {
        remedy: `Check that the body is whole. If it is no batch, remove its ${SPRING_FORMAT_HEADER} header.`,
      });
    }
    if (items.push(bytes.subarray(at + 4, at + 4 + length)) > limits.batchItems) throw tooManyItems(limits);
    at += 4 + length;
  }
  return items;
}

export function tooManyItems(limits: Limits): FaultError {
  return limitExceeded("The number of items in the batch", "batchItems", limits);
}

/** Each item gets the batch's headers and properties, for every destination or in the store. Throws a FaultError. */
export function payForItems({ headers, properties }: Message, count: number): void {
  const budget = currentBudget();
  budget.takeItems(count);
  budget.take(count * (ITEM_BYTES + metadataBytes(headers) + metadataBytes(properties)));
}

function metadataBytes(value: unknown): number {
  if (typeof value === "string") return textBytes(value);
  if (value instanceof Uint8Array) return value.length * CHAR_BYTES;
  if (typeof value !== "object" || value === null) return 0;
  let bytes = 0;
  for (const [name, member] of Object.entries(value)) bytes += KEY_BYTES + textBytes(name) + metadataBytes(member);
  return bytes;
}

/**
 * Makes `count` messages that each hold one uncompressed item of `batch`. The batch's id goes to the first; the others get
 * `id#2` and so on, since a consumer that drops repeated ids would lose them.
 */
export function itemMaker(
  batch: Message,
  count: number,
  changes: MessageProperties,
): (body: Buffer, index: number) => Message {
  payForItems(batch, count);
  const headers: MessageHeaders = {};
  for (const [name, value] of Object.entries(batch.headers)) {
    const namesCompression =
      ENCODING_HEADERS.includes(name) && parseContentEncoding(headerText(batch.headers, name)).compressions.length > 0;
    if (!PACKING_HEADERS.has(name) && !namesCompression) setOwn(headers, name, value);
  }
  const { contentEncoding: _packed, jobIdentity: _identity, ...properties } = batch.properties;
  for (const [name, value] of Object.entries(changes)) if (value !== undefined) setOwn(properties, name, value);
  const { messageId } = properties;
  return (body, index) => ({
    body,
    properties: messageId && index > 0 ? { ...properties, messageId: `${messageId}#${index + 1}` } : properties,
    headers,
    source: batch.source,
  });
}

/** An item that fails alone, as soon as anything looks into it. */
export function unreadableItem(message: Message, thrown: unknown, context: DecodeContext): Payload {
  const fault = { type: announcedType(message, context)?.name, ...faultOf(thrown, "UNDECODABLE") };
  const fail = (): never => {
    throw new FaultError(fault.code, fault.message, fault);
  };
  const payload = { message, fault, readAs: fail };
  return Object.defineProperties(payload, { data: { get: fail }, tag: { get: fail } }) as typeof payload & Payload;
}
