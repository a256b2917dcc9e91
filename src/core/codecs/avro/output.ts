import type { JsonValue } from "../../json/value.ts";
import type { RegisteredType } from "../../registry/registry.ts";
import { Sink } from "../binary/sink.ts";
import { bigIntegerIn, bytesOf, isWritableText, toDouble, toFloat32, Unwritable } from "../binary/values.ts";

export const LEAST_LONG = -(2n ** 63n);
export const MOST_LONG = 2n ** 63n - 1n;
/** Up to here, a loop is faster than a call into Node, and the length takes one byte. */
const SHORT_TEXT = 40;

/** Avro's primitives. A method that takes a JsonValue throws an Unwritable unless it can write it exactly. */
export class Output extends Sink {
  /** The type whose data is written. */
  owner: RegisteredType | undefined;

  int32(value: number): void {
    this.varint((value << 1) ^ (value >> 31));
  }

  int64(value: number | bigint): void {
    const low = typeof value === "number" ? value >>> 0 : Number(value & 0xffffffffn);
    const high = typeof value === "number" ? Math.floor(value / 2 ** 32) : Number(value >> 32n);
    const sign = high >> 31;
    this.varint((low << 1) ^ sign, ((high << 1) | (low >>> 31)) ^ sign);
  }

  null(value: JsonValue): void {
    if (value !== null) throw new Unwritable(value, "null");
  }

  boolean(value: JsonValue): void {
    if (typeof value !== "boolean") throw new Unwritable(value, "true or false");
    this.byte(value ? 1 : 0);
  }

  int(value: JsonValue): void {
    const int =
      typeof value === "number" && (value | 0) === value ? value : bigIntegerIn(value, -(2n ** 31n), 2n ** 31n - 1n);
    if (int === undefined) throw new Unwritable(value, "a whole number of 32 bits");
    this.int32(Number(int));
  }

  long(value: JsonValue): void {
    const long = Number.isSafeInteger(value) ? (value as number) : bigIntegerIn(value, LEAST_LONG, MOST_LONG);
    if (long === undefined) throw new Unwritable(value, "a whole number of 64 bits");
    this.int64(long);
  }

  float(value: JsonValue): void {
    const float = toFloat32(value);
    if (float === undefined) throw new Unwritable(value, "a number that a 32-bit float holds without rounding");
    const at = this.extend(4);
    this.bytes.writeFloatLE(float, at);
  }

  double(value: JsonValue): void {
    const double = toDouble(value);
    if (double === undefined) throw new Unwritable(value, "a number that a double holds without rounding");
    const at = this.extend(8);
    this.bytes.writeDoubleLE(double, at);
  }

  string(value: JsonValue): void {
    if (typeof value === "string" && value.length <= SHORT_TEXT && this.#ascii(value)) return;
    if (!isWritableText(value)) throw new Unwritable(value, "text in well-formed Unicode");
    const length = Buffer.byteLength(value);
    this.int32(length);
    const at = this.extend(length);
    this.bytes.write(value, at);
  }

  /** With no `size`, the length goes first. */
  blob(value: JsonValue, size?: number): void {
    const bytes = bytesOf(value);
    if (!bytes || bytes.length !== (size ?? bytes.length))
      throw new Unwritable(value, `${size === undefined ? "" : `${size} `}bytes in padded base64`);
    if (size === undefined) this.sized(bytes);
    else this.raw(bytes);
  }

  sized(bytes: Uint8Array): void {
    this.int32(bytes.length);
    this.raw(bytes);
  }

  /** False, with nothing written, for other text. */
  #ascii(text: string): boolean {
    this.reserve(text.length + 1);
    const { bytes } = this;
    let at = this.length;
    bytes[at++] = text.length << 1;
    for (let index = 0; index < text.length; index++) {
      const char = text.charCodeAt(index);
      if (char > 0x7f) return false;
      bytes[at++] = char;
    }
    this.length = at;
    return true;
  }
}
