import { FaultError } from "../../base/fault.ts";
import type { Limits } from "../../base/limits.ts";
import type { Payload } from "../codecs/codec.ts";
import { mediaTypeOf } from "../codecs/hints.ts";
import type { NonFiniteReading } from "../json/non-finite.ts";
import { getOwn, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import type { Message, MessageHeaders, MessageProperties, Tag } from "../messages/message.ts";

/** How one framework tags and wraps what it sends. It only reads data, and reports bad input with a FaultError. */
export interface ProducerConvention {
  /** What `tag.producer` calls it. */
  readonly name: string;
  /** Set when its messages look like ordinary data, so that it is asked only where `tag.producer` names it. */
  readonly onlyWhenPinned?: boolean;
  /** Headers that mark its messages. With one of them, even a message with the worker's own tags gives its ids. */
  readonly markingHeaders?: readonly string[];
  /** Undefined when the message is not this producer's. It must not change the payload. */
  read(payload: Payload, context: ConventionContext): Envelope | undefined;
  /** For a batch: one message for each item, which must be readable alone. */
  split?(payload: Payload, context: ConventionContext): Message[] | undefined;
  /** Present when a destination's `output` can name the convention. `read` must understand what it writes. */
  write?(content: OutgoingContent): Wrapping;
}

/** A converted message that is about to be sent. */
export interface OutgoingContent {
  /** The destination's `typeName`, which by default is the registry's name for the type. */
  readonly type: string;
  readonly version: string;
  readonly data: JsonValue;
  /** Those of the plain form, with the message's ids. */
  readonly properties: Readonly<MessageProperties>;
  readonly headers: Readonly<MessageHeaders>;
}

/** How a convention's form of a message differs from the plain one. */
export interface Wrapping {
  /** The whole body, when the payload goes inside an envelope. It is sent as JSON. */
  envelope?: JsonValue;
  /** @internal Set when the envelope is sent in the destination's format instead. */
  keepsFormat?: boolean;
  /** Each replaces the property of its name, and one that is undefined removes it. */
  properties?: MessageProperties;
  /** Each replaces the header of its name, and one that is undefined removes it. */
  headers?: Partial<MessageHeaders>;
}

export interface ConventionContext {
  readonly limits: Limits;
  /** How `NaN` and `Infinity` in JSON text are read. */
  readonly nonFinite?: NonFiniteReading;
  /** Whether `tag.producer` names the convention, which lets it take what would otherwise be in doubt. */
  readonly isPinned: boolean;
  /** Whether the name, in any spelling, is that of a registered type. */
  knows(name: string): boolean;
  /** Reads bytes that an envelope holds, in any supported format. */
  decode(body: Buffer, contentType: string | undefined): Payload;
}

/** What a producer says about one message. */
export interface Envelope {
  /** Most specific first. The first that the registry knows counts. */
  tags: readonly Tag[];
  /**
   * How far the tags can be trusted. A `likely` one may be ordinary data: when it is unknown, the message counts as
   * untagged. A `hint` is besides used only when there is no `certain` tag at all. The default is `certain`.
   */
  confidence?: "certain" | "likely" | "hint";
  /** Takes the payload out of the body. */
  open?(): Pick<Payload, "data" | "readAs">;
  /** The reverse of `open`, for `output: original`: the body as it was sent, around the migrated payload. */
  close?(replacement: Replacement): JsonValue;
  /** Rewrites the producer's notation in the payload as plain JSON, leaving `data` itself as it is. */
  plain?(data: JsonValue): JsonValue;
  /** The reverse of `plain`: says of one value as it was sent whether it is in that notation, and how to write it again. */
  notation?(sent: JsonValue): Notation | undefined;
  /** A key beside `@class` and `$type` that names a type, and leaves the payload unless the schema declares it. */
  tagKey?: { name: string; atAnyDepth: boolean };
  messageId?: string;
  /** What must be equal too before two messages with one id are duplicates, such as who numbered them. */
  idScope?: string;
  correlationId?: string;
  /** What the envelope held beside the payload and should go on with it. */
  headers?: MessageHeaders;
  /** Headers that describe the body as it was sent. `plain` drops them, and `original` renames the types in them. */
  outdatedHeaders?: RegExp;
  /** The header that holds the tags' `version`. */
  versionHeader?: string;
  /** Set when the producer writes an empty map as `[]`, as PHP does. That is then read as `{}` where the schema asks for it. */
  writesEmptyMapAsList?: boolean;
  /** @internal Set when `close` writes the type of each value, and has to know where each comes from. */
  needsOrigins?: boolean;
}

/** A migrated payload, and the means to bring its envelope up to date. */
export interface Replacement {
  readonly data: JsonValue;
  readonly version: string;
  /** The payload in the format of the bytes that the envelope held. */
  bytes(): Buffer;
  /** A type name as it reads for the new version. Any other text comes back as it is. */
  rename(name: string): string;
  /** The new value of a field that `Envelope.headers` gave under this name, in case `tag` reads a name or version from it. */
  header(name: string, value: JsonValue): JsonValue;
}

export interface Notation {
  /** What the notation stands around. For a scalar it is not used. */
  readonly content: JsonValue;
  /** Undefined when a migration has made the value into something that the notation cannot hold. */
  write(value: JsonValue, rename: (name: string) => string): JsonValue | undefined;
  /** @internal For an object that says something about its keys: `write`, told what each key was called as it was sent. */
  writeObject?(value: JsonObject, sentKeyOf: (key: string) => string | undefined): JsonValue;
  /** @internal Set when it gives a number a unit, so that it does not fit a converted one. */
  readonly hasUnit?: boolean;
}

export function tagsOf(...names: (string | undefined)[]): Tag[] {
  return names.flatMap((name) => (name?.trim() ? { name: name.trim() } : []));
}

/** A field of an object, when it is text and not empty. */
export function textAt(data: JsonValue | undefined, key: string): string | undefined {
  const value = isJsonObject(data) ? getOwn(data, key) : undefined;
  return typeof value === "string" && value !== "" ? value : undefined;
}

/** For a convention whose type name is a header, or in the body. */
export const NO_TYPE_PROPERTY: MessageProperties = { type: undefined };

export function hasMediaType(message: Message, mediaType: string): boolean {
  return mediaTypeOf(message) === mediaType;
}

/** When the message was sent, as RFC 3339. A plan must be the same each time, so this is never the present. */
export function timeOf({ timestamp }: Readonly<MessageProperties>): string | undefined {
  const time = new Date(Math.round((timestamp ?? Number.NaN) * 1000));
  return time.getUTCFullYear() <= 9999 ? time.toISOString() : undefined;
}

/** Throws the FaultError of a payload that a convention's form cannot hold. */
export function cannotHold(convention: string, expected: string, remedy: string): never {
  throw new FaultError("PUBLISH_FAILED", `The ${convention} form needs ${expected}`, { expected, remedy });
}

/** Throws the FaultError of an envelope that has `open` and no `close`. */
export function cannotClose(): never {
  throw new FaultError(
    "PUBLISH_FAILED",
    "The message has changed, and its convention cannot write its envelope again",
    {
      remedy: "Give the convention's envelope a `close` beside its `open`, or give the destination another output.",
    },
  );
}
