import { z } from "zod";
import { FaultError } from "../../../base/fault.ts";
import { currentBudget } from "../../json/budget.ts";
import { parseJson } from "../../json/parse.ts";
import { stringifyJson } from "../../json/stringify.ts";
import { holdsUnknown, UNKNOWN_KEY } from "../../json/unknown-fields.ts";
import { isJsonObject, type JsonValue } from "../../json/value.ts";
import { defineOperation, inverseOf } from "../operation.ts";
import { atPath, pathShape, refuseUnknown, StepError } from "../paths.ts";

export const parse = defineOperation("parse", z.strictObject({ path: pathShape }), ({ path }) => ({
  path,
  moves: [],
  swapsKeys: true,
  samples: { up: { values: ["{}"] } },
  up: atPath(path, parsed),
  down: atPath(path, (value) => {
    if (holdsUnknown(UNKNOWN_KEY)) refuseUnknownWithin(value, []);
    return stringifyJson(value);
  }),
}));

export const stringify = inverseOf("stringify", parse);

function refuseUnknownWithin(value: JsonValue, keys: string[]): void {
  if (isJsonObject(value)) refuseUnknown(value, keys);
  else if (!Array.isArray(value)) return;
  for (const [key, member] of Object.entries(value)) {
    keys.push(key);
    refuseUnknownWithin(member, keys);
    keys.pop();
  }
}

function parsed(text: JsonValue): JsonValue {
  try {
    if (typeof text === "string") return parseJson(text, currentBudget().limits);
  } catch (thrown) {
    if (!(thrown instanceof FaultError) || thrown.fault.code !== "UNDECODABLE") throw thrown;
  }
  throw new StepError("a string that holds JSON", text);
}
