import { z } from "zod";
import { currentBudget } from "../../json/budget.ts";
import { previewJson } from "../../json/stringify.ts";
import { getOwn, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { defineOperation, inverseOf } from "../operation.ts";
import { atPath, pathShape, refuseUnknown, StepError, without } from "../paths.ts";

const fieldsShape = z.strictObject({
  path: pathShape,
  key: z.string().optional(),
  value: z.string().optional(),
  keepKey: z.boolean().optional(),
});

export const UNREPEATED_KEY = "an item with a key that is not repeated";

/** How one member of a map is written as an item of a list. */
interface Layout {
  /** Throws a StepError when the item could not give the member back. */
  item(key: string, member: JsonValue): JsonObject;
  /** Undefined when the item holds no member, or more than one. */
  member(item: JsonObject): JsonValue | undefined;
  /** What an item must have. */
  expected: string;
}

export const toEntries = defineOperation("toEntries", fieldsShape, ({ path, key: named, value, keepKey }) => {
  const keyField = named ?? "key";
  const valueField = value ?? (named === undefined ? "value" : undefined);
  if (keyField === valueField) throw new Error('"key" and "value" must name different fields');
  if (keepKey && valueField !== undefined) throw new Error('"keepKey" needs "key", and no "value"');
  const layout = valueField === undefined ? recordLayout(keyField, keepKey) : pairLayout(keyField, valueField);
  return {
    path,
    moves: [],
    swapsKeys: true,
    up: atPath(path, (object) => {
      // PHP writes an empty map so.
      if (Array.isArray(object) && object.length === 0) return object;
      if (!isJsonObject(object)) throw new StepError("an object", object);
      refuseUnknown(object);
      const keys = Object.keys(object);
      currentBudget().takeObjects(keys.length);
      return keys.map((key) => layout.item(key, object[key] as JsonValue));
    }),
    down: atPath(path, (items) => {
      if (!Array.isArray(items)) throw new StepError("an array", items);
      const object: JsonObject = {};
      for (const [index, item] of items.entries()) {
        const [key, member] = isJsonObject(item) ? [getOwn(item, keyField), layout.member(item)] : [];
        if (typeof key !== "string" || member === undefined)
          throw new StepError(layout.expected, item, [String(index)]);
        if (Object.hasOwn(object, key)) throw new StepError(UNREPEATED_KEY, item, [String(index)]);
        currentBudget().takeKey(object, key);
        setOwn(object, key, member);
      }
      return object;
    }),
  };
});

export const fromEntries = inverseOf("fromEntries", toEntries);

function pairLayout(keyField: string, valueField: string): Layout {
  return {
    item: (key, member) => ({ [keyField]: key, [valueField]: member }),
    member: (item) => (Object.keys(item).length === 2 ? getOwn(item, valueField) : undefined),
    expected: `an object with a text in ${previewJson(keyField)}, a ${previewJson(valueField)}, and nothing else`,
  };
}

/** The member is the item's other fields, or with `keepKey` the whole item. */
function recordLayout(keyField: string, keepKey = false): Layout {
  const field = previewJson(keyField);
  const expected = keepKey
    ? `an object whose ${field} is its key`
    : `an object without ${field}, unless "keepKey" is set`;
  return {
    item(key, member) {
      if (!isJsonObject(member) || getOwn(member, keyField) !== (keepKey ? key : undefined))
        throw new StepError(expected, member, [key]);
      return keepKey ? member : { [keyField]: key, ...member };
    },
    member: (item) => (keepKey ? item : without(item, keyField)),
    expected: `an object with a text in ${field}`,
  };
}
