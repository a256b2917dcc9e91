import { Decimal } from "../../json/decimal.ts";
import { equalJson, isJsonNumber, isJsonObject, type JsonValue } from "../../json/value.ts";
import { cannotHoldAt, type Keys, keyWithin, type Origins, sentFinder } from "../origins.ts";
import { CLASS_KEY, type PhpMap, type PhpMember, type PhpScalar, type PhpValue } from "./php-reader.ts";

/** Writes migrated data as PHP's `serialize` would, with the types and visibilities of what was sent. */
export class PhpWriter {
  /** One of each class, for an object that a migration makes. */
  readonly #objects = new Map<string, PhpMap>();
  readonly #seen = new Set<PhpValue>();
  readonly #origins: Origins;
  readonly #sentAs: (keys: Keys) => PhpValue | undefined;
  readonly #rename: (name: string) => string;

  constructor(sent: PhpValue, origins: Origins, rename: (name: string) => string) {
    this.#origins = origins;
    this.#rename = rename;
    const sentAt = (source: Keys): PhpValue | undefined =>
      source.reduce<PhpValue | undefined>((outer, key) => asMap(outer)?.members.get(key)?.value, sent);
    this.#sentAs = sentFinder(origins, sentAt, (left, right) => typeOf(left) === typeOf(right));
    this.#note(sent);
  }

  /** `isFramework` tells the properties that say nothing about the visibility of a new one. Throws a FaultError. */
  map(
    className: string | undefined,
    entries: readonly [string, JsonValue][],
    sent: PhpMap | undefined,
    keys: Keys,
    isFramework = (_name: string): boolean => false,
  ): string {
    const others = [...(sent?.members ?? [])].flatMap(([name, member]) => (isFramework(name) ? [] : member));
    const [source] = this.#origins(keys).sources;
    // JSON objects put whole-number keys first, and a PHP array keeps its order.
    const order = new Map(Array.from(sent?.members.keys() ?? [], (name, at) => [name, at]));
    const isList =
      className === undefined && entries.every(([name], at) => name === String(at) && (order.get(name) ?? at) === at);
    const rank = ([name]: [string, JsonValue]): number => order.get(name) ?? order.size;
    const members = (isList ? entries : entries.toSorted((a, b) => rank(a) - rank(b))).map(([name, data]) => {
      const at = [...keys, name];
      if (className === undefined) return arrayKey(name) + this.#value(data, at);
      const member = sent?.members.get((source && keyWithin(source, this.#origins(at))) ?? name);
      const scope = member?.scope ?? scopeOf(others, at);
      const key = scope === "" ? name : `\0${scope === "*" ? scope : this.#rename(scope)}\0${name}`;
      return `s:${counted(key)};${this.#value(data, at)}`;
    });
    return `${className === undefined ? "a" : `O:${counted(className)}`}:${members.length}:{${members.join("")}}`;
  }

  #value(data: JsonValue, keys: Keys): string {
    if (data === null) return "N;";
    if (typeof data === "boolean") return `b:${Number(data)};`;
    const was = this.#sentAs(keys);
    if (!Array.isArray(data) && !isJsonObject(data)) return scalar(data, was && "kind" in was ? was : undefined, keys);
    const className = isJsonObject(data) && typeof data[CLASS_KEY] === "string" ? data[CLASS_KEY] : undefined;
    const sent = asMap(was);
    const entries = Object.entries(data).filter(([key]) => key !== CLASS_KEY);
    const isSame = className === undefined || sent?.className === className;
    const model = Array.isArray(data) ? undefined : isSame ? sent : (this.#objects.get(className) ?? sent);
    return this.map(className, entries, model, keys);
  }

  #note(value: PhpValue): void {
    if (this.#seen.has(value) || !("members" in value)) return;
    this.#seen.add(value);
    if (value.className !== undefined) this.#objects.set(value.className, value);
    for (const member of value.members.values()) this.#note(member.value);
  }
}

function asMap(value: PhpValue | undefined): PhpMap | undefined {
  return value && "members" in value ? value : undefined;
}

/** An object has its class with it as data. */
function typeOf(value: PhpValue): string {
  return "kind" in value ? `${value.kind} ${value.enumName}` : "map";
}

/** Laravel looks for a property under the visibility that its class declares, and leaves it unset otherwise. */
function scopeOf(models: readonly PhpMember[], keys: Keys): string {
  const [scope = "", ...others] = new Set(models.map((member) => member.scope));
  if (others.length > 0)
    refuse(keys, "to know the visibility of a new property, and those that were sent differ in theirs");
  return scope;
}

function scalar(data: JsonValue, like: PhpScalar | undefined, keys: Keys): string {
  if (!isJsonNumber(data))
    return like?.kind === "E" ? `E:${counted(`${like.enumName}:${data}`)};` : `s:${counted(data as string)};`;
  const number = new Decimal(String(data));
  const isInt = number.isInteger() && Math.abs(number.toNumber()) < 1e19 && isInt64(number.toBigInt());
  if (isInt && like?.kind !== "d") return `i:${number.toBigInt()};`;
  const isAsSent = like?.kind === "d" && equalJson(like.value, data);
  if (!isAsSent && !(Number.isFinite(number.toNumber()) && number.equals(number.toNumber())))
    refuse(keys, "numbers that an int or a float holds exactly");
  return `d:${isAsSent ? like.spelling : number};`;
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

function refuse(keys: Keys, expected: string): never {
  return cannotHoldAt(keys, "PHP", expected);
}
