import type { AnySchema, SchemaObject } from "ajv";
import { Decimal } from "../json/decimal.ts";
import { hasNestedType } from "../json/nested-type.ts";
import { isJsonNumber, type JsonValue } from "../json/value.ts";
import type { JsonType } from "./keywords.ts";
import { notAllowed } from "./raw-violation.ts";
import { recursesWithForks } from "./recursion.ts";
import {
  BOUNDS,
  type BoundName,
  boundRule,
  choiceRule,
  containsRule,
  decimalTypeRule,
  formatRule,
  hasProperty,
  isPrimitive,
  type Judge,
  multipleRule,
  type Rule,
  requiredRule,
  uniqueRule,
} from "./rules.ts";
import type { SchemaNode } from "./schema-node.ts";
import { unevaluatedRule } from "./unevaluated.ts";
import { branchesRule, isWide, propertiesRule } from "./wide.ts";

export interface DialectOptions {
  /** Whether the data may hold Decimals, which Ajv alone would take for objects. */
  readonly readsDecimals: boolean;
  readonly assertsFormats: boolean;
  /** Whether an object whose tag has picked its type may fit several alternatives of a `oneOf`. */
  readonly trustsNestedTypes: boolean;
  readonly judge: Judge;
  /** The key under which Ajv knows a referenced node. */
  keyOf(node: SchemaNode): string;
}

const COUNTS = "minLength maxLength minItems maxItems minProperties maxProperties".split(" ");
const MOST_CHOICES_INLINED = 16;

/** The node that each piece of written schema stands for. */
export const nodeOfSchema = new WeakMap<object, SchemaNode>();

/** Writes a node as draft-07 for Ajv, with two keywords of our own: `rules` (checks) and `when` (a predicate). */
export function toAjvSchema(node: SchemaNode, options: DialectOptions): AnySchema {
  if (node.rejectsAll) return { rules: [() => notAllowed()] };
  const write = (child: SchemaNode): AnySchema => toAjvSchema(child, options);
  const types = node.keywords.type === undefined ? undefined : ([node.keywords.type].flat() as JsonType[]);
  const own = { ...valueKeywords(node, options, false), ...arrayKeywords(node, write), ...objectKeywords(node, write) };
  if (isWide(node.properties?.size)) own.rules = [...(own.rules ?? []), propertiesRule(node, options.judge)];
  if (types) own.type = [...new Set(types)];
  const steps: SchemaObject[] = Object.keys(own).length > 0 ? [own] : [];
  const takesDecimal = types?.some((type) => type === "number" || type === "integer" || type === "object") ?? true;
  if (options.readsDecimals && takesDecimal && steps.length > 0) {
    const { rules = [] } = valueKeywords(node, options, true);
    steps[0] = conditional({ when: isDecimal }, { rules: types ? [decimalTypeRule(types), ...rules] : rules }, own);
  }
  const { ref } = node;
  if (ref && recursesWithForks(ref))
    steps.push({ rules: [(data: JsonValue) => options.judge.violationOnce(ref, data)] });
  else if (ref) steps.push({ $ref: options.keyOf(ref) });
  if (node.allOf) steps.push({ allOf: node.allOf.map(write) });
  for (const keyword of ["anyOf", "oneOf"] as const) {
    const branches = node[keyword];
    if (!branches) continue;
    if (options.trustsNestedTypes && keyword === "oneOf") {
      const [any, one] = [
        branchesRule("anyOf", branches, options.judge),
        branchesRule(keyword, branches, options.judge),
      ];
      steps.push({ rules: [(data: JsonValue) => (hasNestedType(data) ? any(data) : one(data))] });
    } else if (isWide(branches.length)) steps.push({ rules: [branchesRule(keyword, branches, options.judge)] });
    else steps.push({ [keyword]: branches.map(write) });
  }
  if (node.not) steps.push({ not: write(node.not) });
  if (node.if) steps.push(conditional(write(node.if), node.then && write(node.then), node.else && write(node.else)));
  for (const [name, dependent] of node.dependentSchemas ?? []) {
    steps.push(conditional({ when: (data: JsonValue) => hasProperty(data, name) }, write(dependent)));
  }
  if (node.unevaluatedProperties || node.unevaluatedItems)
    steps.push({ rules: [unevaluatedRule(node, options.judge)] });
  for (const step of [own, ...steps]) nodeOfSchema.set(step, node);
  return steps.length > 1 ? { allOf: steps } : (steps[0] ?? {});
}

