import { isUtf8 } from "node:buffer";
import { FaultError } from "../../../base/fault.ts";
import { type Limits, limitExceeded } from "../../../base/limits.ts";
import { CHAR_BYTES, currentBudget, MAP_ENTRY_BYTES } from "../../json/budget.ts";
import { exactNumber, isDecimalText } from "../../json/decimal.ts";
import { formatPointer } from "../../json/pointer.ts";
import { shorten } from "../../json/stringify.ts";
import { type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";

/** The key under which an object's class is data, as for Jackson. */
export const CLASS_KEY = "@class";

/** A value of PHP's `serialize`. A class is only ever a name. */
export type PhpValue = PhpScalar | PhpMap;

export interface PhpScalar {
  /** Its letter: N, b, i, d, s or, for a case of an enum, E. */
  kind: string;
  value: JsonValue;
  enumName?: string;
  /** Of a float, which keeps the sign of -0. */
  spelling?: string;
}

/** An array or an object. */
export interface PhpMap {
  className: string | undefined;
  members: Map<string, PhpMember>;
  /** What it would take with each reference written out, in bytes and in levels. */
  size: number;
  height: number;
}

export interface PhpMember {
  /** `*` for a protected property, its class for a private one, and otherwise empty. */
  scope: string;
  value: PhpValue;
}

/** Throws a FaultError, which never quotes a value. */
export function readPhp(text: string, limits: Limits): PhpValue {
  currentBudget().take(text.length * CHAR_BYTES);
  return new Reader(Buffer.from(text), limits).whole();
}

/** A fresh copy. An array with the keys 0, 1, 2 and so on is a list. */
export function phpToJson(value: PhpValue): JsonValue {
  const budget = currentBudget();
  if (!("members" in value)) {
    budget.takeData(value.value);
    return value.value;
  }
  budget.takeObjects(1);
  const { className, members } = value;
  if (className === undefined && [...members.keys()].every((key, at) => key === String(at)))
    return Array.from(members.values(), (member) => phpToJson(member.value));
  const object: JsonObject = className === undefined ? {} : { [CLASS_KEY]: className };
  for (const [key, member] of members) {
    budget.takeKey(object, key);
    setOwn(object, key, phpToJson(member.value));
  }
  return object;
}

class Reader {
  readonly #bytes: Buffer;
  readonly #limits: Limits;
  /** What references count. A map's is empty until it ends. */
  readonly #slots: (PhpValue | undefined)[] = [];
  /** They lead to the value that is being read. */
  readonly #keys: string[] = [];
  #at = 0;
  /** What references have added to the text's length. */
  #copied = 0;

  constructor(bytes: Buffer, limits: Limits) {
    this.#bytes = bytes;
    this.#limits = limits;
  }

  whole(): PhpValue {
    const value = this.#value(1);
    if (this.#at < this.#bytes.length) throw this.#broken("the end of the text");
    return value;
  }

  #value(depth: number): PhpValue {
    const kind = String.fromCharCode(this.#bytes[this.#at] ?? 0);
    if (kind === "R") return this.#reference(depth);
    currentBudget().take(2 * MAP_ENTRY_BYTES);
    const slot = this.#slots.push(undefined) - 1;
    const value =
      kind === "r" ? this.#reference(depth) : kind === "a" || kind === "O" ? this.#map(kind, depth) : this.#scalar();
    this.#slots[slot] = value;
    return value;
  }

  #scalar(): PhpScalar {
    if (this.#take("N;")) return { kind: "N", value: null };
    if (this.#take("s:")) return { kind: "s", value: this.#text(";") };
    if (this.#take("E:")) {
      const [enumName, value = ""] = this.#text(";").split(":");
      return { kind: "E", value, enumName };
    }
    if (this.#take("b:")) return { kind: "b", value: this.#token(";", /^[01]$/, "0 or 1") === "1" };
    if (this.#take("i:")) return { kind: "i", value: exactNumber(this.#token(";", /^-?\d+$/, "a whole number")) };
    if (this.#take("d:")) {
      if (["INF;", "-INF;", "NAN;"].some((token) => this.#take(token))) throw this.#unreadable("INF or NAN");
      const spelling = this.#token(";", { test: isDecimalText }, "a number");
      return { kind: "d", value: exactNumber(spelling), spelling };
    }
    if (!this.#take("C:")) throw this.#broken("a value");
    throw this.#unreadable("an object that wrote itself through Serializable, in a form of its own");
  }

  #map(kind: string, depth: number): PhpMap {
    if (depth > this.#limits.depth) throw limitExceeded("The nesting depth", "depth", this.#limits);
    const start = this.#at + this.#copied;
    this.#expect(`${kind}:`);
    currentBudget().takeObjects(1);
    const className = kind === "O" ? this.#text(":") : undefined;
    const members = new Map<string, PhpMember>();
    let height = 0;
    const count = this.#count(":");
    this.#expect("{");
    while (members.size < count) {
      const key = this.#scalar();
      if (key.kind !== "i" && key.kind !== "s") throw this.#broken("a key before it");
      const written = String(key.value);
      const end = className !== undefined && written.startsWith("\0") ? written.lastIndexOf("\0") : -1;
      const name = written.slice(end + 1);
      this.#keys.push(name);
      if (name === CLASS_KEY) throw this.#unreadable(`a member named ${CLASS_KEY}`, "Give it another name.");
      if (members.has(name))
        throw this.#unreadable("two members of one name", "Rename one, such as a private property of a parent class.");
      const value = this.#value(depth + 1);
      this.#keys.pop();
      if ("members" in value) height = Math.max(height, value.height);
      members.set(name, { scope: written.slice(1, Math.max(end, 1)), value });
    }
    this.#expect("}");
    return { className, members, size: this.#at + this.#copied - start, height: height + 1 };
  }

  #reference(depth: number): PhpValue {
    this.#at++;
    this.#expect(":");
    const value = this.#slots[this.#count(";") - 1];
    if (!value) throw this.#unreadable("a reference to a value that holds it, or to none");
    this.#copied += "members" in value ? value.size : String(value.value).length;
    if (this.#copied > this.#limits.expandedBytes)
      throw limitExceeded("What the references in the PHP serialization stand for", "expandedBytes", this.#limits);
    if ("members" in value && depth + value.height - 1 > this.#limits.depth)
      throw limitExceeded("The nesting depth", "depth", this.#limits);
    return value;
  }

  /** Its length counts bytes. */
  #text(after: string): string {
    const length = this.#count(":");
    this.#expect('"');
    const bytes = this.#bytes.subarray(this.#at, this.#at + length);
    this.#at += bytes.length;
    if (!isUtf8(bytes)) throw this.#broken("a string to end between two characters");
    this.#expect(`"${after}`);
    return bytes.toString();
  }

  #count(end: string): number {
    return Number(this.#token(end, /^\d{1,10}$/, "a count"));
  }

  #token(end: string, form: Pick<RegExp, "test">, expected: string): string {
    const length = this.#bytes.subarray(this.#at, this.#at + 400).indexOf(end);
    const token = this.#bytes.toString("latin1", this.#at, this.#at + length);
    if (!form.test(token)) throw this.#broken(expected);
    this.#at += length + 1;
    return token;
  }

  #take(token: string): boolean {
    const isThere = this.#bytes.toString("latin1", this.#at, this.#at + token.length) === token;
    if (isThere) this.#at += token.length;
    return isThere;
  }

  #expect(token: string): void {
    if (!this.#take(token)) throw this.#broken(token.startsWith('"') ? "a string's quote" : "other punctuation");
  }

  #broken(expected: string): FaultError {
    return new FaultError(
      "UNDECODABLE",
      `The PHP serialization cannot be read at byte ${this.#at}: expected ${expected}`,
      {
        expected: "what PHP's serialize writes",
        remedy: "If the text was edited, correct the length before each changed string.",
      },
    );
  }

  #unreadable(what: string, remedy = "Have the job keep plain values in its place."): FaultError {
    const path = shorten(formatPointer(this.#keys), 500);
    return new FaultError(
      "UNDECODABLE",
      `The PHP serialization has ${what}${path && ` at ${path}`}, which JSON cannot hold`,
      {
        path,
        expected: "finite scalars, arrays, enums and objects with plain properties",
        remedy,
      },
    );
  }
}
