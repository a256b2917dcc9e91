import { Decimal } from "../../core/json/decimal.ts";
import { previewJson } from "../../core/json/stringify.ts";
import { equalJson, isJsonNumber, type JsonObject, type JsonValue } from "../../core/json/value.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { isSameSchema } from "../diff/same.ts";
import { madeNode } from "../instances/cases.ts";
import { exampleForRule, exampleForValue } from "./examples.ts";
import type { Outline } from "./outline.ts";
import { type Example, type Keys, needsExpression } from "./step.ts";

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
  if (name !== "format") return value === false || (value === 0 && /^min[A-Z]/.test(name));
  if (value === "decimal") return old.type === "number" || old.type === "integer";
  return value === "float" || value === "double" || (value === "int64" && old.keyword("format") === "int32");
}

function keepsAlternatives(old: Outline, union: readonly SchemaNode[]): boolean {
  const isOffered = (branch: SchemaNode): boolean => union.some((each) => isSameSchema(branch, each));
  return old.unions.some((branches) => branches.every(isOffered)) || old.nodes.some(isOffered);
}

function compare(left: JsonValue, right: JsonValue): number {
  return isJsonNumber(left) && isJsonNumber(right) ? new Decimal(String(left)).compare(right) : Number.NaN;
}
