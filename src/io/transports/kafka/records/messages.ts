import { isUtf8 } from "node:buffer";
import { z } from "zod";
import { type JsonObject, setOwn } from "../../../../core/json/value.ts";
import { bytesOfText, isUnicode, textOfBytes } from "../../../../core/messages/byte-text.ts";
import { headersFromJson, headersToJson } from "../../../../core/messages/header-json.ts";
import {
  type HeaderValue,
  headerText,
  isTombstone,
  type Message,
  type MessageHeaders,
  type MessageProperties,
} from "../../../../core/messages/message.ts";
import { PublishRefused } from "../../transport.ts";
import type { ReadRecord } from "./read-batch.ts";
import type { Field, KafkaRecord } from "./record.ts";

/** Kafka has no properties. These travel in headers of their own. */
const PROPERTY_HEADERS = [
  ["type", "x-message-type"],
  ["messageId", "x-message-id"],
  ["correlationId", "x-correlation-id"],
  ["contentType", "content-type"],
  ["contentEncoding", "content-encoding"],
] as const;
const PROPERTY_OF_HEADER = new Map(PROPERTY_HEADERS.map(([property, header]) => [header as string, property]));
const OTHER_PROPERTIES = ["replyTo", "expiration", "timestamp", "priority", "appId", "headerTypes"] as const;

/** Holds the other properties, and says which headers are not text. A message that came from Kafka needs none. */
const EXTRAS_HEADER = "x-upcaster";
const text = z.string().optional();
const extrasShape = z.strictObject({
  properties: z
    .strictObject({
      ...Object.fromEntries([...PROPERTY_OF_HEADER.values(), ...OTHER_PROPERTIES].map((name) => [name, text])),
      timestamp: z.number().optional(),
      priority: z.number().optional(),
    })
    .optional(),
  json: z.array(z.string()).optional(),
  bytes: z.array(z.string()).optional(),
});
type Extras = z.output<typeof extrasShape>;

const NO_BODY = Buffer.alloc(0);

export function toMessage(
  { key, value, headers: fields, time, offset }: ReadRecord,
  topic: string,
  partition: number,
): Message {
  const properties: MessageProperties = { routingKey: topic, partition, offset, recordTime: time };
  if (time >= 0) properties.timestamp = Math.floor(time / 1000);
  if (key !== null) properties.recordKey = typeof key === "string" ? key : textOfBytes(key);
  if (value === null) properties.tombstone = true;
  let all: MessageHeaders = {};
  for (const [name, field] of fields) {
    const earlier = Object.hasOwn(all, name) ? all[name] : undefined;
    if (Array.isArray(earlier)) earlier.push(field);
    else setOwn(all, name, earlier === undefined ? field : [earlier, field]);
  }
  if (all[EXTRAS_HEADER] !== undefined) all = withExtrasApplied(all, properties);
  const headers: MessageHeaders = {};
  for (const name in all) {
    const [property, field] = [PROPERTY_OF_HEADER.get(name), all[name] as HeaderValue];
    const isProperty = property && properties[property] === undefined;
    if (isProperty && typeof field === "string") properties[property] = field;
    else if (isProperty && Buffer.isBuffer(field)) properties[property] = textOfBytes(field);
    else setOwn(headers, name, field);
    if (isProperty && isRepeatedAlike(all, name)) properties[property] = headerText(all, name);
  }
  return { body: value ?? NO_BODY, properties, headers };
}

/** Extras that do not fit the headers stay a header like any other. */
function withExtrasApplied(all: MessageHeaders, properties: MessageProperties): MessageHeaders {
  const { [EXTRAS_HEADER]: written, ...headers } = all;
  try {
    // An earlier one of that name was the message's own.
    const repeats = [written].flat();
    const extras = extrasShape.parse(JSON.parse(repeats.pop() as string));
    if (repeats.length > 0) headers[EXTRAS_HEADER] = (repeats.length > 1 ? repeats : repeats[0]) as HeaderValue;
    for (const name of extras.bytes ?? []) {
      if (typeof headers[name] !== "string") return all;
      setOwn(headers, name, Buffer.from(headers[name]));
    }
    for (const name of extras.json ?? []) {
      const value = headersFromJson({ value: JSON.parse(headers[name] as string) }).value as HeaderValue;
      if (jsonOf(value) !== headers[name]) return all;
      setOwn(headers, name, value);
    }
    Object.assign(properties, extras.properties);
    return headers;
  } catch {
    return all;
  }
}

/** Throws a PublishRefused for text that has no bytes. */
export function toRecord(message: Message, key = message.properties.recordKey): KafkaRecord {
  const { properties, headers } = message;
  const time = Number.isSafeInteger(properties.recordTime) ? (properties.recordTime as number) : Date.now();
  const fields: KafkaRecord["headers"] = [];
  const extras: Extras = {};
  const addExtra = (name: keyof MessageProperties): void => {
    extras.properties = { ...extras.properties, [name]: properties[name] };
  };
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined || standsForProperty(message, name)) continue;
    if (!isUnicode(name)) throw new PublishRefused(`the header name ${JSON.stringify(name)} is not UTF-8`, false);
    if (isField(value)) fields.push([name, value]);
    else if (Array.isArray(value) && value.length > 1 && value.every(isField))
      for (const each of value) fields.push([name, each]);
    else {
      const isBytes = Buffer.isBuffer(value);
      fields.push([name, isBytes ? value : typeof value === "string" ? fieldOf(value) : jsonOf(value)]);
      if (typeof value !== "string")
        extras[isBytes ? "bytes" : "json"] = [...(extras[isBytes ? "bytes" : "json"] ?? []), name];
    }
  }
  for (const [property, header] of PROPERTY_HEADERS) {
    const value = properties[property];
    if (value === undefined) continue;
    if (headers[header] === undefined) fields.push([header, fieldOf(value)]);
    else if (!isRepeatedAlike(headers, header)) addExtra(property);
    else for (const _ of headers[header] as HeaderValue[]) fields.push([header, fieldOf(value)]);
  }
  for (const name of OTHER_PROPERTIES) {
    const value = properties[name];
    if (value !== undefined && (name !== "timestamp" || value !== Math.floor(time / 1000))) addExtra(name);
  }
  if (extras.properties || extras.json || extras.bytes) fields.push([EXTRAS_HEADER, JSON.stringify(extras)]);
  return {
    key: key === undefined ? null : fieldOf(key),
    value: isTombstone(message) ? null : message.body,
    headers: fields,
    time,
  };
}

function isRepeatedAlike(headers: Message["headers"], name: string): boolean {
  return Array.isArray(headers[name]) && headerText(headers, name) !== undefined;
}

/** Such a header is kept only for the number of its repeats. The property has the value, which may have changed. */
function standsForProperty({ properties, headers }: Message, name: string): boolean {
  const property = Array.isArray(headers[name]) ? PROPERTY_OF_HEADER.get(name) : undefined;
  return property !== undefined && properties[property] !== undefined && isRepeatedAlike(headers, name);
}

/** Whether it is read back as it is. */
function isField(value: HeaderValue): value is Field {
  return typeof value === "string" ? isUnicode(value) : value === null || (Buffer.isBuffer(value) && !isUtf8(value));
}

function fieldOf(value: string): Field {
  const field = isUnicode(value) ? value : bytesOfText(value);
  if (field !== undefined) return field;
  throw new PublishRefused("its key, a property or a header holds half a surrogate pair, which UTF-8 cannot", false);
}

function jsonOf(value: HeaderValue): string {
  return JSON.stringify((headersToJson({ value }) as JsonObject).value);
}
