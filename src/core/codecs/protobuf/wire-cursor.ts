import { FaultError } from "../../../base/fault.ts";
import { type Limits, limitExceeded } from "../../../base/limits.ts";
import { type Budget, CHAR_BYTES, currentBudget, OverBudget, textBytes, VALUE_BYTES } from "../../json/budget.ts";
import type { Decimal } from "../../json/decimal.ts";
import { formatPointer } from "../../json/pointer.ts";
import { shorten } from "../../json/stringify.ts";
import { UNKNOWN_KEY } from "../../json/unknown-fields.ts";
import { type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { Cursor } from "../binary/cursor.ts";
import { fromDouble, fromFloat32, fromNonFinite, integerOf } from "../binary/values.ts";
import type { DecodeContext } from "../codec.ts";
import { FIXED_32, FIXED_64, GROUP_END, GROUP_START, LENGTH, VARINT } from "./model.ts";

const REMEDY = "Check that the body is whole, and that the producer writes this type and version with the same .proto.";
const WIDEST_CHAR_BYTES = 2 * 6 * CHAR_BYTES;
/** Up to this length, a text is charged its worst case while there is ample room, which spares a look at it. */
const SHORT_TEXT = 256;

/**
 * Protobuf's wire format, with a method for each scalar. protobufjs cuts a number that is too large for its field,
 * which hides a wrong schema, and it has no limit on what a body may allocate.
 */
export class WireCursor extends Cursor {
  readonly budget: Budget;
  readonly #limits: Limits;
  readonly #context: DecodeContext;
  #skippedInGroups = 0;

  constructor(bytes: Buffer, start: number, context: DecodeContext) {
    super(bytes, start, "Protobuf", REMEDY);
    this.#context = context;
    this.#limits = context.limits;
    this.budget = currentBudget(context.limits);
  }

  /** For an object or a list at that depth, which holds `bytes` to begin with. */
  enter(depth: number, bytes: number): void {
    if (depth > this.#limits.depth) throw limitExceeded("The nesting depth", "depth", this.#limits);
    this.budget.takeObjects(1, bytes);
  }

  push(list: JsonValue[], item: JsonValue | undefined): void {
    this.budget.take(VALUE_BYTES);
    list.push(item ?? null);
  }

  /** Of two entries with one key, the later counts. */
  put(map: JsonObject, key: string, value: JsonValue | undefined): void {
    if (key === UNKNOWN_KEY) {
      throw this.fault(`a map has the key ${UNKNOWN_KEY}, which stands for unknown fields`, this.at, {
        remedy: "Have the producer use another key, or declare the map in the .proto as a list of its entries.",
      });
    }
    this.budget.takeKey(map, key);
    this.budget.take(VALUE_BYTES);
    if (value === undefined) delete map[key];
    else setOwn(map, key, value);
  }

  uint32(what = "uint32"): number {
    const { at } = this;
    if (at < this.end && (this.bytes[at] as number) < 0x80) return this.bytes[this.at++] as number;
    this.varint();
    if (this.high !== 0) throw this.fault(`the number is too large for a ${what}`, at);
    return this.low;
  }

  int32(): number {
    const { at } = this;
    if (at < this.end && (this.bytes[at] as number) < 0x80) return this.bytes[this.at++] as number;
    this.varint();
    if ((this.high | 0) !== this.low >> 31) throw this.fault("the number is too large for an int32", at);
    return this.low | 0;
  }

  sint32(): number {
    const zigzag = this.uint32("sint32");
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  int64(): number | Decimal {
    this.varint();
    return this.#long(this.low, this.high | 0);
  }

  uint64(): number | Decimal {
    this.varint();
    return this.#long(this.low, this.high);
  }

  sint64(): number | Decimal {
    this.varint();
    const { low, high } = this;
    const sign = -(low & 1);
    return this.#long(((low >>> 1) | (high << 31)) ^ sign, (high >>> 1) ^ sign);
  }

  fixed32(): number {
    return this.bytes.readUInt32LE(this.take(4));
  }

  sfixed32(): number {
    return this.bytes.readInt32LE(this.take(4));
  }

  fixed64(): number | Decimal {
    return this.#long(this.fixed32(), this.fixed32());
  }

  sfixed64(): number | Decimal {
    return this.#long(this.fixed32(), this.sfixed32());
  }

  bool(): boolean {
    const { at } = this;
    const number = this.uint32("bool");
    if (number > 1) throw this.fault("a bool is neither 0 nor 1", at);
    return number === 1;
  }

  double(keepsNonFinite: boolean): JsonValue | undefined {
    const double = this.bytes.readDoubleLE(this.take(8));
    return Number.isFinite(double) ? this.#counted(fromDouble(double)) : this.#nonFinite(double, keepsNonFinite);
  }

  float(keepsNonFinite: boolean): JsonValue | undefined {
    const float = this.bytes.readFloatLE(this.take(4));
    return Number.isFinite(float) ? this.#counted(fromFloat32(float)) : this.#nonFinite(float, keepsNonFinite);
  }

  string(): string {
    const text = this.text(this.uint32("length"));
    if (text.length > SHORT_TEXT || !this.budget.takeGuess(text.length * WIDEST_CHAR_BYTES))
      this.budget.take(textBytes(text));
    return text;
  }

  base64At(start: number, end: number): string {
    this.budget.take(Math.ceil((end - start) / 3) * 4 * CHAR_BYTES);
    return this.bytes.toString("base64", start, end);
  }

  /** Moves past a value that has its length before it, and gives where it starts. */
  span(): number {
    return this.take(this.uint32("length"));
  }

  /** Moves past a group whose first tag has been read, and gives where its content ends. */
  group(tag: number): number {
    const { at: start } = this;
    const open = [tag];
    let end = start;
    while (open.length > 0) {
      if (open.length > this.#limits.depth) throw limitExceeded("The nesting depth", "depth", this.#limits);
      end = this.at;
      if (end >= this.end) throw this.fault(`the group of field ${tag >>> 3} has no end`, start);
      const inner = this.uint32("tag");
      if ((inner & 7) === GROUP_START && inner > 7) open.push(inner);
      else if (inner === (open.at(-1) as number) + 1) open.pop();
      else this.skip(inner, end);
    }
    // A group has no length, so each one around it passes over its bytes again.
    this.#skippedInGroups += end - start;
    if (this.#skippedInGroups > this.#limits.expandedBytes + this.bytes.length)
      throw limitExceeded("The size of the groups, each with those inside it,", "expandedBytes", this.#limits);
    return end;
  }

  /** Moves past the value of the field whose tag was read at `tagAt`. */
  skip(tag: number, tagAt: number): void {
    const wireType = tag & 7;
    if (tag >>> 3 === 0) throw this.fault("a field has the number 0", tagAt);
    if (wireType === VARINT) this.varint();
    else if (wireType === LENGTH) this.span();
    else if (wireType === FIXED_64) this.take(8);
    else if (wireType === FIXED_32) this.take(4);
    else if (wireType === GROUP_START) this.group(tag);
    else throw this.fault(wireType === GROUP_END ? "a group ends that has not begun" : "a tag has no wire type", tagAt);
  }

  /** For a `catch` clause: puts the keys before the fault's path, and gives back whatever was thrown. */
  under(thrown: unknown, key: string | undefined, index?: number | string): unknown {
    if (thrown instanceof FaultError && !(thrown instanceof OverBudget)) {
      const keys = [key, index].flatMap((each) => (each === undefined ? [] : shorten(String(each), 500)));
      thrown.fault.path = shorten(formatPointer(keys) + thrown.fault.path, 500);
    }
    return thrown;
  }

  #long(low: number, high: number): number | Decimal {
    return this.#counted(integerOf(low, high));
  }

  #counted(number: number | Decimal): number | Decimal {
    if (typeof number !== "number") this.budget.takeObjects(1, number.text.length * CHAR_BYTES);
    return number;
  }

  #nonFinite(value: number, isKept: boolean): string | null | undefined {
    const { options: { nonFinite = "fail" } = {}, inspect } = this.#context;
    if (isKept || inspect) return String(value);
    if (nonFinite !== "fail") return fromNonFinite(value, nonFinite);
    throw new FaultError("UNDECODABLE", `The number ${value}, which ends at byte ${this.at}, has no form in JSON`, {
      found: String(value),
      expected: "a finite number",
      remedy:
        'Set "protobuf": { "keepNonFinite": true } in type.json to carry it as text, ' +
        'or set nonFinite (--non-finite) to "drop" to leave its field out.',
    });
  }
}
