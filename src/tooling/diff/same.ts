import { stringifyJson } from "../../core/json/stringify.ts";
import { equalJson, type JsonValue } from "../../core/json/value.ts";
import { isKeyword } from "../../core/schemas/keywords.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";

export const SINGLE_CHILDREN = [
  "ref",
  "additionalProperties",
  "unevaluatedProperties",
  "propertyNames",
  "items",
  "unevaluatedItems",
  "contains",
  "not",
  "if",
  "then",
  "else",
] as const;
export const MANY_CHILDREN = [
  "properties",
  "patternProperties",
  "dependentSchemas",
  "prefixItems",
  "allOf",
  "anyOf",
  "oneOf",
] as const;
const UNORDERED = new Set(["type", "enum", "required"]);

/** Whether two schemas make the same demands in the same way. Annotations and the order of keys do not count. */
export function isSameSchema(left: SchemaNode, right: SchemaNode): boolean {
  const paired = new Map<SchemaNode, Set<SchemaNode>>();
  const waiting = [[left, right] as const];
  for (const [one, other] of waiting) {
    const partners = paired.get(one) ?? new Set();
    if (one === other || partners.has(other)) continue;
    paired.set(one, partners.add(other));
    const names = new Set([...Object.keys(one.keywords), ...Object.keys(other.keywords)].filter(isKeyword));
    if (one.rejectsAll !== other.rejectsAll) return false;
    if (![...names].every((name) => isSameKeyword(name, one.keywords[name], other.keywords[name]))) return false;
    const [children, otherChildren] = [childrenOf(one), childrenOf(other)];
    if (children.size !== otherChildren.size) return false;
    for (const [place, child] of children) {
      const counterpart = otherChildren.get(place);
      if (!counterpart) return false;
      waiting.push([child, counterpart]);
    }
  }
  return true;
}

function isSameKeyword(name: string, left: JsonValue | undefined, right: JsonValue | undefined): boolean {
  if (!UNORDERED.has(name) || left === undefined || right === undefined) return equalJson(left, right);
  const [one, other] = [left, right].map((list) =>
    (Array.isArray(list) ? list : [list]).map((each) => stringifyJson(each)).sort(),
  );
  return equalJson(one, other);
}

function childrenOf(node: SchemaNode): Map<string, SchemaNode> {
  const children = new Map<string, SchemaNode>();
  for (const name of SINGLE_CHILDREN) if (node[name]) children.set(name, node[name]);
  for (const name of MANY_CHILDREN)
    for (const [key, child] of node[name]?.entries() ?? []) children.set(`${name} ${key}`, child);
  return children;
}
