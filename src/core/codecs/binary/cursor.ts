import { isUtf8 } from "node:buffer";
import { counted } from "../../../base/counted.ts";
import { type FaultDetails, FaultError } from "../../../base/fault.ts";

/** Short ASCII is cut from a window of the bytes as Latin-1, which takes one call into Node for many texts. */
const SHORT_TEXT = 48;
const WINDOW = 512;

/** Reads a binary body from front to back. Whatever does not fit is a FaultError with its offset. */
export class Cursor {
  readonly bytes: Buffer;
  at: number;
  /** Nothing is read from here on. A reader moves it in while it is inside a part of known length. */
  end: number;
  /** The halves of the last `varint`, unsigned. */
  low = 0;
  high = 0;
  #window = "";
  #windowStart = 0;
  readonly #format: string;
  readonly #remedy: string;

  /** `format` names it in errors, and `remedy` is theirs unless they have a better one. */
  constructor(bytes: Buffer, start: number, format: string, remedy: string) {
    this.bytes = bytes;
    this.at = start;
    this.end = bytes.length;
    this.#format = format;
    this.#remedy = remedy;
  }

  fault(what: string, at = this.at, details?: FaultDetails): FaultError {
    const message = `Not valid ${this.#format} at byte ${at}: ${what}`;
    return new FaultError("UNDECODABLE", message, { remedy: this.#remedy, ...details });
  }

  /** Moves past `length` bytes, and gives where they start. */
  take(length: number): number {
    const { at } = this;
    if (!(length >= 0 && length <= this.end - at))
      throw this.fault(`a value needs ${counted(length, "byte")}, with ${this.end - at} left`);
    this.at = at + length;
    return at;
  }

  byte(): number {
    return this.bytes[this.take(1)] as number;
  }

  /** An unsigned base-128 number of up to 64 bits. Above 2^53 the result is rounded, and `low` and `high` are exact. */
  varint(): number {
    const { bytes, end, at: start } = this;
    let at = start;
    let low = 0;
    let high = 0;
    for (let shift = 0; ; shift += 7) {
      if (at >= end) throw this.fault("a number is cut short", start);
      const byte = bytes[at++] as number;
      if (shift === 63 && byte > 1) throw this.fault("a number has more than 64 bits", start);
      if (shift < 32) low |= (byte & 0x7f) << shift;
      if (shift >= 28) high |= shift === 28 ? (byte & 0x7f) >>> 4 : (byte & 0x7f) << (shift - 32);
      if (byte < 0x80) break;
    }
    this.at = at;
    this.low = low >>> 0;
    this.high = high >>> 0;
    return high === 0 ? low >>> 0 : this.high * 2 ** 32 + this.low;
  }

  text(length: number): string {
    const start = this.take(length);
    if (length <= SHORT_TEXT) {
      const { bytes, at: end } = this;
      let bits = 0;
      for (let at = start; at < end; at++) bits |= bytes[at] as number;
      if (bits < 0x80) return this.#ascii(start, end);
    }
    const text = this.bytes.toString("utf8", start, start + length);
    if (text.includes("\ufffd") && !isUtf8(this.bytes.subarray(start, start + length)))
      throw this.fault("a text is not UTF-8", start);
    return text;
  }

  #ascii(start: number, end: number): string {
    if (start < this.#windowStart || end > this.#windowStart + this.#window.length) {
      this.#windowStart = start;
      this.#window = this.bytes.toString("latin1", start, start + WINDOW);
    }
    return this.#window.slice(start - this.#windowStart, end - this.#windowStart);
  }

  base64(length: number): string {
    const start = this.take(length);
    return this.bytes.toString("base64", start, start + length);
  }

  /** Throws unless everything has been read. */
  finish(): void {
    if (this.at < this.end) throw this.fault(`the value ends with ${counted(this.end - this.at, "byte")} left over`);
  }
}
