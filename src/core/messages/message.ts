import { textOfBytes } from "./byte-text.ts";

/**
 * AMQP's basic properties, which every transport maps onto, and where the message came from.
 * In a text, a byte that is not UTF-8 stands as U+DC00 plus its value, and is sent on as that byte.
 */
export interface MessageProperties {
  /** The type tag. A BullMQ job's name arrives here. */
  type?: string;
  contentType?: string;
  contentEncoding?: string;
  messageId?: string;
  correlationId?: string;
  replyTo?: string;
  expiration?: string;
  /** Seconds since the epoch. */
  timestamp?: number;
  priority?: number;
  deliveryMode?: number;
  appId?: string;
  userId?: string;
  exchange?: string;
  routingKey?: string;
  /** The name of the file that held the body: the tag of last resort. */
  fileName?: string;
  /** The AMQP types of numbers in the headers, as JSON such as `{"rate":"double"}`, where the value does not imply it. */
  headerTypes?: string;
  /** A BullMQ job's retry, priority and removal options, as JSON. */
  jobOptions?: string;
  /** The id and deduplication that its producer gave a BullMQ job, as JSON. The items of a batch do not inherit them. */
  jobIdentity?: string;
  /** The BullMQ job that waits for this message's work, as JSON. */
  awaitingJob?: string;
  /** A Kafka record's key. An empty key is a key. */
  recordKey?: string;
  /** A Kafka record's timestamp, in milliseconds since the epoch. */
  recordTime?: number;
  /** Where a Kafka record was read. Its topic is the `routingKey`. */
  partition?: number;
  offset?: number;
  /** Set for a Kafka record whose value is null. Its body is empty. */
  tombstone?: boolean;
}

/** A bigint is a 64-bit integer too large for a double. AMQP timestamps and decimals are `{ "!": kind, value }`. */
export type HeaderValue = null | boolean | number | bigint | string | Buffer | HeaderValue[] | MessageHeaders;

export interface MessageHeaders {
  [name: string]: HeaderValue;
}

/** Bytes and metadata as a broker carries them. Nothing changes a message once it is made. */
export interface Message {
  readonly body: Buffer;
  readonly properties: Readonly<MessageProperties>;
  readonly headers: Readonly<MessageHeaders>;
  /** Set on a worker's output when the body is sure to be UTF-8 JSON, which spares a destination the check. */
  readonly isJson?: boolean;
  /** Set by a source when the broker made up `properties.messageId`. Such an id never marks a duplicate. */
  readonly hasAssignedId?: boolean;
  /** The address of its source, when a worker has several. It is stored with the failure, not with the message. */
  readonly source?: string;
  /** Set on a worker's output that keeps the form it came in. `name` is its type as that form spells it. */
  readonly original?: { readonly name: string };
}

/** The type that tombstones are counted and shown as. */
export const TOMBSTONE = "(tombstone)";

/** One that an edit has given a body is none any more. */
export function isTombstone({ properties, body }: Message): boolean {
  return properties.tombstone === true && body.length === 0;
}

export const VERSION_HEADER = "x-schema-version";
/** Marks a migrated message whose source has a fixed version, so that it is not taken for that one if it comes back. */
export const MIGRATED_HEADER = "x-migrated-to";
export const SOURCE_VERSION_HEADER = "x-source-version";
export const RELEASE_HEADER = "x-upcaster-release";
/** Where Confluent's serializers can put the id of the body's schema. */
export const SCHEMA_ID_HEADER = "__value_schema_id";
/** The names of headers that hold credentials. */
export const SECRET_HEADER = /authorization|cookie|password|secret|api[-_]?key|(?:auth|access)[-_]?token/i;

/** A header as text, whether it was sent as text, bytes or a number, or repeated alike. Undefined when it is absent or empty. */
export function headerText(headers: Readonly<MessageHeaders>, name: string): string | undefined {
  const value = headers[name];
  if (typeof value === "string") return value || undefined;
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  if (Array.isArray(value)) {
    const texts = new Set(value.map((each) => headerText({ each }, "each")));
    return value.length > 1 && texts.size === 1 ? [...texts][0] : undefined;
  }
  return Buffer.isBuffer(value) ? textOfBytes(value) || undefined : undefined;
}

/** A type name as a producer wrote it. It is only ever a key into the registry. */
export interface Tag {
  name: string;
  version?: string;
}
