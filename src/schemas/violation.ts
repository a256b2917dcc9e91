import type { ErrorObject } from "ajv";
import { formatPointer, parsePointer, valueAt } from "../json/pointer.ts";
import { previewJson, shorten } from "../json/stringify.ts";
import type { JsonValue } from "../json/value.ts";
import { BOUNDS, type ExactCheck, oneOf } from "./exact-checks.ts";
import type { Violation } from "./schema-node.ts";

export function describeErrors(errors: readonly ErrorObject[], data: JsonValue, checks: readonly ExactCheck[]): Violation {
  const last = errors.at(-1) as ErrorObject;
  const fitsNone = last.keyword === "anyOf" || (last.keyword === "oneOf" && !last.params.passingSchemas);
  const error = fitsNone ? errors.reduce((best, each) => (closeness(each) > closeness(best) ? each : best)) : last.keyword === "if" ? (errors[0] as ErrorObject) : last;
  const { missingProperty, additionalProperty, unevaluatedProperty } = error.params;
  const property: string | undefined = missingProperty ?? additionalProperty ?? unevaluatedProperty;
  const pointer = error.instancePath + (property === undefined ? "" : formatPointer([property]));
  const path = shorten(pointer, 500);
  const found = previewJson(valueAt(data, parsePointer(pointer)));
  const note = fitsNone ? " (no alternative fits; this is the nearest)" : "";
  if (missingProperty !== undefined) return { path, found, expected: "a value", message: `${path} is required${note}` };
  if (property !== undefined) return { path, found, expected: "no such field", message: `${path} is not allowed${note}` };
  const expected = expectation(error, checks);
  const demand = expected === undefined ? (error.message ?? "is not valid") : `must be ${expected}`;
  return { path, found, expected: expected ?? demand, message: `${path || "the message"} ${demand}, found ${found}${note}` };
}

/** A branch that failed on its type or discriminator was probably not the one meant. */
function closeness({ instancePath, keyword }: ErrorObject): number {
  if (keyword === "anyOf" || keyword === "oneOf") return -1;
  const depth = instancePath.split("/").length * 2;
  return keyword === "const" ? depth - 3 : keyword === "type" ? depth - 1 : depth;
}

function expectation({ keyword, schema }: ErrorObject, checks: readonly ExactCheck[]): string | undefined {
  if (keyword === "exactCheck") return checks[schema as number]?.expected;
  if (keyword === "type") return `of type ${[schema].flat().join(" or ")}`;
  if (keyword === "enum" || keyword === "const") return oneOf((keyword === "enum" ? schema : [schema]) as JsonValue[]);
  if (keyword === "false schema") return "absent";
  return BOUNDS[keyword] && `${BOUNDS[keyword][0]} ${schema}`;
}
