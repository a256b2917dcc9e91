import { FaultError } from "../../../base/fault.ts";
import { UNKNOWN_KEY, unknownFields } from "../../json/unknown-fields.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { type TypeVersion, versionedName } from "../../registry/registry.ts";
import { Unwritable } from "../binary/values.ts";
import type { DecodeContext } from "../codec.ts";
import type { SchemaLanguage } from "../format.ts";
import { jsonSchemaOf } from "./json-schema.ts";
import { layoutOfSchema } from "./layout.ts";
import { LENGTH, type MessageType, type ProtoSchema, tagOf } from "./model.ts";
import { checkNamed, namedMessage, renamedMessage, schemaAt, tagFor } from "./naming.ts";
import { readerOf } from "./reader.ts";
import { schemaOf } from "./schema.ts";
import { WireCursor } from "./wire-cursor.ts";
import { WireSink } from "./wire-sink.ts";
import { writerOf } from "./writer.ts";

interface ProtobufFormat extends SchemaLanguage {
  /** The version's message: its full name, and its path of positions within its file. Throws a FaultError. */
  messageOf(version: TypeVersion): Pick<MessageType, "name" | "indexes">;
  renamedMessage: typeof renamedMessage;
}

export const protobufFormat: ProtobufFormat = {
  decode(body, context) {
    const { message, bytes } = body;
    const named = namedMessage(body, context);
    if (!named) return [{ message, data: null, readAs: (version) => readBare(bytes, 0, version, context) }];
    const readAs = (version: TypeVersion): JsonValue => {
      checkNamed(named.name, schemaToRead(version), version, context.registry);
      return readBare(bytes, named.start, version, context);
    };
    return [{ message, data: null, tag: tagFor(named.name, context.registry), readAs }];
  },
  encode(data, version, sent) {
    const bytes = writeBare(data, version);
    const named = sent && namedMessage(sent.body, sent.context);
    if (named?.prefix === undefined) return bytes;
    const any = new WireSink();
    any.byte(tagOf(1, LENGTH));
    any.string(named.prefix + renamedMessage(named.name, version, (name) => sent?.rename(name) ?? name));
    any.byte(tagOf(2, LENGTH));
    any.varint(bytes.length);
    any.raw(bytes);
    return any.finish();
  },
  checkWritable: schemaToWrite,
  toJsonSchema: (_text, file) => jsonSchemaOf(schemaOf(file)),
  layoutOf: (file) => layoutOfSchema(schemaOf(file)),
  readBare,
  writeBare,
  messageOf: (version) => schemaToRead(version).root,
  renamedMessage,
};

function readBare(bytes: Buffer, start: number, version: TypeVersion, context: DecodeContext): JsonValue {
  const schema = schemaToRead(version);
  const { root } = schema;
  const cursor = new WireCursor(bytes, start, context);
  const { seen } = unknownFields;
  let data: JsonValue;
  try {
    data = readerOf(root, schema)(cursor, start, bytes.length, undefined, 0) ?? null;
  } catch (thrown) {
    if (!(thrown instanceof FaultError) || thrown.fault.path === "" || thrown.fault.code === "LIMIT_EXCEEDED")
      throw thrown;
    const { code, message, ...details } = thrown.fault;
    throw new FaultError(code, `${message}, at ${details.path}`, details);
  }
  const unknown = seen === unknownFields.seen || root.fields.length === 0 ? "" : (data as JsonObject)[UNKNOWN_KEY];
  if (unknown && Buffer.byteLength(unknown as string, "base64") === bytes.length - start) {
    throw cursor.fault(`none of its fields is one of ${root.name}`, start, {
      remedy: `Check that the message names the right type. If it does, add its fields to ${root.file}.`,
    });
  }
  if (schema.dropsUnknownFields && seen !== unknownFields.seen) dropUnknown(data);
  return data;
}

function dropUnknown(value: JsonValue): void {
  if (isJsonObject(value)) delete value[UNKNOWN_KEY];
  if (isJsonObject(value) || Array.isArray(value)) for (const member of Object.values(value)) dropUnknown(member);
}

function writeBare(data: JsonValue, version: TypeVersion): Buffer {
  const schema = schemaToWrite(version);
  const sink = new WireSink();
  try {
    writerOf(schema.root, schema)(sink, data);
  } catch (thrown) {
    throw Unwritable.toFault("Protobuf", thrown);
  }
  return sink.finish();
}

function schemaToRead(version: TypeVersion): ProtoSchema {
  const schema = schemaAt(version);
  if (schema) return schema;
  throw new FaultError(
    "UNDECODABLE",
    `The body is Protobuf, and ${versionedName(version)} has no .proto to read it by`,
    {
      remedy: `Have the message name a version that has one, or add one to ${version.type.folder}.`,
    },
  );
}

function schemaToWrite(version: TypeVersion): ProtoSchema {
  const schema = schemaAt(version);
  if (schema) return schema;
  throw new FaultError("PUBLISH_FAILED", `${versionedName(version)} has no .proto to write Protobuf by`, {
    remedy: "Pin the destination to a version that has one, or give it another format.",
  });
}
