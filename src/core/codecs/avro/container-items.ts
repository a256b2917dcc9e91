import { FaultError } from "../../../base/fault.ts";
import { limitExceeded } from "../../../base/limits.ts";
import { currentBudget } from "../../json/budget.ts";
import type { JsonValue } from "../../json/value.ts";
import type { Message, Tag } from "../../messages/message.ts";
import { type RegisteredType, type TypeVersion, versionedName } from "../../registry/registry.ts";
import { itemMaker, unreadableItem } from "../batch.ts";
import type { Body, DecodeContext, Payload } from "../codec.ts";
import { likelyType } from "../hints.ts";
import { fileOfOne, type Header, plainHeader, readRecords, SYNC_BYTES, writerSchema } from "./container.ts";
import { markedNames } from "./marks.ts";
import { type AvroSchema, schemaOf } from "./schema.ts";
import { indexOf, otherSchema, tagAmong, typeNamed } from "./versions.ts";

/** One payload for each record. Its message is a file of that record alone, and so still has the writer's schema. */
export function containerPayloads({ message, bytes }: Body, header: Header, context: DecodeContext): Payload[] {
  const { limits, registry } = context;
  const schema = writerSchema(header);
  const records = readRecords(bytes, header, schema, context);
  if (records.length === 0) {
    throw new FaultError("UNDECODABLE", "The Avro file has no records", {
      remedy: "There is nothing to deliver, so archive this failure.",
    });
  }
  const matches = (registry && indexOf(registry).byExactForm.get(schema.exactForm)) ?? [];
  const tag = matches.length > 0 ? tagAmong(matches, message, context) : tagByName(schema, message, context);
  const registered = matches.flatMap((version) => markedNames((schemaOf(version) as AvroSchema).type));
  const marks = markedNames(schema.type).filter((name) => !registered.includes(name));
  const payloadOf = (item: Message, read: () => JsonValue): Payload => {
    if (!registry) return { message: item, data: read(), tag, marks };
    const readAs = (version: TypeVersion): JsonValue => {
      checkSchema(schema, matches, version);
      return read();
    };
    // Where the schema names no type, a field may; and an operator needs to see what was parked.
    return { message: item, data: matches.length > 0 ? null : currentBudget(limits).sketch(read), tag, readAs, marks };
  };
  if (records.length === 1) return [payloadOf(message, () => schema.read(records[0] as Buffer, 0, context))];

  const start = plainHeader(header);
  if (start.length * records.length > limits.expandedBytes)
    throw limitExceeded("The size with the schema copied to each record", "expandedBytes", limits);
  currentBudget(limits).take(start.length * records.length);
  const makeItem = itemMaker(message, records.length, {});
  return records.map((record, index) => {
    const item = makeItem(fileOfOne(start, record), index);
    const own = item.body.subarray(-SYNC_BYTES - record.length, -SYNC_BYTES);
    try {
      return payloadOf(item, () => schema.read(own, 0, context));
    } catch (thrown) {
      return unreadableItem(item, thrown, context);
    }
  });
}

function tagByName({ type }: AvroSchema, message: Message, context: DecodeContext): Tag | undefined {
  if (!("name" in type) || likelyType(message, context)) return undefined;
  return { name: (context.registry && typeNamed(type.name, context.registry)) ?? type.name };
}

/**
 * A type that has no .avsc takes the records as data. Any other needs the very schema, since data alone does not tell
 * bytes from text, or one version from the next.
 */
function checkSchema(schema: AvroSchema, matches: readonly TypeVersion[], version: TypeVersion): void {
  const { type } = version;
  if (schemaOf(version)?.exactForm === schema.exactForm || !type.versions.some(schemaOf)) return;
  if (matches.some((match) => match.type === type)) throw otherSchema(matches, version);
  throw unknownSchema(schema, type);
}

function unknownSchema({ header }: AvroSchema, { name, folder, versions }: RegisteredType): FaultError {
  const twin = versions.find((version) => schemaOf(version)?.header.equals(header));
  const detail = twin ? `; it differs from ${versionedName(twin)} in its logical types` : "";
  return new FaultError("UNKNOWN_VERSION", `The schema in the Avro file is that of no version of ${name}${detail}`, {
    expected: "the schema of a registered version",
    remedy: `Add the file's schema, which avro-tools getschema prints, to ${folder} as the .avsc of a new version.`,
  });
}
