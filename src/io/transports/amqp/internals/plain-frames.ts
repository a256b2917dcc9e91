import type { Message } from "../../../../core/messages/message.ts";

const [METHOD_FRAME, HEADER_FRAME, BODY_FRAME, FRAME_END] = [1, 2, 3, 0xce];
const [BASIC_CLASS, PUBLISH_METHOD, MANDATORY, PERSISTENT, LONG_STRING] = [60, 40, 1, 2, 0x53];
/** The method and header frames together stay within the least `frame_max` that AMQP allows. */
const scratch = Buffer.allocUnsafeSlow(4096);
const view = new DataView(scratch.buffer);
/** Left free by each text, for the numbers and frame ends that may follow it. */
const SPARE = 64;

let at = 0;
let isPlain = true;

export interface Address {
  channel: number;
  frameMax: number;
  exchange: string;
  routingKey: string;
}

/**
 * The frames of a persistent, mandatory publish, the same bytes as amqplib's.
 * Undefined unless the properties and headers are short ASCII text and the body fits one frame.
 */
export function plainFrames(
  { channel, frameMax, exchange, routingKey }: Address,
  { body, properties, headers }: Message,
  leftOut: ReadonlySet<string>,
): Buffer | undefined {
  const { priority, timestamp } = properties;
  isPlain = body.length > 0 && body.length + 8 <= frameMax && fits(priority, 0xff) && fits(timestamp, 0xffff_ffff);
  if (!isPlain) return undefined;

  at = 0;
  startFrame(METHOD_FRAME, channel);
  write16(BASIC_CLASS);
  write16(PUBLISH_METHOD);
  write16(0);
  writeShortText(exchange);
  writeShortText(routingKey);
  scratch[at++] = MANDATORY;
  endFrame(0);

  const headerAt = at;
  startFrame(HEADER_FRAME, channel);
  write16(BASIC_CLASS);
  write16(0);
  write64(body.length);
  const flagsAt = at;
  write16(0);
  let flags = property(0x8000, properties.contentType) | property(0x4000, properties.contentEncoding) | 0x3000;
  writeTable(headers, leftOut);
  scratch[at++] = PERSISTENT;
  if (priority !== undefined) {
    flags |= 0x800;
    scratch[at++] = priority;
  }
  flags |= property(0x400, properties.correlationId) | property(0x200, properties.replyTo);
  flags |= property(0x100, properties.expiration) | property(0x80, properties.messageId);
  if (timestamp !== undefined) {
    flags |= 0x40;
    write64(timestamp);
  }
  flags |= property(0x20, properties.type) | property(0x8, properties.appId);
  view.setUint16(flagsAt, flags);
  endFrame(headerAt);

  startFrame(BODY_FRAME, channel, body.length);
  if (!isPlain) return undefined;
  const frames = Buffer.allocUnsafe(at + body.length + 1);
  scratch.copy(frames, 0, 0, at);
  frames.set(body, at);
  frames[at + body.length] = FRAME_END;
  return frames;
}

function fits(number: number | undefined, most: number): boolean {
  return number === undefined || (Number.isInteger(number) && number >= 0 && number <= most);
}

function startFrame(type: number, channel: number, size = 0): void {
  scratch[at++] = type;
  write16(channel);
  write32(size);
}

function endFrame(start: number): void {
  view.setUint32(start + 3, at - start - 7);
  scratch[at++] = FRAME_END;
}

/** Gives the flag when there is a value. */
function property(flag: number, value: string | undefined): number {
  if (value === undefined) return 0;
  writeShortText(value);
  return flag;
}

function writeTable(headers: Message["headers"], leftOut: ReadonlySet<string>): void {
  const start = at;
  write32(0);
  for (const name in headers) {
    if (leftOut.has(name)) continue;
    const value = headers[name];
    writeShortText(name);
    if (!hasRoomFor(value)) return;
    scratch[at++] = LONG_STRING;
    write32(value.length);
    writeAscii(value);
  }
  view.setUint32(start, at - start - 4);
}

function writeShortText(text: string): void {
  if (!hasRoomFor(text, 0xff)) return;
  scratch[at++] = text.length;
  writeAscii(text);
}

function hasRoomFor(text: unknown, longest = scratch.length): text is string {
  isPlain &&= typeof text === "string" && text.length <= longest && at + text.length + SPARE <= scratch.length;
  return isPlain;
}

function writeAscii(text: string): void {
  const start = at;
  let allBits = 0;
  for (let index = 0; index < text.length; index++) {
    const char = text.charCodeAt(index);
    allBits |= char;
    scratch[start + index] = char;
  }
  at += text.length;
  isPlain &&= allBits < 0x80;
}

function write16(number: number): void {
  view.setUint16(at, number);
  at += 2;
}

function write32(number: number): void {
  view.setUint32(at, number);
  at += 4;
}

/** For numbers that fit 32 bits. */
function write64(number: number): void {
  write32(0);
  write32(number);
}
