import { z } from "zod";
import { currentBudget, OBJECT_BYTES, weigh } from "../../json/budget.ts";
import { cloneJson, equalJson, getOwn, type JsonValue, setOwn } from "../../json/value.ts";
import { defineOperation, type Transform } from "../operation.ts";
import { atField, fieldPathShape, valueShape, without } from "../paths.ts";

const withValue = z.strictObject({ path: fieldPathShape, value: valueShape });

/** The way down drops the field only while it holds the default. Any other value is real data, and stays. */
export const fillDefault = defineOperation("default", withValue, ({ path, value }) => ({
  path,
  moves: [],
  fills: true,
  up: write(path, value, false),
  down: atField(path, (parent, key) => (equalJson(getOwn(parent, key), value) ? without(parent, key) : parent)),
}));

export const set = defineOperation("set", withValue, ({ path, value }) => ({
  path,
  moves: [],
  up: write(path, value, true),
  down: "the old value is overwritten; put a remove with restore before a default",
}));

export const remove = defineOperation(
  "remove",
  z.strictObject({ path: fieldPathShape, restore: valueShape.optional() }),
  ({ path, restore }) => ({
    path,
    moves: [],
    removes: true,
    up: atField(path, (parent, key) => (Object.hasOwn(parent, key) ? without(parent, key) : parent)),
    down: restore === undefined ? 'the value is gone; give "restore"' : write(path, restore, false),
  }),
);

function write(path: string, value: JsonValue, overwrite: boolean): Transform {
  const { memory, objects } = weigh(value);
  return atField(path, (parent, key) => {
    if (!overwrite && Object.hasOwn(parent, key)) return parent;
    currentBudget().takeObjects(objects, memory - objects * OBJECT_BYTES);
    setOwn(parent, key, cloneJson(value));
    return parent;
  });
}
