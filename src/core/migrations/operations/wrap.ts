import { z } from "zod";
import { currentBudget } from "../../json/budget.ts";
import { formatPointer } from "../../json/pointer.ts";
import { isJsonNumber, isJsonObject, type JsonValue } from "../../json/value.ts";
import { defineOperation, inverseOf } from "../operation.ts";
import { atPath, pathShape, StepError } from "../paths.ts";

export const wrap = defineOperation(
  "wrap",
  z.strictObject({ path: pathShape, key: z.string().optional() }),
  ({ path, key }) => ({
    path,
    moves: [{ from: path, to: path + formatPointer([key ?? "*"]) }],
    up: atPath(path, (value) => {
      if (typeof value === "object") currentBudget().takeObjects(1);
      return key === undefined ? [value] : { [key]: value };
    }),
    down: atPath(path, (value) => {
      if (key === undefined && Array.isArray(value) && value.length === 1) return value[0] as JsonValue;
      if (key !== undefined && isJsonObject(value) && Object.hasOwn(value, key) && Object.keys(value).length === 1)
        return value[key] as JsonValue;
      // MongoDB's relaxed form has a plain number where its canonical form has the digits as text.
      if (isJsonNumber(value) && /^\$number(?:Int|Long|Double|Decimal)$/.test(key ?? "")) return String(value);
      throw new StepError(
        key === undefined ? "an array of exactly one item" : `an object with "${key}" and nothing else`,
        value,
      );
    }),
  }),
);

export const unwrap = inverseOf("unwrap", wrap);
