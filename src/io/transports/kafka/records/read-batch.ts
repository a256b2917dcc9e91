// kafkajs's reader expands a whole answer at once, and does not check it. Here a batch stays packed until it is needed.

import { isUtf8 } from "node:buffer";
import { textOfBytes } from "../../../../core/messages/byte-text.ts";
import { crc32c } from "./crc32c.ts";
import { decompress } from "./decompress.ts";
import type { Field, KafkaRecord } from "./record.ts";
import { Reader } from "./wire.ts";

/** Where the fields of a batch start. */
export const AT = {
  length: 8,
  leaderEpoch: 12,
  format: 16,
  checksum: 17,
  attributes: 21,
  lastDelta: 23,
  firstTime: 27,
  lastTime: 35,
  producer: 43,
  count: 57,
  records: 61,
} as const;
const [COMPRESSION, HAS_APPEND_TIME, IS_TRANSACTIONAL, IS_CONTROL] = [0x07, 0x08, 0x10, 0x20];

export interface Batch {
  /** Undefined when it holds nothing for a consumer: the end of a transaction, or records of an aborted one. */
  bytes: Buffer | undefined;
  /** Its records before this offset were not asked for. */
  from: number;
  /** The offset that follows it, which compaction does not change. */
  next: number;
}

export interface AbortedTransaction {
  producer: bigint;
  firstOffset: number;
}

export interface ReadRecord extends KafkaRecord {
  offset: number;
}

/** The whole batches in what a fetch at `from` gave. Throws an Error when the first is damaged, and stops before a later one. */
export function splitBatches(fetched: Buffer, from: number, aborted: readonly AbortedTransaction[]): Batch[] {
  const ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  const batches: Batch[] = [];
  for (let at = 0; at + AT.leaderEpoch <= fetched.length; ) {
    const end = at + AT.leaderEpoch + fetched.readUInt32BE(at + AT.length);
    if (end > fetched.length) break;
    const bytes = fetched.subarray(at, end);
    at = end;
    const damage = damageOf(bytes);
    if (damage && batches.length === 0) throw new Error(damage);
    if (damage) break;
    const next = Number(bytes.readBigInt64BE(0)) + bytes.readInt32BE(AT.lastDelta) + 1;
    const [attributes, producer] = [bytes.readInt16BE(AT.attributes), bytes.readBigInt64BE(AT.producer)];
    while ((ahead.at(-1)?.firstOffset ?? next) < next) aborting.add((ahead.pop() as AbortedTransaction).producer);
    if (attributes & IS_CONTROL && isAbortMarker(bytes)) aborting.delete(producer);
    const isHidden = attributes & IS_CONTROL || (attributes & IS_TRANSACTIONAL && aborting.has(producer));
    if (next > from) batches.push({ bytes: isHidden ? undefined : bytes, from, next });
  }
  return batches;
}

function damageOf(batch: Buffer): string | undefined {
  if (batch[AT.format] !== 2) return "it has the record format of Kafka 0.10 or earlier";
  const isWhole =
    batch.length >= AT.records && batch.readInt32BE(AT.checksum) === crc32c(batch.subarray(AT.attributes));
  return isWhole ? undefined : "its checksum is wrong";
}

function isAbortMarker(bytes: Buffer): boolean {
  const [record] = recordsOf({ bytes, from: 0, next: 0 });
  return record?.key != null && Buffer.from(record.key).readInt16BE(2) === 0;
}

/** Throws an Error for bad data. Each is read when it is asked for: records that wait cost the garbage collector dearly. */
export function* recordsOf({ bytes, from }: Batch): Generator<ReadRecord, undefined> {
  const count = bytes?.readInt32BE(AT.count);
  if (!bytes || !count) return;
  const attributes = bytes.readInt16BE(AT.attributes);
  const hasAppendTime = (attributes & HAS_APPEND_TIME) !== 0;
  const firstOffset = Number(bytes.readBigInt64BE(0));
  const baseTime = Number(bytes.readBigInt64BE(hasAppendTime ? AT.lastTime : AT.firstTime));
  const reader = new Reader(decompress(attributes & COMPRESSION, bytes.subarray(AT.records)));
  let headers: KafkaRecord["headers"] = [];
  for (let index = 0; index < count; index++) {
    const end = reader.varint() + reader.at;
    reader.skip(1);
    const timeDelta = reader.varint();
    const offset = firstOffset + reader.varint();
    const key = readField(reader);
    // A copy, since a message that waits would keep the whole answer in memory.
    const shared = reader.slice(reader.varint());
    const value = shared && Buffer.from(shared);
    headers = readHeaders(reader, headers);
    if (reader.at !== end) throw new Error("a record does not have the length that it states");
    if (offset >= from) yield { offset, time: hasAppendTime ? baseTime : baseTime + timeDelta, key, value, headers };
  }
}

/** Most of them repeat those of the record before, whose strings are then used again. */
function readHeaders(reader: Reader, earlier: KafkaRecord["headers"]): KafkaRecord["headers"] {
  const headers: KafkaRecord["headers"] = [];
  for (let count = reader.varint(); headers.length < count; ) {
    const last = earlier[headers.length];
    const name = readField(reader, last?.[0]) ?? "";
    const value = readField(reader, last?.[1]);
    const isSame = last?.[0] === name && last[1] === value;
    headers.push(isSame ? last : [typeof name === "string" ? name : textOfBytes(name), value]);
  }
  return headers;
}

/** Text where the bytes are UTF-8. */
function readField(reader: Reader, likely?: Field): Field {
  const length = reader.varint();
  if (length === -1) return null;
  const start = reader.skip(length);
  if (typeof likely === "string" && likely.length === length && isAsciiAt(reader.bytes, start, likely)) return likely;
  const text = reader.bytes.toString("utf8", start, reader.at);
  if (!text.includes("\ufffd")) return text;
  const bytes = reader.bytes.subarray(start, reader.at);
  return isUtf8(bytes) ? text : Buffer.from(bytes);
}

function isAsciiAt(bytes: Buffer, start: number, text: string): boolean {
  for (let at = text.length - 1; at >= 0; at--) {
    const char = text.charCodeAt(at);
    if (char > 127 || char !== bytes[start + at]) return false;
  }
  return true;
}
