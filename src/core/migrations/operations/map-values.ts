import { z } from "zod";
import { cloneJson, equalJson, getOwn, isJsonNumber, type JsonValue } from "../../json/value.ts";
import { spellingsOfKeys } from "../code-samples.ts";
import { defineOperation } from "../operation.ts";
import { atPath, pathShape, valueShape } from "../paths.ts";

/** A value that is not listed stays as it is, for the target schema to judge. */
export const mapValues = defineOperation(
  "mapValues",
  z.strictObject({ path: pathShape, values: z.record(z.string(), valueShape) }),
  ({ path, values }) => {
    const entries = Object.entries(values);
    const up = atPath(path, (value) => {
      const mapped = typeof value !== "object" || isJsonNumber(value) ? getOwn(values, String(value)) : undefined;
      return mapped === undefined ? value : cloneJson(mapped);
    });
    const oldValue = (value: JsonValue): string | undefined =>
      entries.find(([, mapped]) => equalJson(mapped, value))?.[0];
    const samples = { up: { values: spellingsOfKeys(values) }, down: { values: Object.values(values) } };
    const effects = { path, moves: [], samples };
    if (entries.some(([old, mapped]) => oldValue(mapped) !== old || mapped === null)) {
      return { ...effects, up, down: "several old values share a new one, or one becomes null" };
    }
    return { ...effects, up, down: atPath(path, (value) => oldValue(value) ?? value) };
  },
);
