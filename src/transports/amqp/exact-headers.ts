import { isUtf8 } from "node:buffer";
import type { ChannelModel } from "amqplib";
import { setOwn } from "../../json/value.ts";
import type { HeaderValue, MessageHeaders } from "../../messages/message.ts";

const HEADER_FRAME = 2;
const FLAGS_AT = 19;
const FIXED_WIDTHS: Readonly<Record<string, number>> = {
  t: 1,
  b: 1,
  B: 1,
  s: 2,
  u: 2,
  I: 4,
  i: 4,
  f: 4,
  D: 5,
  d: 8,
  l: 8,
  L: 8,
  T: 8,
  V: 0,
};

interface FrameReader {
  unparsed: { bytes: Buffer };
  recvFrame(): false | { fields?: { headers?: MessageHeaders } };
}

/**
 * amqplib rounds 64-bit header values and mangles strings that are not UTF-8. This reads those again from the frame.
 * It relies on amqplib's internals, which is why that dependency is pinned.
 */
export function keepHeadersExact({ connection }: ChannelModel): void {
  const reader = connection as unknown as FrameReader;
  const readFrame = reader.recvFrame.bind(reader);
  reader.recvFrame = () => {
    const { bytes } = reader.unparsed;
    const isWholeHeader = bytes[0] === HEADER_FRAME && bytes.length > 7 && bytes.length >= 8 + bytes.readUInt32BE(3);
    const frame = readFrame();
    const headers = isWholeHeader && frame ? frame.fields?.headers : undefined;
    if (headers && mayBeInexact(headers)) {
      let at = FLAGS_AT + 2;
      for (const flag of [0x8000, 0x4000]) if (bytes.readUInt16BE(FLAGS_AT) & flag) at += 1 + bytes.readUInt8(at);
      mend(headers, bytes, at);
    }
    return frame;
  };
}

/** amqplib puts U+FFFD where it could not read a string. */
function mayBeInexact(headers: MessageHeaders): boolean {
  for (const name in headers) {
    const value = headers[name];
    if (typeof value === "string" ? value.includes("\ufffd") : !Number.isSafeInteger(value)) return true;
  }
  return false;
}

function mend(root: MessageHeaders, bytes: Buffer, rootAt: number): void {
  const containers: [HeaderValue | undefined, number][] = [[root, rootAt]];
  for (const [container, start] of containers) {
    if (typeof container !== "object" || container === null) continue;
    const members = container as MessageHeaders;
    const end = start + 4 + bytes.readUInt32BE(start);
    for (let at = start + 4, index = 0; at < end; index++) {
      const keyEnd = Array.isArray(container) ? at : at + 1 + bytes.readUInt8(at);
      const tag = String.fromCharCode(bytes.readUInt8(keyEnd));
      const keyAt = at;
      const key = (): string | number => (Array.isArray(container) ? index : bytes.toString("utf8", keyAt + 1, keyEnd));
      const valueAt = keyEnd + 1;
      at = valueAt + (FIXED_WIDTHS[tag] ?? 4 + bytes.readUInt32BE(valueAt));
      if (tag === "l" || tag === "L") {
        if (!Number.isSafeInteger(members[key()])) members[key()] = bytes.readBigInt64BE(valueAt);
      } else if (tag === "S") {
        const text = bytes.subarray(valueAt + 4, at);
        if (!isUtf8(text)) members[key()] = Buffer.from(text);
      } else if (tag === "F" || tag === "A") {
        const nested = members[key()] as MessageHeaders | undefined;
        containers.push([nested?.["!"] === "table" ? nested.value : nested, valueAt]);
      }
    }
  }
}

/** Headers as amqplib must be given them for each value to survive. */
export function headersForWire(
  headers: Readonly<MessageHeaders>,
  leftOut?: ReadonlySet<string>,
): Record<string, unknown> {
  const written: Record<string, unknown> = {};
  for (const name in headers)
    if (!leftOut?.has(name)) setOwn(written, name, valueForWire(headers[name] as HeaderValue));
  return written;
}

function valueForWire(value: HeaderValue): unknown {
  if (typeof value === "bigint") return { "!": "long", value };
  if (typeof value === "number") return Number.isSafeInteger(value) ? value : { "!": "double", value };
  if (typeof value !== "object" || value === null || Buffer.isBuffer(value)) return value;
  if (Array.isArray(value)) return value.map(valueForWire);
  if (value["!"] === "table") return { "!": "table", value: headersForWire(value.value as MessageHeaders) };
  return "!" in value ? value : headersForWire(value);
}
