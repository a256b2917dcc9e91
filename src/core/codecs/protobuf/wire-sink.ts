import type { JsonValue } from "../../json/value.ts";
import { Sink } from "../binary/sink.ts";
import { bigIntegerIn, bytesOf, isWritableText, toDouble, toFloat32, Unwritable } from "../binary/values.ts";
import { NON_FINITE_WORDS } from "./model.ts";

const INT_64 = [-(2n ** 63n), 2n ** 63n - 1n] as const;
const UINT_64 = [0n, 2n ** 64n - 1n] as const;
/** Up to this length a loop is faster than a call into Node. */
const SHORT_TEXT = 40;

/** Protobuf's wire format, with a method for each scalar. Each throws an Unwritable where protobufjs would coerce or cut. */
export class WireSink extends Sink {
  /** The halves of the last 64-bit integer that was split. */
  #low = 0;
  #high = 0;

  /** Starts a value that has its length before it. `close` takes the result. */
  open(): number {
    return this.extend(1) + 1;
  }

  close(start: number): void {
    const size = this.length - start;
    if (size < 0x80) {
      this.bytes[start - 1] = size;
      return;
    }
    const further = Math.floor((31 - Math.clz32(size)) / 7);
    this.reserve(further);
    this.bytes.copyWithin(start + further, start, start + size);
    this.length = start - 1;
    this.varint(size);
    this.length += size;
  }

  int32(value: JsonValue): void {
    const number = int32Of(value);
    this.varint(number, number >> 31);
  }

  sint32(value: JsonValue): void {
    const number = int32Of(value);
    this.varint((number << 1) ^ (number >> 31));
  }

  uint32(value: JsonValue): void {
    this.varint(uint32Of(value));
  }

  fixed32(value: JsonValue): void {
    this.#word(uint32Of(value));
  }

  sfixed32(value: JsonValue): void {
    this.#word(int32Of(value));
  }

  int64(value: JsonValue): void {
    this.#split(value, INT_64);
    this.varint(this.#low, this.#high);
  }

  uint64(value: JsonValue): void {
    this.#split(value, UINT_64);
    this.varint(this.#low, this.#high);
  }

  sint64(value: JsonValue): void {
    this.#split(value, INT_64);
    const sign = this.#high >> 31;
    this.varint((this.#low << 1) ^ sign, ((this.#high << 1) | (this.#low >>> 31)) ^ sign);
  }

  fixed64(value: JsonValue, range: readonly [bigint, bigint] = UINT_64): void {
    this.#split(value, range);
    this.#word(this.#low);
    this.#word(this.#high);
  }

  sfixed64(value: JsonValue): void {
    this.fixed64(value, INT_64);
  }

  bool(value: JsonValue): void {
    if (typeof value !== "boolean") throw new Unwritable(value, "true or false");
    this.byte(value ? 1 : 0);
  }

  double(value: JsonValue, keepsNonFinite: boolean): void {
    const double = toDouble(value) ?? nonFinite(value, keepsNonFinite, "double");
    const at = this.extend(8);
    this.bytes.writeDoubleLE(double, at);
  }

  float(value: JsonValue, keepsNonFinite: boolean): void {
    const float = toFloat32(value) ?? nonFinite(value, keepsNonFinite, "float");
    const at = this.extend(4);
    this.bytes.writeFloatLE(float, at);
  }

  string(value: JsonValue): void {
    if (typeof value === "string" && value.length <= SHORT_TEXT && this.#ascii(value)) return;
    if (!isWritableText(value)) throw new Unwritable(value, "a string with no half of a surrogate pair");
    const size = Buffer.byteLength(value);
    this.varint(size);
    const at = this.extend(size);
    this.bytes.write(value, at);
  }

  base64(value: JsonValue): void {
    const bytes = bytesOf(value);
    if (!bytes) throw new Unwritable(value, "base64 with padding");
    this.varint(bytes.length);
    this.raw(bytes);
  }

  /** False, with nothing written, when the text has other characters. */
  #ascii(text: string): boolean {
    this.reserve(text.length + 1);
    const { bytes, length: start } = this;
    for (let at = 0; at < text.length; at++) {
      const char = text.charCodeAt(at);
      if (char > 0x7f) return false;
      bytes[start + 1 + at] = char;
    }
    bytes[start] = text.length;
    this.length = start + 1 + text.length;
    return true;
  }

  #word(bits: number): void {
    const at = this.extend(4);
    this.bytes.writeInt32LE(bits | 0, at);
  }

  #split(value: JsonValue, range: readonly [bigint, bigint]): void {
    if (typeof value === "number" && Number.isSafeInteger(value) && (value >= 0 || range === INT_64)) {
      this.#low = value | 0;
      this.#high = Math.floor(value / 2 ** 32) | 0;
      return;
    }
    const integer = integerIn(value, ...range);
    this.#low = Number(BigInt.asIntN(32, integer));
    this.#high = Number(BigInt.asIntN(32, integer >> 32n));
  }
}

function int32Of(value: JsonValue): number {
  if (typeof value === "number" && (value | 0) === value) return value | 0;
  return Number(integerIn(value, -(2n ** 31n), 2n ** 31n - 1n));
}

function uint32Of(value: JsonValue): number {
  if (typeof value === "number" && value >>> 0 === value) return value;
  return Number(integerIn(value, 0n, 2n ** 32n - 1n));
}

function integerIn(value: JsonValue, least: bigint, most: bigint): bigint {
  const integer = bigIntegerIn(value, least, most);
  if (integer === undefined) throw new Unwritable(value, `a whole number from ${least} to ${most}`);
  return integer;
}

function nonFinite(value: JsonValue, isKept: boolean, type: string): number {
  if (isKept && NON_FINITE_WORDS.includes(value as string)) return Number(value);
  throw new Unwritable(
    value,
    `a number that a ${type} holds exactly`,
    `Add a step that rounds the number, or give the field a type with more digits, such as ${type === "float" ? "double" : "string"}.`,
  );
}
