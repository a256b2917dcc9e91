import { isUtf8 } from "node:buffer";
import { setOwn } from "../../../../core/json/value.ts";
import { bytesOfText, isUnicode, textOfBytes } from "../../../../core/messages/byte-text.ts";
import type { HeaderValue, MessageHeaders } from "../../../../core/messages/message.ts";
import { type NumberTypes, noteType, numberForWire, typesBelow, unusualType } from "./number-types.ts";

/** Numbers that the broker adds, and that are never sent on. */
export const BROKER_COUNTERS = new Set(["x-delivery-count", "x-acquired-count", "x-stream-offset"]);
const DEEPEST_TYPED = 32;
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

/**
 * Reads again from the table at `at` what amqplib has lost: it rounds 64-bit values, mangles what is not UTF-8, and forgets
 * the types of numbers. Returns the message's `headerTypes`, if it needs any.
 */
export function repairHeaders(headers: MessageHeaders, bytes: Buffer, at: number): string | undefined {
  const types = mayBeInexact(headers) && repair(headers, bytes, at);
  return types ? JSON.stringify(types) : undefined;
}

/** amqplib puts U+FFFD where it could not read a string. */
function mayBeInexact(headers: MessageHeaders): boolean {
  for (const name in headers) {
    const value = headers[name];
    if (name.includes("\ufffd")) return true;
    if (
      typeof value === "string" ? value.includes("\ufffd") : !(BROKER_COUNTERS.has(name) && Number.isSafeInteger(value))
    )
      return true;
  }
  return false;
}

function repair(root: MessageHeaders, bytes: Buffer, rootAt: number): NumberTypes | undefined {
  let types: NumberTypes | undefined;
  const containers: [HeaderValue | undefined, number, keys: string[] | undefined][] = [[root, rootAt, []]];
  for (const [container, start, keys] of containers) {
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
      const name = bytes.subarray(keyAt + 1, keyEnd);
      if (!isUtf8(name)) {
        // amqplib may have merged it with another name, so the value is kept as it was on the wire.
        delete members[key()];
        members[textOfBytes(name)] = Buffer.from(bytes.subarray(keyEnd, at));
      } else if (tag === "l" || tag === "L") {
        if (!Number.isSafeInteger(members[key()])) members[key()] = bytes.readBigInt64BE(valueAt);
      } else if (tag === "S") {
        const text = bytes.subarray(valueAt + 4, at);
        if (!isUtf8(text)) members[key()] = Buffer.from(text);
      } else if (tag === "F" || tag === "A") {
        const nested = members[key()] as MessageHeaders | undefined;
        const deeper = keys && keys.length < DEEPEST_TYPED ? [...keys, String(key())] : undefined;
        containers.push([nested?.["!"] === "table" ? nested.value : nested, valueAt, deeper]);
      }
      const type = tag !== "S" && unusualType(tag, members[key()]);
      if (type && keys && !BROKER_COUNTERS.has(String(key()))) {
        types ??= {};
        noteType(types, [...keys, String(key())], type);
      }
    }
  }
  return types;
}

/** Headers as amqplib must be given them for each value to survive. `types` is `headerTypes`, parsed. */
export function headersForWire(
  headers: Readonly<MessageHeaders>,
  types: unknown,
  leftOut?: ReadonlySet<string>,
): Record<string, unknown> {
  const written: Record<string, unknown> = {};
  for (const name in headers) {
    if (!isUnicode(name)) throw new Error(`the header name ${JSON.stringify(name)} is not UTF-8`);
    if (!leftOut?.has(name)) setOwn(written, name, valueForWire(headers[name] as HeaderValue, typesBelow(types, name)));
  }
  return written;
}

function valueForWire(value: HeaderValue, types: unknown): unknown {
  if (typeof value === "string") return isUnicode(value) ? value : bytesForWire(value, "a header");
  if (typeof value === "bigint") return { "!": "long", value };
  if (typeof value === "number") return numberForWire(value, types);
  if (typeof value !== "object" || value === null || Buffer.isBuffer(value)) return value;
  if (Array.isArray(value)) return value.map((item, index) => valueForWire(item, typesBelow(types, index)));
  if (value["!"] === "table") return { "!": "table", value: headersForWire(value.value as MessageHeaders, types) };
  return "!" in value ? value : headersForWire(value, types);
}

/** Throws rather than send the bytes of a different text. */
export function bytesForWire(text: string, what: string): Buffer {
  const bytes = bytesOfText(text);
  if (!bytes) throw new Error(`${what} holds half of a surrogate pair, which UTF-8 cannot carry`);
  return bytes;
}
