import { z } from "zod";
import { currentBudget } from "../../json/budget.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { defineOperation, inverseOf } from "../operation.ts";
import { atPath, pathShape, StepError } from "../paths.ts";

export const toEntries = defineOperation("toEntries", z.strictObject({ path: pathShape }), ({ path }) => ({
  path,
  moves: [],
  swapsKeys: true,
  up: atPath(path, (object) => {
    if (!isJsonObject(object)) throw new StepError("an object", object);
    const keys = Object.keys(object);
    currentBudget().takeObjects(keys.length);
    return keys.map((key) => ({ key, value: object[key] as JsonValue }));
  }),
  down: atPath(path, (entries) => {
    if (!Array.isArray(entries)) throw new StepError("an array", entries);
    const object: JsonObject = {};
    for (const [index, entry] of entries.entries()) {
      const { key, value, ...others } = isJsonObject(entry) ? entry : ({} as JsonObject);
      if (
        typeof key !== "string" ||
        value === undefined ||
        Object.keys(others).length > 0 ||
        Object.hasOwn(object, key)
      ) {
        throw new StepError("a key that is not repeated, a value, and nothing else", entry, [String(index)]);
      }
      currentBudget().takeKey(object, key);
      setOwn(object, key, value);
    }
    return object;
  }),
}));

export const fromEntries = inverseOf("fromEntries", toEntries);
