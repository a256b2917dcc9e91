import { z } from "zod";
import { CHAR_BYTES, currentBudget } from "../json/budget.ts";
import { carryNestedType } from "../json/nested-type.ts";
import { ARRAY_INDEX, POINTER_SYNTAX, parsePointer } from "../json/pointer.ts";
import { previewJson } from "../json/stringify.ts";
import { DROP_UNKNOWN, holdsUnknown, UNKNOWN_KEY } from "../json/unknown-fields.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import type { Transform } from "./operation.ts";

export const pathShape = z.string().regex(POINTER_SYNTAX, "expected a JSON Pointer, such as /lines/*/sku");
export const fieldPathShape = pathShape.refine(
  (path) => path !== "" && !path.endsWith("/*"),
  "expected a pointer that ends in a field's name",
);
export const valueShape = z.custom<JsonValue>((value) => value !== undefined, "is required");

/** Thrown by a step for a value that it cannot take. `atPath` adds the keys that lead there, and the message fails as MIGRATION_FAILED. */
export class StepError {
  readonly expected: string;
  readonly found: string;
  readonly keys: string[];
  readonly remedy: string | undefined;

  /** `expected` completes "… must be". */
  constructor(expected: string, found: JsonValue | undefined, keys: readonly string[] = [], remedy?: string) {
    this.remedy = remedy;
    this.expected = expected;
    this.found = previewJson(found);
    this.keys = [...keys];
  }
}

/** Replaces each value at `path`, where `*` is every element. Absent values are skipped and null stays null. */
export function atPath(path: string | readonly string[], change: Transform): Transform {
  const keys = typeof path === "string" ? parsePointer(path) : path;
  if (keys.length === 0) return (value) => (value === null ? null : change(value));
  return keys.reduceRight(
    (inner, key) => (key === "*" ? underEach(inner) : under(key, inner)),
    keys.includes("*") ? paying(change) : change,
  );
}

/** Under a `*`, what a step makes of one scalar is multiplied by the message. A step that adds to an object pays itself. */
function paying(change: Transform): Transform {
  return (before) => {
    const after = change(before);
    if (typeof after === "string") {
      const added = after.length - (typeof before === "string" ? before.length : 0);
      if (added > 0) currentBudget().take(added * CHAR_BYTES);
    } else if (typeof after === "object" && after !== before && !Array.isArray(before) && !isJsonObject(before)) {
      currentBudget().takeData(after);
    }
    return after;
  };
}

/**
 * Calls `change` with each object that holds, or could hold, the field at `path`. It may return a replacement.
 * Where the path ends in a position of an array, `changeItem` gets that.
 */
export function atField(
  path: string,
  change: (parent: JsonObject, key: string) => JsonObject,
  changeItem: (items: JsonValue[], position: number) => unknown = refuseItem,
): Transform {
  const keys = parsePointer(path);
  const key = keys.pop() as string;
  const atParent: Transform = (parent) => {
    if (isJsonObject(parent)) return change(parent, key);
    if (Array.isArray(parent) && ARRAY_INDEX.test(key)) changeItem(parent, Number(key));
    return parent;
  };
  return keys.length === 0 ? atParent : atPath(keys, atParent);
}

function refuseItem(items: JsonValue[], position: number): void {
  if (position < items.length) throw new StepError("an object, since an array's items have no names; use move", items);
}

/** Throws unless an item can be put at `position` without leaving a gap. `keys` lead to the array. */
export function checkReaches(items: JsonValue[], position: number, keys: readonly string[] = []): void {
  if (position > items.length) throw new StepError(`an array with all items before position ${position}`, items, keys);
}

/** For a step that would make ordinary data of an object's unknown Protobuf fields. `keys` lead to the object. */
export function refuseUnknown(object: JsonObject, keys: readonly string[] = []): void {
  if (!holdsUnknown(UNKNOWN_KEY) || !Object.hasOwn(object, UNKNOWN_KEY)) return;
  const remedy = `Declare them in the .proto of the version that was sent, or ${DROP_UNKNOWN}.`;
  const expected = "absent, since unknown Protobuf fields would become data";
  throw new StepError(expected, object[UNKNOWN_KEY], [...keys, UNKNOWN_KEY], remedy);
}

/** A copy without the field: `delete` would make the object slow for every later step. */
export function without(object: JsonObject, key: string): JsonObject {
  const copy: JsonObject = {};
  for (const each in object) if (each !== key) setOwn(copy, each, object[each] as JsonValue);
  return carryNestedType(object, copy);
}

function under(key: string, inner: Transform): Transform {
  const isInherited = key in Object.prototype;
  return (container) => {
    const mayHoldKey = Array.isArray(container)
      ? key !== "length" && Object.hasOwn(container, key)
      : isJsonObject(container) && (!isInherited || Object.hasOwn(container, key));
    const member = mayHoldKey ? (container as JsonObject)[key] : undefined;
    if (member === undefined) return container;
    const changed = changedMember(key, member, inner);
    if (typeof member !== "object" || changed !== member) (container as JsonObject)[key] = changed;
    return container;
  };
}

function underEach(inner: Transform): Transform {
  return (container) => {
    if (Array.isArray(container)) {
      for (let index = 0; index < container.length; index++)
        container[index] = changedMember(index, container[index], inner);
    } else if (isJsonObject(container)) {
      for (const key in container) if (!holdsUnknown(key)) container[key] = changedMember(key, container[key], inner);
    }
    return container;
  };
}

function changedMember(key: string | number, member: JsonValue | undefined, change: Transform): JsonValue {
  try {
    return member === null ? null : change(member as JsonValue);
  } catch (thrown) {
    if (thrown instanceof StepError) thrown.keys.unshift(String(key));
    throw thrown;
  }
}
