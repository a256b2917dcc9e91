import { counted } from "../../../base/counted.ts";
import { FaultError } from "../../../base/fault.ts";
import { Decimal, exactNumber } from "../../json/decimal.ts";

const SMALLEST_NORMAL_FLOAT = 2 ** -126;
const LONGEST_KEPT_NAME = 200;

/** Names met before, by hash. Every message repeats its class and field names, and a known string is a faster key. */
const knownNames: string[] = new Array(4096).fill("");

/** Reads what java.io.DataOutput writes. Throws a FaultError rather than pass `end`. */
export class Cursor {
  readonly bytes: Buffer;
  readonly end: number;
  at: number;

  constructor(bytes: Buffer, start: number, end: number) {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
  }

  broken(reason: string): FaultError {
    return new FaultError("UNDECODABLE", `The Java serialization stream is broken at byte ${this.at}: ${reason}`, {
      remedy:
        "Have the producer close its ObjectOutputStream before it takes the bytes, and send them as bytes, never through a String. Then have it send this message again.",
    });
  }

  /** Passes over `length` bytes, and returns where they start. */
  take(length: number): number {
    const start = this.at;
    if (!(length >= 0 && length <= this.end - start)) {
      throw this.broken(
        `${counted(length, "more byte is", "more bytes are")} called for, and ${counted(this.end - start, "is", "are")} left`,
      );
    }
    this.at = start + length;
    return start;
  }

  uint8(): number {
    return this.bytes[this.take(1)] as number;
  }

  int8(): number {
    return (this.uint8() << 24) >> 24;
  }

  uint16(): number {
    const at = this.take(2);
    return ((this.bytes[at] as number) << 8) | (this.bytes[at + 1] as number);
  }

  int16(): number {
    return (this.uint16() << 16) >> 16;
  }

  int32(): number {
    return (this.uint16() << 16) | this.uint16();
  }

  int64(): number | Decimal {
    const value = this.int32() * 2 ** 32 + (this.int32() >>> 0);
    return Number.isSafeInteger(value) ? value : new Decimal(this.bytes.readBigInt64BE(this.at - 8));
  }

  bigint(): bigint {
    return this.bytes.readBigInt64BE(this.take(8));
  }

  /** The shortest decimal that is the same float. */
  float(): number {
    const value = this.bytes.readFloatBE(this.take(4));
    if (!Number.isFinite(value) || value === 0) return value;
    for (let digits = Math.abs(value) < SMALLEST_NORMAL_FLOAT ? 1 : 6; ; digits++) {
      const short = Number(value.toPrecision(digits));
      if (Math.fround(short) === value) return short;
    }
  }

  double(): number {
    return this.bytes.readDoubleBE(this.take(8));
  }

  /** Modified UTF-8. */
  text(length: number): string {
    const { bytes } = this;
    const start = this.take(length);
    let bits = 0;
    for (let at = start; at < this.at; at++) bits |= bytes[at] as number;
    return bits < 0x80 ? this.ascii(start, this.at) : this.#wideText(start);
  }

  /** As `text`, for a class or field name with its length in front. */
  name(): string {
    const { bytes } = this;
    const length = this.uint16();
    if (length > LONGEST_KEPT_NAME || length === 0) return this.text(length);
    const start = this.take(length);
    const sample = (offset: number): number => bytes[start + offset] as number;
    const hash = length * 997 + sample(0) * 131 + sample(length >> 1) * 31 + sample(length - 1) * 7;
    const slot = (hash + sample(length - 1 - (length >> 3)) * 257) & (knownNames.length - 1);
    const known = knownNames[slot] as string;
    let same = 0;
    if (known.length === length) while (same < length && known.charCodeAt(same) === bytes[start + same]) same++;
    if (same === length) return known;
    this.at = start;
    if (this.text(length).length !== length) return this.#wideText(start);
    const name = bytes.toString("latin1", start, this.at);
    knownNames[slot] = name;
    return name;
  }

  protected ascii(start: number, end: number): string {
    return this.bytes.toString("latin1", start, end);
  }

  #wideText(start: number): string {
    const { bytes, at: end } = this;
    const units = Buffer.allocUnsafe((end - start) * 2);
    let length = 0;
    for (let at = start; at < end; ) {
      let unit = bytes[at++] as number;
      if (unit >= 0x80) {
        const following = unit >> 5 === 0b110 ? 1 : unit >> 4 === 0b1110 ? 2 : 0;
        if (following === 0 || at + following > end) throw this.broken("a string is not modified UTF-8");
        unit &= 0x3f >> following;
        for (const stop = at + following; at < stop; at++) {
          if ((bytes[at] as number) >> 6 !== 0b10) throw this.broken("a string is not modified UTF-8");
          unit = (unit << 6) | ((bytes[at] as number) & 0x3f);
        }
      }
      units[length++] = unit;
      units[length++] = unit >> 8;
    }
    return units.toString("utf16le", 0, length);
  }
}

/** As the JSON parser has it: whole numbers past 2^53 are Decimal. */
export function asJsonNumber(finite: number): number | Decimal {
  return Math.abs(finite) <= Number.MAX_SAFE_INTEGER ? finite : exactNumber(String(finite));
}
