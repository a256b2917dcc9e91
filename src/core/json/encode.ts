import { Decimal } from "./decimal.ts";
import { numberText } from "./number-text.ts";
import { stringifyJson } from "./stringify.ts";
import type { JsonObject, JsonValue } from "./value.ts";

const SLAB_BYTES = 64 * 1024;
const MOST_GUESSED_BYTES = 4 * 1024 * 1024;
const NO_BYTES = Buffer.allocUnsafeSlow(0);
/** Longer text is copied faster natively than in a loop. */
const LONGEST_LOOPED = 64;
const NEEDS_ESCAPE = /[^ !#-[\]-\ud7ff\ue000-\uffff]/;
const MOST_KEYS = 4096;
const LONGEST_KEY = 64;
/** Always left free, for quotes, commas and the spare bytes of a key's last word. */
const SPARE = 8;

/** `"name":` as bytes, four at a time. */
interface Key {
  readonly name: string;
  readonly words: readonly number[];
  readonly length: number;
  /** The key that came after it last time. */
  next: Key | undefined;
}

class Encoder {
  /** Results are cut from one slab, as `Buffer.from` cuts them from its pool. */
  #slab: Buffer = NO_BYTES;
  #view = new DataView(this.#slab.buffer);
  #limit = -SPARE;
  #start = 0;
  #at = 0;
  #lastLength = 0;
  readonly #keys = new Map<string, Key>();
  #lastKey = this.#keyOf("") as Key;
  /** Set on meeting what only a user's code can put into data, such as a Date or undefined. */
  #isOdd = false;

  encode(data: JsonValue): Buffer {
    this.#at = this.#start;
    this.#isOdd = false;
    this.#value(data);
    const bytes = this.#isOdd ? Buffer.from(stringifyJson(data)) : this.#slab.subarray(this.#start, this.#at);
    this.#start = this.#at;
    this.#lastLength = bytes.length;
    // Small results must not keep a large slab alive.
    if (this.#slab.length > SLAB_BYTES) this.#use(NO_BYTES);
    return bytes;
  }

  #reserve(count: number): void {
    if (this.#at + count > this.#limit) this.#grow(count);
  }

  /** A result that outgrows a whole slab is likely to be as long as the last. */
  #grow(count: number): void {
    const written = this.#slab.subarray(this.#start, this.#at);
    const needed = written.length + count + SPARE;
    const likely = Math.min(this.#lastLength, MOST_GUESSED_BYTES) * 1.125;
    this.#use(Buffer.allocUnsafeSlow(needed <= SLAB_BYTES ? SLAB_BYTES : Math.ceil(Math.max(needed * 2, likely))));
    this.#at = written.copy(this.#slab);
  }

  #use(slab: Buffer): void {
    this.#slab = slab;
    this.#limit = slab.length - SPARE;
    this.#view = new DataView(slab.buffer);
    this.#start = 0;
  }

  #value(value: JsonValue): void {
    if (typeof value === "string") this.#string(value);
    else if (typeof value === "number" && (value | 0) === value && value >= 0) this.#digits(value);
    else if (typeof value === "number") this.#ascii(Number.isFinite(value) ? numberText(value) : "null");
    else if (typeof value === "boolean") this.#ascii(value ? "true" : "false");
    else if (value === null) this.#ascii("null");
    else if (Array.isArray(value)) this.#items(value);
    else if (value instanceof Decimal) this.#ascii(value.text);
    else if (value?.constructor === Object) this.#fields(value);
    else this.#isOdd = true;
  }

  #items(items: JsonValue[]): void {
    this.#byte(0x5b);
    for (let index = 0; index < items.length; index++) {
      if (index > 0) this.#byte(0x2c);
      this.#value(items[index] as JsonValue);
    }
    this.#byte(0x5d);
  }

  #fields(fields: JsonObject): void {
    let separator = 0x7b;
    for (const name in fields) {
      this.#name(separator, name);
      separator = 0x2c;
      this.#value(fields[name] as JsonValue);
    }
    if (separator === 0x7b) this.#byte(separator);
    this.#byte(0x7d);
  }

  #name(separator: number, name: string): void {
    let key = this.#lastKey.next;
    if (key === undefined || key.name !== name) {
      key = this.#keyOf(name);
      this.#lastKey.next = key;
    }
    if (key === undefined) {
      this.#byte(separator);
      this.#string(name);
      this.#byte(0x3a);
      return;
    }
    this.#lastKey = key;
    this.#reserve(key.length);
    const view = this.#view;
    const at = this.#at + 1;
    const { words } = key;
    view.setUint8(at - 1, separator);
    for (let index = 0; index < words.length; index++) view.setInt32(at + 4 * index, words[index] as number, true);
    this.#at = at + key.length;
  }

  /** Messages choose the names, so only so many are kept. */
  #keyOf(name: string): Key | undefined {
    let key = this.#keys.get(name);
    if (!key && this.#keys.size < MOST_KEYS && name.length <= LONGEST_KEY) {
      const bytes = Buffer.from(`${JSON.stringify(name)}:   `);
      const words = Array.from({ length: bytes.length >> 2 }, (_, index) => bytes.readInt32LE(4 * index));
      key = { name, words, length: bytes.length - 3, next: undefined };
      this.#keys.set(name, key);
    }
    return key;
  }

  #byte(byte: number): void {
    this.#reserve(0);
    this.#slab[this.#at++] = byte;
  }

  #digits(whole: number): void {
    let length = 1;
    for (let power = 10; power <= whole; power *= 10) length++;
    this.#reserve(length);
    const slab = this.#slab;
    const start = this.#at;
    for (let at = start + length - 1, rest = whole; at >= start; at--, rest = (rest / 10) | 0)
      slab[at] = 0x30 + (rest % 10);
    this.#at = start + length;
  }

  #ascii(text: string): void {
    this.#reserve(text.length);
    const slab = this.#slab;
    const at = this.#at;
    for (let index = 0; index < text.length; index++) slab[at + index] = text.charCodeAt(index);
    this.#at = at + text.length;
  }

  #string(text: string): void {
    if (text.length > LONGEST_LOOPED || !this.#tryPlainString(text)) this.#natively(text);
  }

  #tryPlainString(text: string): boolean {
    const { length } = text;
    this.#reserve(length);
    const slab = this.#slab;
    const at = this.#at + 1;
    for (let index = 0; index < length; index++) {
      const char = text.charCodeAt(index);
      if (char < 0x20 || char > 0x7e || char === 0x22 || char === 0x5c) return false;
      slab[at + index] = char;
    }
    slab[at - 1] = 0x22;
    slab[at + length] = 0x22;
    this.#at = at + length + 1;
    return true;
  }

  #natively(text: string): void {
    const escaped = NEEDS_ESCAPE.test(text) ? stringifyJson(text).slice(1, -1) : text;
    this.#reserve(3 * escaped.length);
    this.#slab[this.#at++] = 0x22;
    this.#at += this.#slab.write(escaped, this.#at);
    this.#slab[this.#at++] = 0x22;
  }
}

const encoder = new Encoder();

/** The UTF-8 of `stringifyJson(data)`, written with no text in between. */
export function encodeJson(data: JsonValue): Buffer {
  return encoder.encode(data);
}
