import { Decimal } from "../json/decimal.ts";
import { isJsonNumber, isJsonObject, type JsonValue } from "../json/value.ts";
import type { Draft } from "./drafts.ts";

export const JSON_TYPES = ["null", "boolean", "integer", "number", "string", "array", "object"];

type Rule = readonly [fits: (value: JsonValue) => boolean, expected: string];

const isNames = (value: JsonValue): boolean => Array.isArray(value) && value.every((name) => typeof name === "string");
const NUMBER: Rule = [isJsonNumber, "a number"];
const COUNT: Rule = [(value) => isJsonNumber(value) && new Decimal(String(value)).isInteger() && Number(value) >= 0, "a whole number, 0 or more"];
const BOOLEAN: Rule = [(value) => typeof value === "boolean", "true or false"];

/** The keywords that assert something and hold no subschema, with what their value must be. */
export const ASSERTIONS: ReadonlyMap<string, Rule> = new Map<string, Rule>([
  ["type", [(value) => [value].flat().length > 0 && [value].flat().every((name) => JSON_TYPES.includes(name as string)), `one or more of ${JSON_TYPES.join(", ")}`]],
  ["enum", [Array.isArray, "an array"]],
  ["const", [() => true, "a value"]],
  ["required", [isNames, "an array of property names"]],
  ["dependentRequired", [(value) => isJsonObject(value) && Object.values(value).every(isNames), "arrays of property names"]],
  ["multipleOf", [(value) => isJsonNumber(value) && new Decimal(String(value)).compare(0) > 0, "a number above 0"]],
  ["pattern", [(value) => typeof value === "string" && isPattern(value), "a regular expression"]],
  ["format", [(value) => typeof value === "string", "a string"]],
  ["uniqueItems", BOOLEAN],
  ...["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"].map((name): [string, Rule] => [name, NUMBER]),
  ...["Length", "Items", "Properties", "Contains"].flatMap((what): [string, Rule][] => [[`min${what}`, COUNT], [`max${what}`, COUNT]]),
]);

export const ONE_SCHEMA = ["additionalProperties", "unevaluatedProperties", "propertyNames", "items", "unevaluatedItems", "contains", "not", "if", "then", "else"] as const;
export const SCHEMA_LISTS = ["prefixItems", "allOf", "anyOf", "oneOf"] as const;
export const SCHEMA_MAPS = ["properties", "patternProperties", "dependentSchemas"] as const;

export const ANNOTATIONS = new Set(
  "id title description default examples example deprecated readOnly writeOnly nullable discriminator self contentMediaType contentEncoding contentSchema markdownDescription".split(" "),
);

/** Keywords that later drafts brought, and that a schema of an earlier one ignores. */
export const INTRODUCED_IN: ReadonlyMap<string, Draft> = new Map([
  ...["const", "contains", "propertyNames"].map((name): [string, Draft] => [name, 6]),
  ...["if", "then", "else"].map((name): [string, Draft] => [name, 7]),
  ...["unevaluatedProperties", "unevaluatedItems", "dependentSchemas", "dependentRequired", "minContains", "maxContains"].map((name): [string, Draft] => [name, 2019]),
  ["prefixItems", 2020],
]);

/** Unicode mode where the pattern allows it; many in the wild hold escapes such as `\-` that it refuses. */
export function compilePattern(pattern: string): RegExp {
  try {
    return new RegExp(pattern, "u");
  } catch {
    return new RegExp(pattern);
  }
}

export function isPattern(pattern: string): boolean {
  try {
    return Boolean(compilePattern(pattern));
  } catch {
    return false;
  }
}
