import { bytesOfText } from "../../messages/byte-text.ts";
import { SCHEMA_ID_HEADER } from "../../messages/message.ts";
import { Cursor } from "../binary/cursor.ts";
import { Sink } from "../binary/sink.ts";
import type { Body } from "../codec.ts";

// A frame is 00 and an id of four bytes, or 01 and a GUID. For Protobuf, the indexes of the message follow.

export interface Frame {
  id: string;
  /** Then the body is the value alone. */
  isInHeader: boolean;
  /** Stands after the id. */
  cursor: Cursor;
}

const REMEDY = "Check that the message is whole, and that its id is mapped to the right version in type.json.";

/** Undefined when the message has none. As in Confluent's own readers, the header counts before the body. */
export function frameOf({ message: { headers }, bytes }: Body): Frame | undefined {
  const header = headers[SCHEMA_ID_HEADER];
  const inHeader = typeof header === "string" ? bytesOfText(header) : header;
  return (Buffer.isBuffer(inHeader) && frameIn(inHeader, true)) || frameIn(bytes, false);
}

export function frameIn(bytes: Buffer, isInHeader: boolean): Frame | undefined {
  const after = (id: string, start: number): Frame => ({
    id,
    isInHeader,
    cursor: new Cursor(bytes, start, "Confluent framing", REMEDY),
  });
  if (bytes[0] === 0 && bytes.length >= 5) return after(String(bytes.readUInt32BE(1)), 5);
  if (bytes[0] !== 1 || bytes.length < 17 || !isInHeader) return undefined;
  return after(bytes.toString("hex", 1, 17).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"), 17);
}

export function isGuid(id: string): boolean {
  return id.includes("-");
}

/** A count and that many numbers, all in zigzag form. No numbers stand for the first message. Throws a FaultError. */
export function readIndexes(cursor: Cursor): number[] {
  const next = (most: number): number => {
    const { at } = cursor;
    const zigzag = cursor.varint();
    if (zigzag % 2 === 1 || zigzag / 2 > most) throw cursor.fault("the message indexes are out of range", at);
    return zigzag / 2;
  };
  const count = next(100);
  return count === 0 ? [0] : Array.from({ length: count }, () => next(2 ** 31));
}

export function writeFrame(id: string, indexes: readonly number[] | undefined): Buffer {
  const sink = new Sink();
  sink.byte(isGuid(id) ? 1 : 0);
  sink.raw(Buffer.from(isGuid(id) ? id.replaceAll("-", "") : Number(id).toString(16).padStart(8, "0"), "hex"));
  if (indexes?.length === 1 && indexes[0] === 0) sink.byte(0);
  else if (indexes) for (const number of [indexes.length, ...indexes]) sink.varint(number * 2);
  return sink.finish();
}
