import { Decimal, exactNumber } from "./decimal.ts";

/** JSON data. A number that a double would round is a Decimal. */
export type JsonValue = null | boolean | number | string | Decimal | JsonValue[] | JsonObject;

export interface JsonObject {
  [key: string]: JsonValue;
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Decimal);
}

export function isJsonNumber(value: unknown): value is number | Decimal {
  return typeof value === "number" || value instanceof Decimal;
}

/** Reads a key that may be named like an inherited member, such as `constructor`. */
export function getOwn<T>(object: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Writes a key that may be `__proto__`. */
export function setOwn<T>(object: Record<string, T>, key: string, value: T): void {
  if (key === "__proto__") {
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  } else {
    object[key] = value;
  }
}

export function cloneJson<T extends JsonValue>(value: T): T;
export function cloneJson(value: JsonValue): JsonValue {
  if (typeof value !== "object" || value === null || value instanceof Decimal) return value;
  if (Array.isArray(value)) return value.map(cloneJson);
  const copy = { ...value };
  for (const key in copy) {
    const member = copy[key] as JsonValue;
    if (typeof member === "object" && member !== null) copy[key] = cloneJson(member);
  }
  return copy;
}

/** Equality as JSON Schema has it: numbers by value, keys in any order. */
export function equalJson(left: JsonValue | undefined, right: JsonValue | undefined): boolean {
  if (left === right) return true;
  if (left instanceof Decimal) return isJsonNumber(right) && left.equals(right);
  if (right instanceof Decimal) return typeof left === "number" && right.equals(left);
  if (Array.isArray(left)) {
    return Array.isArray(right) && left.length === right.length && left.every((item, i) => equalJson(item, right[i]));
  }
  if (!isJsonObject(left) || !isJsonObject(right)) return false;
  const keys = Object.keys(left);
  return keys.length === Object.keys(right).length && keys.every((key) => equalJson(left[key], getOwn(right, key)));
}

export function holdsDecimal(value: JsonValue): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (value instanceof Decimal) return true;
  if (Array.isArray(value)) return value.some(holdsDecimal);
  for (const key in value) if (holdsDecimal(value[key] as JsonValue)) return true;
  return false;
}

/**
 * Copies what user code made into JSON data: bigint to a number, Date to ISO text, bytes to base64, Map to an object,
 * Set to an array. Throws a TypeError naming the path where `JSON.stringify` would silently write something else.
 */
export function toJsonValue(value: unknown, path = ""): JsonValue {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (value instanceof Decimal || (typeof value === "number" && Number.isFinite(value))) return value;
  if (typeof value === "bigint") return exactNumber(String(value));
  if (typeof value !== "object") throw noJsonForm(typeof value === "number" ? String(value) : typeof value, path);
  if (path.length > MAX_PATH_LENGTH) throw noJsonForm("a cycle", `${path.slice(0, 80)}…`);
  if (value instanceof Date && Number.isNaN(value.getTime())) throw noJsonForm("an invalid Date", path);
  if (value instanceof Promise) throw noJsonForm("a Promise", path);
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (Array.isArray(value) || value instanceof Set) {
    return Array.from(value, (item, index) => toJsonValue(item, `${path}/${index}`));
  }
  if ("toJSON" in value && typeof value.toJSON === "function") return toJsonValue(value.toJSON(), path);
  const copy: JsonObject = {};
  for (const [key, member] of value instanceof Map ? value : Object.entries(value)) {
    if (member !== undefined) setOwn(copy, String(key), toJsonValue(member, `${path}/${String(key).slice(0, 20)}`));
  }
  return copy;
}

/** Longer than any path within the depth limit, and reached by a cycle before the stack runs out. */
const MAX_PATH_LENGTH = 6000;

function noJsonForm(what: string, path: string): TypeError {
  return new TypeError(`${what} at ${path || "the top level"} has no JSON form`);
}
