import { z } from "zod";
import { POINTER_SYNTAX, parsePointer, valueAt } from "../json/pointer.ts";
import { previewJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { carryMark } from "../registry/mark.ts";
import type { Transform } from "./operation.ts";

export const pathShape = z.string().regex(POINTER_SYNTAX, "expected a JSON Pointer, such as /lines/*/sku");
export const fieldPathShape = pathShape.refine(
  (path) => path !== "" && !path.endsWith("/*"),
  "expected a pointer that ends in a field's name",
);
export const valueShape = z.custom<JsonValue>((value) => value !== undefined, "is required");

/** A value that a step cannot take. Each level adds its key on the way out. */
export class Refusal {
  readonly expected: string;
  readonly found: string;
  readonly keys: string[];

  constructor(expected: string, found: JsonValue | undefined, keys: readonly string[] = []) {
    this.expected = expected;
    this.found = previewJson(found);
    this.keys = [...keys];
  }
}

/** Replaces each value at `path`, where `*` is every element. Absent values are skipped and null stays null. */
export function atPath(path: string | readonly string[], change: Transform): Transform {
  const keys = typeof path === "string" ? parsePointer(path) : path;
  return keys.reduceRight<Transform>(
    (inner, key) => under(key, inner),
    (value) => (value === null ? null : change(value)),
  );
}

/** Calls `change` with each object that holds, or could hold, the field at `path`. It may return a replacement. */
export function atField(path: string, change: (parent: JsonObject, key: string) => JsonObject): Transform {
  const keys = parsePointer(path);
  const key = keys.pop() as string;
  return atPath(keys, (parent) => {
    if (Array.isArray(parent) && valueAt(parent, [key]) !== undefined)
      throw new Refusal("an object, since an array's items are no fields", parent);
    return isJsonObject(parent) ? change(parent, key) : parent;
  });
}

/** A copy without the field: `delete` would make the object slow for every later step. */
export function without(object: JsonObject, key: string): JsonObject {
  const copy: JsonObject = {};
  for (const each in object) if (each !== key) setOwn(copy, each, object[each] as JsonValue);
  return carryMark(object, copy);
}

function under(key: string, inner: Transform): Transform {
  const change = (members: JsonObject, member: string | number): void => {
    try {
      members[member] = inner(members[member] as JsonValue);
    } catch (thrown) {
      if (thrown instanceof Refusal) thrown.keys.unshift(String(member));
      throw thrown;
    }
  };
  return (container) => {
    if (Array.isArray(container)) {
      const items = container as unknown as JsonObject;
      if (key === "*") for (let index = 0; index < container.length; index++) change(items, index);
      else if (key !== "length" && Object.hasOwn(container, key)) change(items, key);
    } else if (isJsonObject(container)) {
      if (key === "*") for (const member in container) change(container, member);
      else if (Object.hasOwn(container, key)) change(container, key);
    }
    return container;
  };
}
