import { z } from "zod";
import { occurrences } from "../../../base/occurrences.ts";
import { currentBudget, OBJECT_BYTES, VALUE_BYTES } from "../../json/budget.ts";
import type { JsonValue } from "../../json/value.ts";
import { conversion } from "../conversions.ts";
import { defineOperation, inverseOf } from "../operation.ts";
import { atPath, pathShape, StepError } from "../paths.ts";

const fields = z.strictObject({
  path: pathShape,
  separator: z.string().min(1),
  items: z.enum(["string", "integer", "number", "decimal", "boolean"]).default("string"),
});

export const split = defineOperation("split", fields, ({ path, separator, items }) => {
  const read = items === "string" ? (text: JsonValue): JsonValue => text : conversion("string", items);
  const write = items === "string" ? read : conversion(items, "string");
  const partBytes = VALUE_BYTES + (items === "number" || items === "decimal" ? OBJECT_BYTES / 2 : 0);
  const partsOf = (text: string): string[] => (text === "" ? [] : text.split(separator));
  return {
    path,
    moves: [],
    samples: { up: { values: [`1${separator}2`] } },
    up: atPath(path, (value) => {
      if (typeof value !== "string") throw new StepError("a string", value);
      currentBudget().take(occurrences(value, separator) * partBytes);
      return partsOf(value).map((part) => read(items === "string" ? part : part.trim()));
    }),
    down: atPath(path, (value) => {
      if (!Array.isArray(value)) throw new StepError("an array", value);
      const parts = value.map(write);
      const text = parts.join(separator);
      const again = partsOf(text);
      if (again.length === parts.length && again.every((part, index) => part === parts[index])) return text;
      throw new StepError(
        `items of type ${items} that can be told apart when joined by ${JSON.stringify(separator)}`,
        value,
      );
    }),
  };
});

export const join = inverseOf("join", split);
