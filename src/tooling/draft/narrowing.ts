import { Decimal } from "../../core/json/decimal.ts";
import { previewJson } from "../../core/json/stringify.ts";
import { equalJson, isJsonNumber, type JsonObject, type JsonValue } from "../../core/json/value.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { isSameSchema } from "../diff/same.ts";
import { madeNode } from "../instances/cases.ts";
import { exampleForRule, exampleForValue } from "./examples.ts";
import type { Outline } from "./outline.ts";
import { type Example, type Keys, needsExpression } from "./step.ts";

const LEAST_INT_64 = new Decimal(-(2n ** 63n));
const MOST_INT_64 = new Decimal(2n ** 63n - 1n);
const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties", "minContains"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties", "maxContains"];
const EXACT_RULES = ["pattern", "format", "multipleOf", "uniqueItems", "dependentRequired"];
const SUBSCHEMA_RULES = [
  ...["not", "if", "then", "else", "contains", "propertyNames", "patternProperties", "dependentSchemas"],
  ...["unevaluatedProperties", "unevaluatedItems"],
] as (keyof SchemaNode)[];

/** Asks about each rule of `next` that `old` does not promise. Fields, items and types are judged elsewhere. */
export function narrowingSteps(old: Outline, next: Outline, keys: Keys): JsonObject[] {
  const rules: string[] = [];
  let example: Example | undefined;
  const isNew = (name: string, implies: (before: JsonValue, after: JsonValue) => boolean): void => {
    for (const after of next.nodes.flatMap(({ keywords }) => keywords[name] ?? [])) {
      const promised = old.nodes.some(({ keywords }) => keywords[name] !== undefined && implies(keywords[name], after));
      if (promised || isHarmless(name, after, old)) continue;
      rules.push(`${name} ${previewJson(after)}`);
      example ??= exampleForRule(name, after);
    }
  };
  for (const name of LOWER_BOUNDS) isNew(name, (before, after) => compare(before, after) >= 0);
  for (const name of UPPER_BOUNDS) isNew(name, (before, after) => compare(before, after) <= 0);
  for (const name of EXACT_RULES) isNew(name, equalJson);
  for (const name of SUBSCHEMA_RULES) {
    const alone = (node: SchemaNode): SchemaNode => madeNode({}, { [name]: node[name] });
    const kept = (node: SchemaNode): boolean => old.nodes.some((other) => isSameSchema(alone(other), alone(node)));
    if (next.nodes.some((node) => node[name] && !kept(node))) rules.push(name);
  }
  if (next.values && !old.values) rules.push(`only the values ${previewJson(next.values)}`);
  if (next.unions.some((union) => !keepsAlternatives(old, union))) rules.push("other alternatives");
  if (rules.length === 0) return [];
  const change = `Old values may break what is new here: ${rules.join(", ")}.`;
  return [needsExpression(keys, change, example ?? exampleForValue(next.type ? next : old))];
}

function isHarmless(name: string, value: JsonValue, old: Outline): boolean {
  const [least, most] = rangeOf(old);
  if (name === "minimum" || name === "maximum")
    return name === "minimum" ? compare(least, value) >= 0 : compare(most, value) <= 0;
  if (value === "int64" && compare(least, LEAST_INT_64) >= 0 && compare(most, MOST_INT_64) <= 0) return true;
  if (name !== "format") return value === false || (value === 0 && /^min[A-Z]/.test(name));
  if (value === "decimal") return old.type === "number" || old.type === "integer";
  return value === "float" || value === "double";
}

/** Of an integer, by its format or its bounds. Null where it has none. */
function rangeOf(old: Outline): [least: JsonValue, most: JsonValue] {
  if (old.keyword("format") === "int32") return [-(2 ** 31), 2 ** 31 - 1];
  if (old.keyword("format") === "int64") return [LEAST_INT_64, MOST_INT_64];
  return old.type === "integer" ? [old.keyword("minimum") ?? null, old.keyword("maximum") ?? null] : [null, null];
}

function keepsAlternatives(old: Outline, union: readonly SchemaNode[]): boolean {
  const isOffered = (branch: SchemaNode): boolean => union.some((each) => isSameSchema(branch, each));
  return old.unions.some((branches) => branches.every(isOffered)) || old.nodes.some(isOffered);
}

function compare(left: JsonValue, right: JsonValue): number {
  return isJsonNumber(left) && isJsonNumber(right) ? new Decimal(String(left)).compare(right) : Number.NaN;
}
