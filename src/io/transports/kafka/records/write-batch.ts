import { crc32c } from "./crc32c.ts";
import { AT } from "./read-batch.ts";
import type { Field, KafkaRecord } from "./record.ts";
import { varintSize, Writer } from "./wire.ts";

/** At most this much goes before a record's key: its length, attributes, time and offset. */
const MOST_PREFIX_BYTES = 21;

/** What lets a broker recognise a batch that it already has. */
export interface Sequence {
  producer: bigint;
  epoch: number;
  next: number;
}

export interface SizedRecord {
  record: KafkaRecord;
  /** From `sizeOf`. */
  size: number;
}

/** The bytes of its key, value and headers. */
export function sizeOf({ key, value, headers }: KafkaRecord): number {
  let size = fieldSize(key) + fieldSize(value) + varintSize(headers.length);
  for (const [name, content] of headers) size += fieldSize(name) + fieldSize(content);
  return size;
}

/** One uncompressed batch of at least one record. */
export function writeBatch(records: readonly SizedRecord[], { producer, epoch, next }: Sequence): Buffer {
  const firstTime = (records[0] as SizedRecord).record.time;
  const lastTime = records.reduce((latest, { record }) => Math.max(latest, record.time), firstTime);
  const writer = new Writer(records.reduce((sum: number, { size }) => sum + size + MOST_PREFIX_BYTES, AT.records));
  // The first offset, the length, the leader's epoch, the format, the checksum and the attributes.
  writer.int64(0).int32(0).int32(-1).int8(2).int32(0).int16(0);
  writer
    .int32(records.length - 1)
    .int64(firstTime)
    .int64(lastTime);
  writer.int64(producer).int16(epoch).int32(next).int32(records.length);
  for (const [index, { record, size }] of records.entries()) {
    const timeDelta = record.time - firstTime;
    writer.varint(1 + varintSize(timeDelta) + varintSize(index) + size);
    writer.int8(0).varint(timeDelta).varint(index);
    writeField(writer, record.key);
    writeField(writer, record.value);
    writer.varint(record.headers.length);
    for (const [name, content] of record.headers) {
      writeField(writer, name);
      writeField(writer, content);
    }
  }
  const batch = writer.written;
  batch.writeInt32BE(batch.length - AT.leaderEpoch, AT.length);
  batch.writeInt32BE(crc32c(batch.subarray(AT.attributes)), AT.checksum);
  return batch;
}

function fieldSize(field: Field): number {
  const length = field === null ? 0 : Buffer.byteLength(field);
  return varintSize(length) + length;
}

function writeField(writer: Writer, field: Field): void {
  if (field === null) writer.varint(-1);
  else if (typeof field !== "string" || !writer.tryShortAscii(field))
    writer.varint(Buffer.byteLength(field)).raw(field);
}
