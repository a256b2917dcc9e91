import { getOwn, isJsonObject, type JsonValue } from "./value.ts";

export const ARRAY_INDEX = /^(?:0|[1-9]\d*)$/;

export const POINTER_SYNTAX = /^(?:\/(?:[^/~]|~[01])*)*$/;

/** The keys of a JSON Pointer; none for the empty pointer. */
export function parsePointer(pointer: string): string[] {
  return pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

export function formatPointer(keys: readonly (string | number)[]): string {
  return keys.map((key) => `/${String(key).replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");
}

export function valueAt(data: JsonValue | undefined, keys: readonly string[]): JsonValue | undefined {
  let value = data;
  for (const key of keys) {
    if (Array.isArray(value)) value = ARRAY_INDEX.test(key) ? value[Number(key)] : undefined;
    else if (isJsonObject(value)) value = getOwn(value, key);
    else return undefined;
  }
  return value;
}

/** Whether one is the other or lies within it. `*` matches any key. */
export function overlaps(left: readonly string[], right: readonly string[]): boolean {
  return left.every((key, index) => key === "*" || [key, "*", undefined].includes(right[index]));
}

/** The pointer with `*` for each array index. */
export function withoutIndexes(pointer: string): string {
  return pointer.replace(/\/\d+(?=\/|$)/g, "/*");
}

export function startsWithKeys(keys: readonly string[], start: readonly string[]): boolean {
  return start.every((key, at) => keys[at] === key);
}
