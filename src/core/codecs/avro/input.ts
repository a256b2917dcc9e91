import { counted } from "../../../base/counted.ts";
import { limitExceeded } from "../../../base/limits.ts";
import { type Budget, CHAR_BYTES, currentBudget, textBytes } from "../../json/budget.ts";
import type { Decimal } from "../../json/decimal.ts";
import type { NonFiniteReading } from "../../json/non-finite.ts";
import { Cursor } from "../binary/cursor.ts";
import { fromDouble, fromFloat32, fromNonFinite, integerOf } from "../binary/values.ts";
import type { DecodeContext } from "../codec.ts";

const REMEDY = "Check that the body is whole, and that it was written with this very schema.";
/** JSON writes a control character as six. */
const MOST_TEXT_BYTES_PER_BYTE = 6 * CHAR_BYTES;

/** Thrown for NaN and Infinity, until their path is known. */
export class NonFinite {
  readonly value: number;

  constructor(value: number) {
    this.value = value;
  }
}

/** Avro's primitives, read strictly and within the message's limits. */
export class Input extends Cursor {
  readonly budget: Budget;
  /** The way to the value that failed, innermost first. */
  readonly keys: (string | number)[] = [];
  readonly #context: DecodeContext;
  readonly #isTextPaid: boolean;
  #emptiesLeft: number;

  constructor(bytes: Buffer, start: number, context: DecodeContext, format = "Avro") {
    super(bytes, start, format, REMEDY);
    this.budget = currentBudget(context.limits);
    this.#context = context;
    this.#isTextPaid = this.budget.takeGuess((bytes.length - start) * MOST_TEXT_BYTES_PER_BYTE);
    this.#emptiesLeft = context.limits.batchItems + bytes.length - start;
  }

  boolean(): boolean {
    const byte = this.byte();
    if (byte > 1) throw this.fault("a boolean is neither 0 nor 1", this.at - 1);
    return byte === 1;
  }

  int(): number {
    const { at } = this;
    const first = this.bytes[at] as number;
    if (first < 0x80 && at < this.end) {
      this.at = at + 1;
      return (first >> 1) ^ -(first & 1);
    }
    this.varint();
    if (this.high !== 0 || this.at - at > 5) throw this.fault("a number has more than 32 bits", at);
    return (this.low >>> 1) ^ -(this.low & 1);
  }

  long(): number | Decimal {
    this.varint();
    const { low, high } = this;
    const sign = -(low & 1);
    if (high === 0) return (low >>> 1) ^ sign;
    const value = integerOf(((low >>> 1) | (high << 31)) ^ sign, (high >>> 1) ^ sign);
    if (typeof value !== "number") this.budget.takeObjects(1);
    return value;
  }

  /** Undefined for NaN or Infinity that is to be left out, as is the result of `double`. */
  float(): number | Decimal | null | undefined {
    const value = this.bytes.readFloatLE(this.take(4));
    return Number.isFinite(value) ? this.paid(fromFloat32(value)) : this.#nonFinite(value);
  }

  double(): number | Decimal | null | undefined {
    const value = this.bytes.readDoubleLE(this.take(8));
    return Number.isFinite(value) ? this.paid(fromDouble(value)) : this.#nonFinite(value);
  }

  paid(value: number | Decimal): number | Decimal {
    if (typeof value !== "number") this.budget.takeObjects(1, value.text.length * CHAR_BYTES);
    return value;
  }

  length(): number {
    const { at } = this;
    const length = this.int();
    if (length < 0) throw this.fault("a length is negative", at);
    return length;
  }

  string(): string {
    const text = this.text(this.length());
    if (!this.#isTextPaid) this.budget.take(textBytes(text));
    return text;
  }

  blob(length: number): string {
    if (!this.#isTextPaid) this.budget.take(Math.ceil(Math.min(length, this.end - this.at) / 3) * 4 * CHAR_BYTES);
    return this.base64(length);
  }

  /** `what` is as in "symbols of shop.Status". */
  index(count: number, what: string): number {
    const { at } = this;
    const index = this.int();
    if (index < 0 || index >= count) throw this.fault(`an index is outside the ${count} ${what}`, at);
    return index;
  }

  /** How many items the next block of an array or map has. It is negative when `blockEnd` must be read next. */
  blockCount(areEmpty: boolean): number {
    const { at } = this;
    const count = this.int();
    if (areEmpty) this.takeEmpties(Math.abs(count));
    else if (Math.abs(count) > this.end - this.at)
      throw this.fault(`a block has more items than fit the ${counted(this.end - this.at, "byte")} left`, at);
    return count;
  }

  blockEnd(): number {
    return this.length() + this.at;
  }

  checkBlockEnd(end: number): void {
    if (this.at !== end) throw this.fault("a block does not have the size that it states");
  }

  /** For values that take no bytes, of which a few bytes can ask for any number. */
  takeEmpties(count: number): void {
    this.#emptiesLeft -= count;
    if (this.#emptiesLeft < 0)
      throw limitExceeded("The number of items that take no bytes", "batchItems", this.#context.limits);
  }

  /** Pays for an object or array at `depth`, where the outermost is at 1. */
  enter(depth: number, bytes: number): void {
    const { limits } = this.#context;
    if (depth > limits.depth) throw limitExceeded("The nesting depth", "depth", limits);
    this.budget.takeObjects(1, bytes);
  }

  #nonFinite(value: number): null | undefined {
    const reading: NonFiniteReading = this.#context.options?.nonFinite ?? "fail";
    if (reading === "fail") throw new NonFinite(value);
    return fromNonFinite(value, reading);
  }
}