function isDecimal(data: JsonValue): boolean {
  return data instanceof Decimal;
}

function conditional(condition: AnySchema, then: AnySchema = true, otherwise: AnySchema = true): SchemaObject {
  return { if: condition, then, else: otherwise };
}

function valueKeywords(node: SchemaNode, options: DialectOptions, forDecimal: boolean): SchemaObject {
  const { keywords } = node;
  const schema: SchemaObject = {};
  const rules: Rule[] = [];
  for (const choices of [keywords.enum, keywords.const === undefined ? undefined : [keywords.const]]) {
    if (!Array.isArray(choices)) continue;
    const isSimple = choices.length > 0 && choices.length <= MOST_CHOICES_INLINED && choices.every(isPrimitive);
    if (isSimple && !forDecimal && !schema.enum) schema.enum = choices;
    else rules.push(choiceRule(choices));
  }
  for (const name of Object.keys(BOUNDS) as BoundName[]) {
    const bound = keywords[name];
    if (typeof bound === "number" && !forDecimal) schema[name] = bound;
    else if (isJsonNumber(bound)) rules.push(boundRule(name, bound));
  }
  if (isJsonNumber(keywords.multipleOf)) rules.push(multipleRule(keywords.multipleOf));
  for (const name of COUNTS) if (keywords[name] !== undefined) schema[name] = Number(keywords[name]);
  if (keywords.pattern !== undefined) schema.pattern = keywords.pattern;
  const format = options.assertsFormats && typeof keywords.format === "string" && formatRule(keywords.format);
  if (format) rules.push(format);
  if (keywords.uniqueItems) rules.push(uniqueRule);
  if (node.contains) rules.push(containsRule(node.contains, keywords, options.judge));
  const required = (keywords.required ?? []) as string[];
  if (required.some(isMisread)) rules.push(requiredRule(required));
  else if (required.length > 0) schema.required = required;
  for (const [name, names] of Object.entries(keywords.dependentRequired ?? {})) rules.push(requiredRule(names, name));
  if (rules.length > 0) schema.rules = rules;
  return schema;
}

function arrayKeywords(node: SchemaNode, write: (child: SchemaNode) => AnySchema): SchemaObject {
  const schema: SchemaObject = {};
  const isTuple = Boolean(node.prefixItems?.length);
  if (isTuple) schema.items = node.prefixItems?.map(write);
  if (node.items) schema[isTuple ? "additionalItems" : "items"] = write(node.items);
  return schema;
}

function objectKeywords(node: SchemaNode, write: (child: SchemaNode) => AnySchema): SchemaObject {
  const schema: SchemaObject = {};
  if (node.propertyNames) schema.propertyNames = write(node.propertyNames);
  if (isWide(node.properties?.size)) return schema;
  const add = (keyword: string, key: string, child: SchemaNode): void => {
    schema[keyword] ??= {};
    // Ajv skips the key `__proto__`, and two patterns must not share a key.
    const isTaken = keyword === "patternProperties" && key in schema[keyword];
    if (isTaken) add(keyword, `(?:${key})`, child);
    else schema[keyword][key] = write(child);
  };
  for (const [name, child] of node.properties ?? []) {
    if (isMisread(name)) add("patternProperties", `^${name}$`, child);
    else add("properties", name, child);
  }
  for (const [pattern, child] of node.patternProperties ?? []) add("patternProperties", pattern, child);
  const rest = node.additionalProperties;
  if (rest) schema.additionalProperties = rest.rejectsAll ? false : write(rest);
  return schema;
}

/** Ajv finds `constructor` in every object, unless an option slows down all names; and it overlooks the empty name. */
function isMisread(name: string): boolean {
  return name === "" || name in Object.prototype;
}
