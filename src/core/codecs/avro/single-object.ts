// A bare value may start with the mark of single-object encoding too: C3 01 is the number -98.

import { FaultError } from "../../../base/fault.ts";
import { currentBudget } from "../../json/budget.ts";
import type { JsonValue } from "../../json/value.ts";
import { type TypeVersion, versionedName } from "../../registry/registry.ts";
import type { Body, DecodeContext, Payload } from "../codec.ts";
import { bareOrFail, bareReading } from "./bare.ts";
import { indexOf, otherSchema, schemaToRead, tagAmong } from "./versions.ts";

const HEADER_BYTES = 10;

export function hasSingleObjectMark(bytes: Buffer): boolean {
  return bytes[0] === 0xc3 && bytes[1] === 0x01 && bytes.length >= HEADER_BYTES;
}

/** For a body that has the mark. */
export function singleObjectPayload(body: Body, context: DecodeContext): Payload {
  const { message, bytes } = body;
  const matches = versionsNamedBy(bytes, context);
  if (matches.length === 0) return bareOrFail(body, unknownFingerprint(bytes), context);
  const readAs = (version: TypeVersion): JsonValue => {
    if (!matches.some(({ schemaFile }) => schemaFile === version.schemaFile)) throw otherSchema(matches, version);
    return readKnown(bytes, version, context);
  };
  return { message, data: null, tag: tagAmong(matches, message, context), readAs };
}

/** Whether a body that has been read was read as a single object. */
export function wasSingleObject(bytes: Buffer, version: TypeVersion, context: DecodeContext): boolean {
  const sent = hasSingleObjectMark(bytes) && versionsNamedBy(bytes, context).find(({ type }) => type === version.type);
  if (!sent) return false;
  return sent.type.settings.avro?.read !== "bare" || currentBudget().briefly(() => !bareReading(bytes, sent, context));
}

function versionsNamedBy(bytes: Buffer, { registry }: DecodeContext): readonly TypeVersion[] {
  return (registry && indexOf(registry).byHeader.get(bytes.toString("latin1", 0, HEADER_BYTES))) ?? [];
}

function readKnown(bytes: Buffer, version: TypeVersion, context: DecodeContext): JsonValue {
  const setting = version.type.settings.avro?.read;
  const schema = schemaToRead(version);
  const bare = schema.hasAmbiguousHeader && setting !== "single-object" && bareReading(bytes, version, context);
  if (bare && setting === "bare") return bare.data;
  // The fingerprint is no coincidence, so a body that fails here is damaged, and not bare.
  const data = schema.read(bytes, HEADER_BYTES, context);
  if (!bare) return data;
  throw new FaultError(
    "UNDECODABLE",
    `The body fits ${versionedName(version)} both as a single object and as bare Avro`,
    {
      remedy: `Set avro.read to "single-object" or "bare" in ${version.type.folder}/type.json.`,
    },
  );
}

function unknownFingerprint(bytes: Buffer): FaultError {
  const fingerprint = `${bytes.toString("hex", 2, HEADER_BYTES)} (${bytes.readBigInt64LE(2)})`;
  return new FaultError("UNKNOWN_VERSION", `No version's .avsc has the Avro fingerprint ${fingerprint}`, {
    expected: "the fingerprint of a registered schema",
    remedy: "Add the producer's schema to the registry, as the .avsc of a new version of its type.",
  });
}
