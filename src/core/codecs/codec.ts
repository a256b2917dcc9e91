import type { ZodType } from "zod";
import type { Fault } from "../../base/fault.ts";
import type { Limits } from "../../base/limits.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message, Tag } from "../messages/message.ts";
import type { Registry, SchemaFile, TypeVersion } from "../registry/registry.ts";
import type { DecodeOptions } from "./settings.ts";

export type { SchemaFile };

/** A body format. A codec only reads data, and reports bad input by throwing a FaultError. */
export interface Codec {
  readonly name: string;
  /** Media types that announce the format, in lower case and without parameters. The first is used for output. */
  readonly mediaTypes: readonly string[];
  /** True when the body's own first bytes or shape mark it as this format, whatever its content type says. */
  recognises(body: Body, context: DecodeContext): boolean;
  /** One payload, or one for each item when the format is a batch. */
  decode(body: Body, context: DecodeContext): Payload[];
  /** Present when the format can be written. Text is UTF-8. With `sent`, the result should be laid out as that was. */
  encode?(data: JsonValue, version: TypeVersion, sent?: SentBody, placement?: Placement): Buffer;
  /** Throws a FaultError when nothing could be written at that version. A destination that would need it is refused. */
  checkWritable?(version: TypeVersion): void;
  /** Its own keys of type.json. They are checked at load, and are then in each type's `settings`. */
  readonly typeKeys?: Readonly<Record<string, ZodType>>;
  /** Lets a version's schema be written in the format's own language. */
  readonly schemaFiles?: SchemaFiles;
}

/** The body that a migrated payload replaces, under `output: original`. */
export interface SentBody {
  readonly body: Body;
  readonly context: DecodeContext;
  /** The version that its payload was read at. */
  readonly source?: TypeVersion;
  /** A type name from that body, as it reads for the new version. */
  rename(name: string): string;
}

/** How the data that is being written relates to the payload, which is all that the version describes. */
export interface Placement {
  /** The data itself, or what an envelope in it stands around. */
  readonly payload: JsonValue;
  /** @internal Set for a payload that `needsOrigins`: it and its body as they were read, and where each value was then. */
  readonly sent?: {
    readonly payload: JsonValue;
    readonly body: JsonValue;
    origins(keys: readonly string[]): { sources: readonly (readonly string[])[]; field?: readonly string[] };
  };
}

/** Files with the suffix are loaded, watched and released with the registry. */
export interface SchemaFiles {
  /** With its dot: `.proto` takes `v2.proto` in place of `v2.schema.json`. */
  readonly suffix: string;
  /** The JSON Schema of the data that the file describes. Throws an Error that says what is wrong with it. */
  toJsonSchema(text: string, file?: SchemaFile): object | boolean;
}

/** A message's content. */
export interface Body {
  readonly message: Message;
  /** Already decompressed. */
  readonly bytes: Buffer;
  /** The bytes in their charset, decoded once. Throws a FaultError when they are not text. */
  text(): string;
  /** Whether `bytes` are `text()` in UTF-8, with no byte-order mark. */
  isPlainUtf8(): boolean;
}

export interface DecodeContext {
  readonly limits: Limits;
  /** Absent when a body is decoded for its own sake. */
  readonly registry?: Registry;
  readonly options?: DecodeOptions & {
    tag?: {
      type?: string;
      typeHeader?: string;
      version?: string;
      versionHeader?: string;
      payloadPath?: string;
      candidates?: readonly string[];
    };
  };
  /** Marks what has no JSON form instead of failing on it. For people to look at, never for delivery. */
  readonly inspect?: boolean;
}

export interface Payload {
  /** What is stored if this payload fails: the message received or, for an item of a batch, one that holds it alone. */
  message: Message;
  /** The content as far as it can be read with no schema. */
  data: JsonValue;
  /** The type that the format itself names, such as a Java class. */
  tag?: Tag;
  /** Of the class that `tag` names. Only set when there is no registry to map it to a version. */
  serialVersionUID?: string;
  /** For formats whose reading depends on the type. Stands in for `data`, and returns fresh data on each call. */
  readAs?(version: TypeVersion): JsonValue;
  /** @deprecated Has no effect. */
  mayHoldDecimals?: boolean;
  /** UTF-8 JSON of exactly `data`, which is forwarded as it is when nothing changes. */
  json?: Buffer;
  /** @internal Set when the format has kinds of value that the data does not tell apart, and `output: original` keeps them. */
  needsOrigins?: boolean;
  /** @internal The names of the fields that the body itself marks as sensitive. */
  marks?: readonly string[];
  /** Set on an item of a batch that cannot be read. Its `data` and `tag` then throw this fault. */
  fault?: Fault;
  /** Shared by the items of one body: how many of its rows a setting has skipped, and no plan counts yet. */
  skipped?: { rows: number };
}
