import { z } from "zod";
import { currentBudget, OBJECT_BYTES, weigh } from "../../json/budget.ts";
import { cloneJson, equalJson, getOwn, type JsonValue, setOwn } from "../../json/value.ts";
import { defineOperation, type Transform } from "../operation.ts";
import { atField, checkReaches, fieldPathShape, valueShape, without } from "../paths.ts";

const withValue = z.strictObject({ path: fieldPathShape, value: valueShape });

/** The way down drops the field only while it holds the default. Any other value is real data, and stays. */
export const fillDefault = defineOperation("default", withValue, ({ path, value }) => ({
  path,
  moves: [],
  fills: true,
  up: write(path, value, "fill"),
  down: atField(
    path,
    (parent, key) => (equalJson(getOwn(parent, key), value) ? without(parent, key) : parent),
    (items, position) => position === items.length - 1 && equalJson(items[position], value) && items.pop(),
  ),
}));

export const set = defineOperation("set", withValue, ({ path, value }) => ({
  path,
  moves: [],
  up: write(path, value, "overwrite"),
  down: "the old value is overwritten; put a remove with restore before a default",
}));

export const remove = defineOperation(
  "remove",
  z.strictObject({ path: fieldPathShape, restore: valueShape.optional() }),
  ({ path, restore }) => ({
    path,
    moves: [],
    removes: true,
    up: atField(
      path,
      (parent, key) => (Object.hasOwn(parent, key) ? without(parent, key) : parent),
      (items, position) => items.splice(position, 1),
    ),
    down: restore === undefined ? 'the value is gone; give "restore"' : write(path, restore, "restore"),
  }),
);

function write(path: string, value: JsonValue, mode: "fill" | "overwrite" | "restore"): Transform {
  const { memory, objects } = weigh(value);
  const made = (): JsonValue => {
    currentBudget().takeObjects(objects, memory - objects * OBJECT_BYTES);
    return cloneJson(value);
  };
  return atField(
    path,
    (parent, key) => {
      if (mode === "overwrite" || !Object.hasOwn(parent, key)) setOwn(parent, key, made());
      return parent;
    },
    (items, position) => {
      if (mode === "restore") return position <= items.length && items.splice(position, 0, made());
      checkReaches(items, position);
      if (mode === "overwrite" || position === items.length) items[position] = made();
    },
  );
}
