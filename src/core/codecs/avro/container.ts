import { isUtf8 } from "node:buffer";
import { FaultError, messageOf } from "../../../base/fault.ts";
import { currentBudget, MAP_ENTRY_BYTES, OBJECT_BYTES } from "../../json/budget.ts";
import { parseJson } from "../../json/parse.ts";
import { tooManyItems } from "../batch.ts";
import type { DecodeContext } from "../codec.ts";
import { blockExpander } from "./blocks.ts";
import { Source } from "./definitions.ts";
import { Input } from "./input.ts";
import { Output } from "./output.ts";
import { parseSchema } from "./parse.ts";
import { AvroSchema } from "./schema.ts";
import { skip } from "./skip.ts";

const MAGIC = Buffer.from("Obj\x01");
export const SYNC_BYTES = 16;
const LONGEST_SCHEMA = 1024 * 1024;
const MOST_REMEMBERED = 16;
const schemas = new Map<string, AvroSchema>();

/** The start of an object container file. */
export interface Header {
  metadata: Map<string, Buffer>;
  sync: Buffer;
  /** Where the first block starts. */
  end: number;
}

export function isContainer(bytes: Buffer): boolean {
  return bytes[0] === 0x4f && MAGIC.equals(bytes.subarray(0, MAGIC.length));
}

/** Like all here that reads, it throws a FaultError. */
export function readHeader(bytes: Buffer, context: DecodeContext): Header {
  const input = new Input(bytes, MAGIC.length, context, "as an Avro file");
  const metadata = new Map<string, Buffer>();
  for (let count = input.blockCount(false); count !== 0; count = input.blockCount(false)) {
    if (count < 0) input.blockEnd();
    input.budget.take(Math.abs(count) * (MAP_ENTRY_BYTES + OBJECT_BYTES));
    for (let left = Math.abs(count); left > 0; left--) {
      const [at, key] = [input.at, input.string()];
      if (metadata.has(key)) throw input.fault("its header has a key twice", at);
      metadata.set(key, bytes.subarray(input.take(input.length()), input.at));
    }
  }
  if (!metadata.has("avro.schema")) throw input.fault("its header has no avro.schema");
  return { metadata, sync: bytes.subarray(input.take(SYNC_BYTES), input.at), end: input.at };
}

export function writerSchema({ metadata }: Header): AvroSchema {
  const bytes = metadata.get("avro.schema") as Buffer;
  try {
    if (bytes.length > LONGEST_SCHEMA) throw new Error("It is over 1 MiB long");
    if (!isUtf8(bytes)) throw new Error("It is not UTF-8");
    const text = bytes.toString();
    const schema = schemas.get(text) ?? new AvroSchema(parseSchema(new Source("", parseJson(text))));
    if (schemas.size >= MOST_REMEMBERED) schemas.clear();
    schemas.set(text, schema);
    return schema;
  } catch (thrown) {
    if (thrown instanceof FaultError && thrown.fault.code === "LIMIT_EXCEEDED") throw thrown;
    throw new FaultError("UNDECODABLE", `The schema in the Avro file cannot be read. ${messageOf(thrown)}`, {
      remedy: "Have the producer write the file with a valid schema that needs no other file.",
    });
  }
}

/** The bytes of each record, uncompressed. */
export function readRecords(bytes: Buffer, header: Header, { type }: AvroSchema, context: DecodeContext): Buffer[] {
  const { limits } = context;
  const expand = blockExpander(header.metadata.get("avro.codec")?.toString() ?? "null", limits);
  const records: Buffer[] = [];
  currentBudget(limits).briefly(() => {
    const file = new Input(bytes, header.end, context, "as an Avro file");
    while (file.at < file.end) {
      const [at, count] = [file.at, file.length()];
      const packed = bytes.subarray(file.take(file.length()), file.at);
      if (!header.sync.equals(bytes.subarray(file.take(SYNC_BYTES), file.at)))
        throw file.fault("a block does not end with the file's sync marker", file.at - SYNC_BYTES);
      if (records.length + count > limits.batchItems) throw tooManyItems(limits);
      const block = new Input(expand(packed, at), 0, context, `Avro in the block from byte ${at},`);
      for (let left = count; left > 0; left--) {
        const start = block.at;
        skip(type, block);
        records.push(block.bytes.subarray(start, block.at));
      }
      block.finish();
    }
  });
  return records;
}

/** The header of an uncompressed file, with the metadata of `header`. */
export function plainHeader({ metadata, sync }: Header, schemaText?: string): Buffer {
  const entries = new Map(metadata).set("avro.codec", Buffer.from("null"));
  if (schemaText !== undefined) entries.set("avro.schema", Buffer.from(schemaText));
  const output = new Output();
  output.raw(MAGIC);
  output.int32(entries.size);
  for (const [key, value] of entries) {
    output.string(key);
    output.sized(value);
  }
  output.byte(0);
  output.raw(sync);
  return output.finish();
}

/** The record comes right before the last SYNC_BYTES. */
export function fileOfOne(header: Buffer, record: Buffer): Buffer {
  const counts = new Output();
  counts.int32(1);
  counts.int32(record.length);
  return Buffer.concat([header, counts.finish(), record, header.subarray(-SYNC_BYTES)]);
}
