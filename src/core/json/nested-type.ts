import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "./value.ts";

// A nested object keeps its type under a symbol, from when its tag is read until it is built. Schemas and JSON do not
// see it. Code at this level only carries it along; `registry/nested-type.ts` says what it holds.
export const NESTED_TYPE = Symbol("nested type");
type Typed = { [NESTED_TYPE]?: object };

/** Until some message has a nested type, nothing needs to look for one. */
let isInUse = false;

/** A shallow copy with the type. Spreading keeps it; copying key by key needs `carryNestedType`. */
export function withNestedType(object: JsonObject, type: object): JsonObject {
  isInUse = true;
  return { ...object, [NESTED_TYPE]: type };
}

export function carryNestedType(from: object, to: JsonObject): JsonObject {
  const type = isInUse ? (from as Typed)[NESTED_TYPE] : undefined;
  if (type) (to as Typed)[NESTED_TYPE] = type;
  return to;
}

/** `to` is a deep copy of `from`. */
export function carryNestedTypes(from: unknown, to: JsonValue): JsonValue {
  if (!isInUse || typeof from !== "object" || from === null || !(Array.isArray(to) || isJsonObject(to))) return to;
  for (const [key, member] of Object.entries(to)) carryNestedTypes((from as Record<string, unknown>)[key], member);
  return Array.isArray(to) ? to : carryNestedType(from, to);
}

export function hasNestedType(value: unknown): boolean {
  return typeof value === "object" && value !== null && NESTED_TYPE in value;
}

export function dropNestedType(object: object): void {
  delete (object as Typed)[NESTED_TYPE];
}

export function holdsNestedType(value: JsonValue): boolean {
  if (!isInUse || !(Array.isArray(value) || isJsonObject(value))) return false;
  return NESTED_TYPE in value || Object.values(value).some(holdsNestedType);
}

export function withoutNestedTypes(value: JsonValue): JsonValue {
  if (Array.isArray(value)) return value.map(withoutNestedTypes);
  if (!isJsonObject(value)) return value;
  const copy: JsonObject = {};
  for (const key in value) setOwn(copy, key, withoutNestedTypes(value[key] as JsonValue));
  return copy;
}
