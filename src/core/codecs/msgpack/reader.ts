import { counted } from "../../../base/counted.ts";
import { type Limits, limitExceeded } from "../../../base/limits.ts";
import {
  type Budget,
  CHAR_BYTES,
  currentBudget,
  MAP_ENTRY_BYTES,
  OBJECT_BYTES,
  textBytes,
  VALUE_BYTES,
} from "../../json/budget.ts";
import { Decimal } from "../../json/decimal.ts";
import { NonFiniteError, type NonFiniteReading } from "../../json/non-finite.ts";
import { formatPointer } from "../../json/pointer.ts";
import { shorten } from "../../json/stringify.ts";
import { type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { DAY_SECONDS, isInCalendar, writeClock, writeFraction } from "../../time/calendar.ts";
import { Cursor } from "../binary/cursor.ts";
import { fromDouble, fromFloat32, integerOf } from "../binary/values.ts";
import { Form, type Kind } from "./forms.ts";
import { bytesOfKey, extensionIn, extensionObject, packedKey, TIMESTAMP_TYPE } from "./notation.ts";

// @msgpack/msgpack and msgpackr cut timestamps to milliseconds, and accept bad UTF-8 and repeated keys.

const REMEDY = "Check that the body is one whole MessagePack value, and that its content type is right.";

/** The one value in `bytes`. A `form` is filled with how it was sent. Throws a FaultError. */
export function readMsgpack(bytes: Buffer, limits: Limits, nonFinite: NonFiniteReading, form?: Form): JsonValue {
  return new Reader(bytes, limits, nonFinite).read(form);
}

class Reader extends Cursor {
  readonly #limits: Limits;
  readonly #budget: Budget;
  readonly #nonFinite: NonFiniteReading;
  /** They lead to the value under way. */
  readonly #keys: (string | number)[] = [];
  /** Of the scalar that was read last. */
  #kind: Kind | undefined;
  #keyDepth = 0;
  #firstNonFinite: [word: string, path: string] | undefined;

  constructor(bytes: Buffer, limits: Limits, nonFinite: NonFiniteReading) {
    super(bytes, 0, "MessagePack", REMEDY);
    this.#limits = limits;
    this.#budget = currentBudget(limits);
    this.#nonFinite = nonFinite;
  }

  read(form: Form | undefined): JsonValue {
    const data = this.#value(form) ?? null;
    this.finish();
    if (this.#firstNonFinite) throw new NonFiniteError(...this.#firstNonFinite, data);
    return data;
  }

  /** Undefined for a number whose field is to be left out. */
  #value(form: Form | undefined): JsonValue | undefined {
    this.#budget.take(form ? VALUE_BYTES + OBJECT_BYTES + MAP_ENTRY_BYTES : VALUE_BYTES);
    const head = this.byte();
    if (head >> 4 === 0x8) return this.#map(head & 0xf, form);
    if (head >> 4 === 0x9) return this.#array(head & 0xf, form);
    if (head === 0xdc || head === 0xdd) return this.#array(this.#unsigned(2 << (head - 0xdc)), form);
    if (head === 0xde || head === 0xdf) return this.#map(this.#unsigned(2 << (head - 0xde)), form);
    const value = this.#scalar(head);
    if (value instanceof Decimal) this.#budget.takeObjects(1, value.text.length * CHAR_BYTES);
    if (form) form.kind = this.#kind;
    if (form?.kind === "bin") form.bin = value as string;
    return value;
  }

  #scalar(head: number): JsonValue | undefined {
    const { bytes } = this;
    this.#kind = "integer";
    if (head < 0x80) return head;
    if (head >= 0xe0) return head - 0x100;
    if (head < 0xc0) return this.#text(head & 0x1f);
    if (head >= 0xd9) return this.#text(this.#unsigned(1 << (head - 0xd9)));
    if (head >= 0xd4) return this.#extension(1 << (head - 0xd4));
    if (head === 0xd3 || head === 0xcf) {
      const at = this.take(8);
      return integerOf(bytes.readUInt32BE(at + 4), head === 0xd3 ? bytes.readInt32BE(at) : bytes.readUInt32BE(at));
    }
    if (head >= 0xd0) return bytes.readIntBE(this.take(1 << (head - 0xd0)), 1 << (head - 0xd0));
    if (head >= 0xcc) return this.#unsigned(1 << (head - 0xcc));
    if (head === 0xcb) return this.#float(bytes.readDoubleBE(this.take(8)), "float64");
    if (head === 0xca) return this.#float(bytes.readFloatBE(this.take(4)), "float32");
    if (head >= 0xc7) return this.#extension(this.#unsigned(1 << (head - 0xc7)));
    this.#kind = head >= 0xc4 ? "bin" : undefined;
    if (head >= 0xc4) return this.#base64(this.#unsigned(1 << (head - 0xc4)));
    if (head === 0xc1) throw this.fault("no value starts with c1", this.at - 1, { path: this.#path() });
    return head === 0xc0 ? null : head === 0xc3;
  }

  #unsigned(size: number): number {
    return this.bytes.readUIntBE(this.take(size), size);
  }

  #float(float: number, kind: Kind): JsonValue | undefined {
    this.#kind = kind;
    if (Number.isFinite(float)) return kind === "float32" ? fromFloat32(float) : fromDouble(float);
    if (this.#nonFinite === "fail" && this.#keyDepth === 0) this.#firstNonFinite ??= [String(float), this.#path()];
    return this.#nonFinite === "drop" ? undefined : null;
  }

  #text(length: number): string {
    const start = this.at;
    const paid = Math.min(length, this.end - start) * CHAR_BYTES;
    this.#budget.take(paid);
    this.#kind = "text";
    let text: string;
    try {
      text = this.text(length);
    } catch (thrown) {
      if (this.at === start) throw thrown;
      throw this.fault("a text is not UTF-8", start, {
        path: this.#path(),
        remedy: "Have the producer send bytes as bin; in Python, pack with use_bin_type=True.",
      });
    }
    this.#budget.take(Math.max(0, textBytes(text) - paid));
    return text;
  }

  #base64(length: number): string {
    this.#budget.take(Math.ceil(Math.min(length, this.end - this.at) / 3) * 4 * CHAR_BYTES);
    return this.base64(length);
  }

  #extension(length: number): JsonValue {
    const type = this.bytes.readInt8(this.take(1));
    const start = this.at;
    const time = type === TIMESTAMP_TYPE ? this.#timestamp(length) : undefined;
    this.#kind = time === undefined ? undefined : "timestamp";
    if (time !== undefined) return time;
    this.at = start;
    this.#budget.takeObjects(1, OBJECT_BYTES);
    return extensionObject(type, this.#base64(length));
  }

  /** Undefined outside the years that RFC 3339 has. */
  #timestamp(length: number): string | undefined {
    const { bytes } = this;
    const at = this.take(length);
    if (length !== 4 && length !== 8 && length !== 12)
      throw this.fault(`a timestamp has ${counted(length, "byte")}, not 4, 8 or 12`, at, { path: this.#path() });
    const first = bytes.readUInt32BE(at);
    const nanos = length === 4 ? 0 : length === 8 ? first >>> 2 : first;
    const high = length === 4 ? 0 : length === 8 ? first & 3 : bytes.readInt32BE(at + 4);
    const seconds = high * 2 ** 32 + bytes.readUInt32BE(at + length - 4);
    if (nanos > 999_999_999)
      throw this.fault("a timestamp has more nanoseconds than a second", at, { path: this.#path() });
    this.#budget.take(30 * CHAR_BYTES);
    return isInCalendar(Math.floor(seconds / DAY_SECONDS))
      ? `${writeClock(seconds)}${writeFraction(nanos)}Z`
      : undefined;
  }

  /** Adds a key for the members, which the caller takes off again. */
  #enter(count: number, form: Form | undefined): number {
    if (count > this.end - this.at) throw this.fault(`${count} values cannot fit the ${this.end - this.at} bytes left`);
    if (this.#keys.length >= this.#limits.depth) throw limitExceeded("The nesting depth", "depth", this.#limits);
    this.#budget.takeObjects(1);
    if (form) form.members = new Map();
    return this.#keys.push("") - 1;
  }

  #array(count: number, form: Form | undefined): JsonValue[] {
    const level = this.#enter(count, form);
    const items: JsonValue[] = [];
    for (let index = 0; index < count; index++) {
      const member = form && new Form();
      this.#keys[level] = index;
      items.push(this.#value(member) ?? null);
      if (member) form.members?.set(String(index), member);
    }
    this.#keys.pop();
    this.#kind = undefined;
    return items;
  }

  #map(count: number, form: Form | undefined): JsonObject {
    const level = this.#enter(count * 2, form);
    const object: JsonObject = {};
    let integers: Map<string, Buffer> | undefined;
    let dropped: Set<string> | undefined;
    const rename = (from: string, to: string): void => {
      this.#budget.takeKey(object, to);
      setOwn(object, to, object[from] as JsonValue);
      delete object[from];
      if (dropped?.delete(from)) dropped.add(to);
      const member = form?.members?.get(from);
      if (member) form?.members?.set(to, member).delete(from);
    };
    for (let index = 0; index < count; index++) {
      const start = this.at;
      this.#keys[level] = "";
      let key = this.#key();
      const isInteger = this.#kind === "integer";
      const twin = integers?.get(key);
      this.#keys[level] = key;
      if (isInteger ? twin : !twin && Object.hasOwn(object, key)) throw this.#repeated(start);
      if (isInteger) {
        const packed = this.bytes.subarray(start, this.at);
        this.#budget.take(MAP_ENTRY_BYTES + OBJECT_BYTES);
        integers = (integers ?? new Map()).set(key, packed);
        // Beside the text "1", the integer 1 gives way.
        if (Object.hasOwn(object, key)) key = packedKey(packed);
      } else if (twin) {
        if (Object.hasOwn(object, packedKey(twin))) throw this.#repeated(start);
        rename(key, packedKey(twin));
      }
      const member = form && new Form();
      this.#budget.takeKey(object, key);
      const value = this.#value(member);
      setOwn(object, key, value ?? null);
      if (value === undefined) dropped = (dropped ?? new Set<string>()).add(key);
      if (member) form.members?.set(key, Object.assign(member, { hasIntegerKey: isInteger }));
    }
    for (const key of dropped ?? []) delete object[key];
    if (extensionIn(object)) rename("$ext", packedKey(Buffer.from("\xa4$ext", "latin1")));
    if (form) form.isIntegerMap = integers?.size === count;
    this.#keys.pop();
    this.#kind = undefined;
    return object;
  }

  #key(): string {
    const start = this.at;
    this.#keyDepth++;
    const key = this.#value(undefined);
    this.#keyDepth--;
    if (this.#kind === "integer" || (this.#kind === "text" && !bytesOfKey(key as string))) return String(key);
    this.#budget.take((this.at - start) * 2 * CHAR_BYTES);
    return packedKey(this.bytes.subarray(start, this.at));
  }

  #repeated(at: number): Error {
    const remedy = "Have the producer write each key once, since readers differ on which value counts.";
    return this.fault("a map has the same key twice", at, { path: this.#path(), remedy });
  }

  #path(): string {
    return shorten(formatPointer(this.#keys), 500);
  }
}
