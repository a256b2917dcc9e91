import { FaultError } from "../../../base/fault.ts";
import { cloneJson, type JsonValue } from "../../json/value.ts";
import { settingsFile } from "../../registry/names.ts";
import { type TypeVersion, versionedName } from "../../registry/registry.ts";
import { MessageBody } from "../body.ts";
import type { Body, DecodeContext, Payload } from "../codec.ts";
import { announcedType } from "../hints.ts";
import { jsonCodec } from "../json.ts";
import { languageOf } from "../schema-languages.ts";
import { type Frame, readIndexes } from "./frame.ts";
import { claimsIn, indexesOf } from "./ids.ts";

/** The version that a frame names, and where its value starts in the body. */
export interface Framed {
  id: string;
  version: TypeVersion;
  start: number;
}

/** Uses up the frame. Throws a FaultError when the registry has no version for it. */
export function resolve({ id, cursor, isInHeader }: Frame, { registry }: DecodeContext): Framed {
  const claims = registry && claimsIn(registry);
  const versions = claims?.get(id);
  if (!versions) {
    // With no ids at all, this is a format that the registry does not read, and `unknownTypes` may forward it.
    throw new FaultError(
      claims?.size ? "UNKNOWN_VERSION" : "UNDECODABLE",
      `The message has Confluent's schema id ${id}, which stands for no version`,
      {
        expected: "an id in confluent.ids of a type.json",
        remedy: registry
          ? `Run upcaster import with the schema registry's URL, or add "${id}" to confluent.ids in its type's type.json.`
          : "Read it with a registry that has this id, such as with upcaster convert --schemas.",
      },
    );
  }
  let version = versions[0] as TypeVersion;
  if (indexesOf(version)) {
    const indexes = readIndexes(cursor).join();
    const found = versions.find((each) => indexesOf(each)?.join() === indexes);
    if (!found) throw unknownMessage(id, indexes, version);
    version = found;
  }
  if (isInHeader) cursor.finish();
  return { id, version, start: isInHeader ? 0 : cursor.at };
}

function unknownMessage(id: string, indexes: string, known: TypeVersion): FaultError {
  const what = `The message is at position [${indexes}] in the .proto with the schema id ${id}`;
  return new FaultError("UNKNOWN_VERSION", `${what}, and ${versionedName(known)} is at [${indexesOf(known)}]`, {
    remedy:
      `Add a type with the same file and id, and name that message under protobuf.message in its type.json. ` +
      `If it is a ${known.type.name}, order the messages of ${known.schemaFile?.path} as the producer does.`,
  });
}

/** Throws a FaultError. */
export function payloadOf(body: Body, framed: Framed, context: DecodeContext): Payload {
  const { message, bytes } = body;
  const { version, start } = framed;
  const announced = announcedType(message, context);
  if (announced && announced !== version.type) throw disagreement(framed, announced.newest);
  const language = languageOf(version);
  const data = language ? null : readJson(body, start, context);
  const readAs = (wanted: TypeVersion): JsonValue => {
    if (wanted !== version) throw disagreement(framed, wanted);
    return language ? language.readBare(bytes, start, version, context) : cloneJson(data);
  };
  return { message, data, tag: { name: version.type.name, version: version.version }, readAs };
}

/** Confluent's serializers write UTF-8, whatever else the message says. Throws a FaultError. */
export function readJson({ bytes }: Body, start: number, context: DecodeContext): JsonValue {
  const body = new MessageBody({ body: bytes.subarray(start), properties: {}, headers: {} });
  return (jsonCodec.decode(body, context)[0] as Payload).data;
}

function disagreement({ id, version }: Framed, other: TypeVersion): FaultError {
  const isSameType = other.type === version.type;
  const stated = isSameType ? `version ${other.version}` : other.type.name;
  return new FaultError(
    isSameType ? "AMBIGUOUS_VERSION" : "AMBIGUOUS_TYPE",
    `The schema id ${id} stands for ${versionedName(version)}, but a tag says ${stated}`,
    { remedy: `Correct confluent.ids in ${settingsFile(version.type)}, or the header or tag setting that disagrees.` },
  );
}
