import type { ChannelModel } from "amqplib";
import { isUnicode, textOfBytes } from "../../../../core/messages/byte-text.ts";
import type { MessageHeaders, MessageProperties } from "../../../../core/messages/message.ts";
import { bytesForWire, repairHeaders } from "./exact-headers.ts";

const [METHOD_FRAME, HEADER_FRAME, DELIVER] = [1, 2, 0x3c_003c];
const [FRAME_OVERHEAD, ARGUMENTS_AT, FLAGS_AT] = [8, 11, 19];
/** In the order of a header frame and its flags. */
const PROPERTIES = [
  "contentType",
  "contentEncoding",
  "headers",
  "deliveryMode",
  "priority",
  "correlationId",
  "replyTo",
  "expiration",
  "messageId",
  "timestamp",
  "type",
  "userId",
  "appId",
] as const;
const WIDTHS: Readonly<Record<string, number>> = { deliveryMode: 1, priority: 1, timestamp: 8 };

type Fields = Record<string, unknown>;

interface FrameReader {
  unparsed: { bytes: Buffer };
  recvFrame(): false | { id?: number; fields?: Fields };
}

/**
 * amqplib puts U+FFFD for bytes that are not UTF-8, which makes different ids one. This reads those again from the frame.
 * It relies on amqplib's internals, which is why that dependency is pinned.
 */
export function keepMessagesExact({ connection }: ChannelModel): void {
  const reader = connection as unknown as FrameReader;
  const readFrame = reader.recvFrame.bind(reader);
  reader.recvFrame = () => {
    const { bytes } = reader.unparsed;
    const frame = readFrame();
    // A frame that was not whole has been through here already, by way of amqplib's own call.
    if (frame === false || !frame.fields || bytes.length < FRAME_OVERHEAD) return frame;
    if (bytes.length < FRAME_OVERHEAD + bytes.readUInt32BE(3)) return frame;
    if (bytes[0] === HEADER_FRAME) mendProperties(frame.fields, bytes);
    else if (bytes[0] === METHOD_FRAME && frame.id === DELIVER && isMangled(frame.fields.routingKey)) {
      const exchangeAt = endOfText(bytes, ARGUMENTS_AT) + 9;
      frame.fields.routingKey = textAt(bytes, endOfText(bytes, exchangeAt));
    }
    return frame;
  };
}

function mendProperties(fields: Fields, frame: Buffer): void {
  eachProperty(frame, (name, at) => {
    if (name === "headers") {
      const types = repairHeaders(fields.headers as MessageHeaders, frame, at);
      if (types !== undefined) fields.headerTypes = types;
    } else if (isMangled(fields[name])) fields[name] = textAt(frame, at);
  });
}

export function hasBinaryProperties(properties: Readonly<MessageProperties>): boolean {
  return Object.values(properties).some(isBinary);
}

/** The frames of a publish. `encode` can only write UTF-8, so it is given stand-ins, which are then overwritten. */
export function withBinaryProperties(fields: Fields, encode: (fields: Fields) => Buffer): Buffer {
  const standIns = { ...fields };
  const binaries = new Map<string, Buffer>();
  for (const name of PROPERTIES) {
    const value = fields[name];
    if (!isBinary(value)) continue;
    const bytes = bytesForWire(value, `its ${name}`);
    binaries.set(name, bytes);
    standIns[name] = "?".repeat(bytes.length);
  }
  const frames = encode(standIns);
  const header = frames.subarray(FRAME_OVERHEAD + frames.readUInt32BE(3));
  eachProperty(header, (name, at) => binaries.get(name)?.copy(header, at + 1));
  return frames;
}

function eachProperty(frame: Buffer, visit: (name: string, at: number) => void): void {
  let at = FLAGS_AT + 2;
  let flags = frame.readUInt16BE(FLAGS_AT);
  for (const name of PROPERTIES) {
    if (flags & 0x8000) {
      visit(name, at);
      at += WIDTHS[name] ?? (name === "headers" ? 4 + frame.readUInt32BE(at) : 1 + frame.readUInt8(at));
    }
    flags <<= 1;
  }
}

function isMangled(value: unknown): boolean {
  return typeof value === "string" && value.includes("\ufffd");
}

function isBinary(value: unknown): value is string {
  return typeof value === "string" && !isUnicode(value);
}

function endOfText(frame: Buffer, at: number): number {
  return at + 1 + frame.readUInt8(at);
}

function textAt(frame: Buffer, at: number): string {
  return textOfBytes(frame.subarray(at + 1, endOfText(frame, at)));
}
