import { Decimal } from "../../json/decimal.ts";
import { stringifyJson } from "../../json/stringify.ts";
import { equalJson, isJsonNumber, isJsonObject, type JsonValue } from "../../json/value.ts";
import { cannotHold } from "../convention.ts";
import { CLASS_KEY, type PhpMap, type PhpMember, type PhpScalar, type PhpValue, phpToJson } from "./php-reader.ts";

/** Writes migrated data as PHP's `serialize` would, with the types and visibilities of what was sent. */
export class PhpWriter {
  /** What was sent as each value, to know one that has been moved. */
  readonly #scalars = new Map<string, PhpScalar[]>();
  readonly #objects = new Map<string, PhpMap>();
  readonly #seen = new Set<PhpValue>();
  readonly #rename: (name: string) => string;

  constructor(sent: PhpValue, rename: (name: string) => string) {
    this.#rename = rename;
    this.#note(sent);
  }

  /** `there` is what was sent at the value's key. Throws a FaultError. */
  value(data: JsonValue, there: PhpValue | undefined): string {
    if (!Array.isArray(data) && !isJsonObject(data)) return scalar(data, this.#scalarFor(data, there));
    const className = isJsonObject(data) && typeof data[CLASS_KEY] === "string" ? data[CLASS_KEY] : undefined;
    const sent = there && "members" in there ? there : undefined;
    const entries = Object.entries(data).filter(([key]) => key !== CLASS_KEY);
    const isSame = className === undefined || sent?.className === className;
    return this.map(className, entries, isSame ? sent : (this.#objects.get(className) ?? sent));
  }

  /** `isFramework` tells the properties that say nothing about the visibility of a new one. */
  map(
    className: string | undefined,
    entries: readonly [string, JsonValue][],
    sent: PhpMap | undefined,
    isFramework = (_name: string): boolean => false,
  ): string {
    const before = [...(sent?.members ?? [])].filter(([name]) => !isFramework(name));
    const names = new Set(entries.map(([name]) => name));
    const gone = before.flatMap(([name, member]) => (names.has(name) ? [] : member));
    // JSON objects put whole-number keys first, and a PHP array keeps its order.
    const order = new Map(Array.from(sent?.members.keys() ?? [], (name, at) => [name, at]));
    const isList =
      className === undefined && entries.every(([name], at) => name === String(at) && (order.get(name) ?? at) === at);
    const rank = ([name]: [string, JsonValue]): number => order.get(name) ?? order.size;
    const members = (isList ? entries : entries.toSorted((a, b) => rank(a) - rank(b))).map(([name, data]) => {
      const there = sent?.members.get(name);
      if (className === undefined) return arrayKey(name) + this.value(data, there?.value);
      const renamed = there ? [there] : gone.filter(({ value }) => equalJson(phpToJson(value), data));
      const scope = scopeOf(renamed.length > 0 ? renamed : before.map(([, member]) => member));
      const key = scope === "" ? name : `\0${scope === "*" ? scope : this.#rename(scope)}\0${name}`;
      return `s:${counted(key)};${this.value(data, renamed.length === 1 ? renamed[0]?.value : undefined)}`;
    });
    return `${className === undefined ? "a" : `O:${counted(className)}`}:${members.length}:{${members.join("")}}`;
  }

  #scalarFor(data: JsonValue, there: PhpValue | undefined): PhpScalar | undefined {
    const own = there && !("members" in there) ? there : undefined;
    if (own && equalJson(own.value, data)) return own;
    const [first, ...others] = own ? [own] : (this.#scalars.get(stringifyJson(data)) ?? []);
    // PHP takes an int for a float, so only enums can go wrong.
    if (others.some(({ enumName }) => enumName !== first?.enumName))
      refuse("to know whether a moved value is an enum's case or a string, and both were sent");
    return others.every(({ kind }) => kind === first?.kind) ? first : undefined;
  }

  #note(value: PhpValue): void {
    if (this.#seen.has(value)) return;
    this.#seen.add(value);
    if ("members" in value) {
      if (value.className !== undefined) this.#objects.set(value.className, value);
      for (const member of value.members.values()) this.#note(member.value);
      return;
    }
    const key = stringifyJson(value.value);
    const alike = this.#scalars.get(key) ?? [];
    if (!alike.some(({ kind, enumName }) => kind === value.kind && enumName === value.enumName))
      this.#scalars.set(key, [...alike.slice(0, 2), value]);
  }
}

/** Laravel looks for a property under the visibility that its class declares, and leaves it unset otherwise. */
function scopeOf(models: readonly PhpMember[]): string {
  const [scope = "", ...others] = new Set(models.map((member) => member.scope));
  if (others.length > 0) refuse("to know the visibility of a new property, and those that were sent differ in theirs");
  return scope;
}

function scalar(data: JsonValue, like: PhpScalar | undefined): string {
  if (data === null) return "N;";
  if (typeof data === "boolean") return `b:${Number(data)};`;
  if (!isJsonNumber(data))
    return like?.kind === "E" ? `E:${counted(`${like.enumName}:${data}`)};` : `s:${counted(data as string)};`;
  const number = new Decimal(String(data));
  const isInt = number.isInteger() && Math.abs(number.toNumber()) < 1e19 && isInt64(number.toBigInt());
  if (isInt && like?.kind !== "d") return `i:${number.toBigInt()};`;
  const isAsSent = like?.kind === "d" && equalJson(like.value, data);
  if (!isAsSent && !(Number.isFinite(number.toNumber()) && number.equals(number.toNumber())))
    refuse("numbers that an int or a float holds exactly");
  return `d:${number};`;
}

function arrayKey(name: string): string {
  return /^(?:0|-?[1-9]\d{0,18})$/.test(name) && isInt64(BigInt(name)) ? `i:${name};` : `s:${counted(name)};`;
}

function isInt64(number: bigint): boolean {
  return BigInt.asIntN(64, number) === number;
}

function counted(text: string): string {
  return `${Buffer.byteLength(text)}:"${text}"`;
}

function refuse(expected: string): never {
  return cannotHold("PHP", expected, "Change the new version to suit, or give the destination another output.");
}
