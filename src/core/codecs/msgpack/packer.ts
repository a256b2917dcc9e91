import { NANOS, splitNanos } from "../../time/calendar.ts";
import { Sink } from "../binary/sink.ts";
import { TIMESTAMP_TYPE } from "./notation.ts";

export const LEAST_INTEGER = -(2n ** 63n);
export const MOST_INTEGER = 2n ** 64n - 1n;

/** Writes each value in its shortest encoding, as the Java and Python libraries do. */
export class Packer extends Sink {
  integer(value: number | bigint): void {
    if (value >= -32 && value < 128) this.byte(Number(value) & 0xff);
    else if (value >= 0 && value < 2 ** 32) this.#sized(0xcc, Number(value));
    else if (value < 0 && value >= -(2 ** 31)) {
      const power = value >= -128 ? 0 : value >= -32768 ? 1 : 2;
      const at = this.#head(0xd0 + power, 1 << power);
      this.bytes.writeIntBE(Number(value), at, 1 << power);
    } else {
      const at = this.#head(value < 0 ? 0xd3 : 0xcf, 8);
      this.bytes.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)), at);
    }
  }

  float32(value: number): void {
    const at = this.#head(0xca, 4);
    this.bytes.writeFloatBE(value, at);
  }

  float64(value: number): void {
    const at = this.#head(0xcb, 8);
    this.bytes.writeDoubleBE(value, at);
  }

  text(text: string): void {
    const length = Buffer.byteLength(text);
    if (length < 32) this.byte(0xa0 + length);
    else this.#sized(0xd9, length);
    const at = this.extend(length);
    this.bytes.write(text, at);
  }

  bin(bytes: Buffer): void {
    this.#sized(0xc4, bytes.length);
    this.raw(bytes);
  }

  extension(type: number, bytes: Buffer): void {
    const fixed = [1, 2, 4, 8, 16].indexOf(bytes.length);
    if (fixed >= 0) this.byte(0xd4 + fixed);
    else this.#sized(0xc7, bytes.length);
    this.byte(type & 0xff);
    this.raw(bytes);
  }

  /** From nanoseconds since 1970. */
  timestamp(instant: bigint): void {
    const [seconds, nanos] = splitNanos(instant);
    const bytes = Buffer.alloc(12);
    if (seconds >> 34n === 0n) {
      bytes.writeBigUInt64BE((BigInt(nanos) << 34n) | seconds, 4);
      this.extension(TIMESTAMP_TYPE, bytes.subarray(nanos === 0 && instant < 2n ** 32n * NANOS ? 8 : 4));
    } else {
      bytes.writeUInt32BE(nanos);
      bytes.writeBigInt64BE(seconds, 4);
      this.extension(TIMESTAMP_TYPE, bytes);
    }
  }

  arrayOf(count: number): void {
    if (count < 16) this.byte(0x90 + count);
    else this.#sized(0xdb, count, 1);
  }

  mapOf(count: number): void {
    if (count < 16) this.byte(0x80 + count);
    else this.#sized(0xdd, count, 1);
  }

  /** `head`, or one of the two after it, announces a number of 1, 2 or 4 bytes. Arrays and maps lack the first. */
  #sized(head: number, value: number, leastPower = 0): void {
    const power = Math.max(leastPower, value < 256 ? 0 : value < 65536 ? 1 : 2);
    const at = this.#head(head + power, 1 << power);
    this.bytes.writeUIntBE(value, at, 1 << power);
  }

  #head(head: number, size: number): number {
    this.byte(head);
    return this.extend(size);
  }
}
