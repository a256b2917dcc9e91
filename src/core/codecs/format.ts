import type { JsonValue } from "../json/value.ts";
import type { TypeVersion } from "../registry/registry.ts";
import type { Codec, DecodeContext, SchemaFile } from "./codec.ts";
import type { Layout } from "./layout.ts";

/** The part of a codec that is loaded on first use. */
export type Format = Required<Pick<Codec, "decode" | "encode">> & Pick<Codec, "checkWritable">;

/** A format whose bodies can be read only with a schema in its own language. */
export interface SchemaLanguage extends Format {
  toJsonSchema(text: string, file: SchemaFile): object | boolean;
  layoutOf(file: SchemaFile): Layout;
  /** One value with no framing, from `start` to the end of `bytes`. Throws a FaultError. */
  readBare(bytes: Buffer, start: number, version: TypeVersion, context: DecodeContext): JsonValue;
  writeBare(data: JsonValue, version: TypeVersion): Buffer;
}
