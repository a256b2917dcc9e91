import { Decimal } from "../json/decimal.ts";
import type { JsonValue } from "../json/value.ts";
import { JSON_TYPES, type JsonType } from "./keywords.ts";
import { matcherFor } from "./patterns/matcher.ts";
import type { SchemaNode } from "./schema-node.ts";

export type { JsonType };

/** The node, then everything that always applies with it through `ref` and `allOf`. */
export function applicableNodes(node: SchemaNode): SchemaNode[] {
  const found = new Set([node]);
  for (const { ref, allOf = [] } of found) {
    if (ref) found.add(ref);
    for (const part of allOf) found.add(part);
  }
  return [...found];
}

/** Every schema that may describe the same value as `roots`: through `ref`, `allOf` and all alternatives. */
export function sameValueNodes(roots: readonly SchemaNode[]): SchemaNode[] {
  const found = new Set(roots);
  for (const { ref, allOf = [], anyOf = [], oneOf = [], then, else: otherwise } of found) {
    for (const part of [ref, ...allOf, ...anyOf, ...oneOf, then, otherwise]) if (part) found.add(part);
  }
  return [...found];
}

/** Every schema that may describe the value of `roots`, or any value within it. */
export function describingNodes(roots: readonly SchemaNode[]): SchemaNode[] {
  const found = new Set(sameValueNodes(roots));
  for (const { properties, patternProperties, additionalProperties, prefixItems = [], items } of found) {
    const members = [...(properties?.values() ?? []), ...(patternProperties?.values() ?? []), ...prefixItems];
    const rest = [additionalProperties, items].filter((each) => each !== undefined);
    for (const below of sameValueNodes([...members, ...rest])) found.add(below);
  }
  return [...found];
}

/** The schemas that always apply to property `key`. Their own `ref` and `allOf` are not unfolded. */
export function propertyNodes(node: SchemaNode, key: string): SchemaNode[] {
  return applicableNodes(node).flatMap((part) => ownPropertyNodes(part, key));
}

/** As `propertyNodes`, for the keywords of this one node. */
export function ownPropertyNodes(node: SchemaNode, key: string): SchemaNode[] {
  const declared = node.properties?.get(key);
  const found = declared ? [declared] : [];
  for (const [pattern, schema] of node.patternProperties ?? []) if (matcherFor(pattern).test(key)) found.push(schema);
  return found.length === 0 && node.additionalProperties ? [node.additionalProperties] : found;
}

/** The schemas that always apply to the item at `index`. Their own `ref` and `allOf` are not unfolded. */
export function itemNodes(node: SchemaNode, index: number): SchemaNode[] {
  return applicableNodes(node).flatMap(({ prefixItems, items }) => prefixItems?.[index] ?? items ?? []);
}

/** The names in the nodes' own `properties`, each once. */
export function propertyNames(nodes: readonly SchemaNode[]): string[] {
  return [...new Set(nodes.flatMap(({ properties }) => [...(properties?.keys() ?? [])]))];
}

/** The names that the nodes' own keywords declare or require, each with whether it is required. */
export function fieldsOf(nodes: readonly SchemaNode[]): Map<string, boolean> {
  const required = new Set(nodes.flatMap(({ keywords }) => (keywords.required ?? []) as string[]));
  return new Map([...propertyNames(nodes), ...required].map((name) => [name, required.has(name)]));
}

/** From this index on, the nodes' own keywords give all items the same schemas. */
export function tupleLength(nodes: readonly SchemaNode[]): number {
  return Math.max(0, ...nodes.map(({ prefixItems }) => prefixItems?.length ?? 0));
}

export function fitsAll(nodes: readonly SchemaNode[], value: JsonValue): boolean {
  return nodes.every((node) => node.fits(value));
}

/** Whether `value` fits what the schema always demands of the field at `keys`. */
export function fitsAt(schema: SchemaNode, keys: readonly string[], value: JsonValue): boolean {
  return fitsAll(
    keys.reduce((parents, key) => parents.flatMap((node) => propertyNodes(node, key)), [schema]),
    value,
  );
}

const typesByNode = new WeakMap<SchemaNode, ReadonlySet<JsonType>>();

/** The types that a fitting value may have. Wherever `number` is allowed, `integer` is too. */
export function allowedTypes(node: SchemaNode): ReadonlySet<JsonType> {
  let types = typesByNode.get(node);
  if (!types) {
    const limits = typeLimits(node);
    const allows = (type: JsonType): boolean =>
      limits.every((limit) => limit.includes(type) || (type === "integer" && limit.includes("number")));
    types = new Set(JSON_TYPES.filter(allows));
    typesByNode.set(node, types);
  }
  return types;
}

function typeLimits(node: SchemaNode): JsonType[][] {
  if (node.rejectsAll) return [[]];
  const { keywords, ref, allOf = [], anyOf, oneOf } = node;
  const limits = (ref ? [ref, ...allOf] : allOf).map((part) => [...allowedTypes(part)]);
  if (keywords.type !== undefined) limits.push([keywords.type].flat() as JsonType[]);
  if (keywords.const !== undefined) limits.push([typeOf(keywords.const)]);
  if (Array.isArray(keywords.enum)) limits.push(keywords.enum.map(typeOf));
  for (const branches of [anyOf, oneOf]) if (branches) limits.push(branches.flatMap((one) => [...allowedTypes(one)]));
  return limits;
}

/** The narrowest type of a value: `integer` for a whole number. */
export function typeOf(value: JsonValue): JsonType {
  if (value === null) return "null";
  if (value instanceof Decimal) return value.isInteger() ? "integer" : "number";
  if (Array.isArray(value)) return "array";
  return Number.isInteger(value) ? "integer" : (typeof value as JsonType);
}

/** Whether the schema takes values of the type, other than by an object's schema having left out its `type`. */
export function mayMean(schema: SchemaNode, type: "string" | "array"): boolean {
  const types = allowedTypes(schema);
  if (types.size < JSON_TYPES.length) return types.has(type);
  return fieldsOf(applicableNodes(schema)).size === 0;
}
