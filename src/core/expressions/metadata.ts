import { exactNumber } from "../json/decimal.ts";
import { type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { textOfBytes } from "../messages/byte-text.ts";
import { isDeletion } from "../messages/change-event.ts";
import type { HeaderValue, Message, MessageHeaders } from "../messages/message.ts";

/** What is known of a message besides its data. */
export interface Sent {
  payload: { message: Message };
  /** Those of its envelope too. */
  headers: Readonly<MessageHeaders>;
  messageId: string | undefined;
  correlationId: string | undefined;
  type: { name: string };
  /** Where its data states its type and version. */
  versionField?: { readonly keys: readonly string[] };
  nameField?: { readonly paths: readonly (readonly string[])[] };
}

/** As expressions and functions see them. */
export interface Metadata {
  headers: JsonObject;
  properties: JsonObject;
}

let sent: Sent | undefined;
let metadata: Metadata | undefined;

/** Lets the steps within `work` see the message's headers. They are converted only when one asks. */
export function withMetadata<T>(given: Sent, work: () => T): T {
  const [outerSent, outerMetadata] = [sent, metadata];
  sent = given;
  metadata = undefined;
  try {
    return work();
  } finally {
    sent = outerSent;
    metadata = outerMetadata;
  }
}

/** Empty outside any message. */
export function currentMetadata(): Metadata {
  if (!sent) return { headers: {}, properties: {} };
  metadata ??= metadataOf(sent);
  return metadata;
}

export function currentTagPaths(): (readonly string[])[] {
  return [...(sent?.nameField?.paths ?? []), ...(sent?.versionField ? [sent.versionField.keys] : [])];
}

export function isCurrentDeletion(): boolean {
  return sent !== undefined && isDeletion(sent.headers);
}

function metadataOf({ payload: { message }, headers, messageId, correlationId, type }: Sent): Metadata {
  const { timestamp, priority, appId, userId, replyTo, exchange, routingKey, recordKey } = message.properties;
  const properties = {
    type: type.name,
    messageId,
    correlationId,
    timestamp,
    priority,
    appId,
    userId,
    replyTo,
    exchange,
    routingKey,
    recordKey,
  };
  return { headers: tableOf({ ...message.headers, ...headers }), properties: tableOf(properties) };
}

function tableOf(table: Readonly<Record<string, HeaderValue | undefined>>): JsonObject {
  const json: JsonObject = {};
  for (const [name, value] of Object.entries(table)) if (value !== undefined) setOwn(json, name, jsonOf(value));
  return json;
}

function jsonOf(value: HeaderValue): JsonValue {
  if (typeof value === "bigint") return exactNumber(String(value));
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (Buffer.isBuffer(value)) return textOfBytes(value);
  if (Array.isArray(value)) return value.map(jsonOf);
  return "!" in value && value.value !== undefined ? jsonOf(value.value) : tableOf(value);
}
