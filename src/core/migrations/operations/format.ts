import { z } from "zod";
import { getOwn, isJsonNumber, isJsonObject } from "../../json/value.ts";
import { defineOperation } from "../operation.ts";
import { atPath, pathShape, StepError } from "../paths.ts";

const PLACEHOLDER = /\{([^{}]+)\}/g;

/** An object to one string. Every field must be in the template, so that none is lost. */
export const format = defineOperation(
  "format",
  z.strictObject({ path: pathShape, template: z.string() }),
  ({ path, template }) => {
    const names = new Set([...template.matchAll(PLACEHOLDER)].map(([, name]) => name));
    const up = atPath(path, (object) => {
      if (!isJsonObject(object) || Object.keys(object).some((key) => !names.has(key))) {
        throw new StepError(`an object with only ${[...names].join(", ")}`, object);
      }
      return template.replace(PLACEHOLDER, (_written, name: string) => {
        const value = getOwn(object, name);
        if (typeof value !== "string" && !isJsonNumber(value)) throw new StepError("a string or number", value, [name]);
        return String(value);
      });
    });
    return { path, moves: [], up, down: "the text cannot be taken apart with certainty; use call with an inverse" };
  },
);
