import { isJsonNumber, isJsonObject, type JsonValue } from "../../json/value.ts";
import { ownPropertyNodes, typeOf } from "../../schemas/navigate.ts";
import { matcherFor } from "../../schemas/patterns/matcher.ts";
import {
  BOUNDS,
  type BoundName,
  boundRule,
  choiceRule,
  formatRule,
  hasProperty,
  multipleRule,
  type Rule,
  requiredRule,
  uniqueRule,
} from "../../schemas/rules.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";

const rulesByNode = new WeakMap<SchemaNode, Rule[]>();
/** Instances share most of their parts, which need be judged only once. */
const lastPassed = new WeakMap<object, SchemaNode>();

/**
 * The verdict of `node.validate`, without compiling. Tooling asks about thousands of subschemas a few times each,
 * where compiling would take most of the time. A value must not change after it has been judged.
 */
export function fits(node: SchemaNode, value: JsonValue): boolean {
  if (typeof value !== "object" || value === null) return judge(node, value);
  if (lastPassed.get(value) === node) return true;
  if (!judge(node, value)) return false;
  lastPassed.set(value, node);
  return true;
}

function judge(node: SchemaNode, value: JsonValue): boolean {
  if (node.rejectsAll) return false;
  if (node.unevaluatedProperties || node.unevaluatedItems) return node.validate(value) === undefined;
  const type = typeOf(value);
  const allows = (name: JsonValue): boolean => name === type || (name === "number" && type === "integer");
  const { type: types } = node.keywords;
  if (types !== undefined && !(Array.isArray(types) ? types.some(allows) : allows(types))) return false;
  return rulesOf(node).every((rule) => !rule(value)) && fitsMembers(node, value) && fitsInPlace(node, value);
}

export function fitsAll(nodes: readonly SchemaNode[], value: JsonValue): boolean {
  return nodes.every((node) => fits(node, value));
}

export function matches(pattern: string, text: string): boolean {
  return matcherFor(pattern).test(text);
}

function fitsMembers(node: SchemaNode, value: JsonValue): boolean {
  const { keywords, contains, propertyNames } = node;
  const isCounted = (name: string, count: number, least = 0): boolean =>
    count >= Number(keywords[`min${name}`] ?? least) && count <= Number(keywords[`max${name}`] ?? count);
  if (typeof value === "string") {
    const hasLimit = keywords.minLength !== undefined || keywords.maxLength !== undefined;
    if (hasLimit && !isCounted("Length", [...value].length)) return false;
    return typeof keywords.pattern !== "string" || matches(keywords.pattern, value);
  }
  if (Array.isArray(value)) {
    return (
      isCounted("Items", value.length) &&
      (!contains || isCounted("Contains", value.filter((item) => fits(contains, item)).length, 1)) &&
      value.every((item, index) => fitsIfGiven(node.prefixItems?.[index] ?? node.items, item))
    );
  }
  if (!isJsonObject(value)) return true;
  const keys = Object.keys(value);
  return (
    isCounted("Properties", keys.length) &&
    keys.every((key) => fitsIfGiven(propertyNames, key) && fitsAll(ownPropertyNodes(node, key), value[key] ?? null))
  );
}

function fitsInPlace(node: SchemaNode, value: JsonValue): boolean {
  const holds = (part: SchemaNode): boolean => fits(part, value);
  for (const [name, dependent] of node.dependentSchemas ?? []) {
    if (hasProperty(value, name) && !holds(dependent)) return false;
  }
  return (
    fitsIfGiven(node.ref, value) &&
    (node.allOf?.every(holds) ?? true) &&
    (node.anyOf?.some(holds) ?? true) &&
    (!node.oneOf || node.oneOf.filter(holds).length === 1) &&
    !(node.not && holds(node.not)) &&
    (!node.if || fitsIfGiven(holds(node.if) ? node.then : node.else, value))
  );
}

function fitsIfGiven(node: SchemaNode | undefined, value: JsonValue): boolean {
  return !node || fits(node, value);
}

function rulesOf(node: SchemaNode): Rule[] {
  const known = rulesByNode.get(node);
  if (known) return known;
  const { keywords } = node;
  const rules = [
    Array.isArray(keywords.enum) && choiceRule(keywords.enum),
    keywords.const !== undefined && choiceRule([keywords.const]),
    ...(Object.keys(BOUNDS) as BoundName[]).map((name) => {
      const bound = keywords[name];
      return isJsonNumber(bound) && boundRule(name, bound);
    }),
    isJsonNumber(keywords.multipleOf) && multipleRule(keywords.multipleOf),
    typeof keywords.format === "string" && formatRule(keywords.format),
    keywords.uniqueItems === true && uniqueRule,
    Array.isArray(keywords.required) && requiredRule(keywords.required as string[]),
    ...Object.entries(keywords.dependentRequired ?? {}).map(([name, names]) => requiredRule(names, name)),
  ].filter((rule) => typeof rule === "function");
  rulesByNode.set(node, rules);
  return rules;
}
