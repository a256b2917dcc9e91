import { getOwn, type JsonValue } from "../../core/json/value.ts";
import {
  allowedTypes,
  type JsonType,
  ownPropertyNodes,
  tupleLength as ownTupleLength,
} from "../../core/schemas/navigate.ts";
import { matcherFor } from "../../core/schemas/patterns/matcher.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";

// What the own keywords of nodes that all apply to one value demand together.

type Nodes = readonly SchemaNode[];

/** Here `number` means a number with a fraction, so that every value has exactly one kind. */
export const KINDS: readonly JsonType[] = ["string", "integer", "number", "boolean", "object", "array", "null"];

export function kindsOf(nodes: Nodes): JsonType[] {
  return KINDS.filter((kind) => nodes.every((node) => allowedTypes(node).has(kind)));
}

/** The shortest `enum` or `const`. Its values may still fail other keywords. */
export function listedValues(nodes: Nodes): JsonValue[] | undefined {
  const lists = nodes.flatMap(({ keywords }) => {
    if (keywords.const !== undefined) return [[keywords.const]];
    return Array.isArray(keywords.enum) ? [keywords.enum] : [];
  });
  return lists.sort((a, b) => a.length - b.length)[0];
}

export function countRange(nodes: Nodes, of: "Length" | "Items" | "Properties"): [least: number, most: number] {
  return [
    Math.max(0, ...nodes.map(({ keywords }) => Number(keywords[`min${of}`] ?? 0))),
    Math.min(...nodes.map(({ keywords }) => Number(keywords[`max${of}`] ?? Number.POSITIVE_INFINITY))),
  ];
}

export function textsOf(nodes: Nodes, keyword: "pattern" | "format"): string[] {
  return [...new Set(nodes.map(({ keywords }) => keywords[keyword]).filter((text) => typeof text === "string"))];
}

/** The required names and `present`, with all the names that those bring with them. */
export function requiredNames(nodes: Nodes, present: readonly string[] = []): Set<string> {
  const names = new Set([...nodes.flatMap(({ keywords }) => (keywords.required ?? []) as string[]), ...present]);
  const tables = nodes.flatMap(({ keywords }) => (keywords.dependentRequired ?? []) as Record<string, string[]>[]);
  for (const name of names) for (const table of tables) for (const other of getOwn(table, name) ?? []) names.add(other);
  return names;
}

/** Every property name that the nodes mention. */
export function declaredNames(nodes: Nodes): string[] {
  const names = nodes.flatMap(({ properties, keywords }) => [
    ...(properties?.keys() ?? []),
    ...Object.keys(keywords.dependentRequired ?? {}),
  ]);
  return [...new Set([...names, ...requiredNames(nodes, names)])];
}

export function namePatterns(nodes: Nodes): string[] {
  return [...new Set(nodes.flatMap(({ patternProperties }) => [...(patternProperties?.keys() ?? [])]))];
}

/** The schemas that are sure to apply to a property. */
export function memberNodes(nodes: Nodes, name: string): SchemaNode[] {
  return nodes.flatMap((node) => {
    const rest = unevaluatedRest(node, (part) => mentions(part, name));
    return rest ? [rest] : ownPropertyNodes(node, name);
  });
}

export function mentions(node: SchemaNode, name: string): boolean {
  return node.properties?.has(name) || namePatterns([node]).some((pattern) => matcherFor(pattern).test(name));
}

/** The node's `unevaluatedProperties`, when nothing that may apply with it can evaluate the property in question. */
export function unevaluatedRest(node: SchemaNode, mayMention: (part: SchemaNode) => boolean): SchemaNode | undefined {
  const mayEvaluate = (part: SchemaNode): boolean =>
    mayMention(part) || Boolean(part.additionalProperties || (part !== node && part.unevaluatedProperties));
  return node.unevaluatedProperties && !inPlaceNodes(node).some(mayEvaluate) ? node.unevaluatedProperties : undefined;
}

/** The schemas that are sure to apply to an item. */
export function elementNodes(nodes: Nodes, index: number): SchemaNode[] {
  return nodes.flatMap((node) => {
    const mayEvaluate = (part: SchemaNode): boolean =>
      Boolean(part.prefixItems?.[index] || part.items || part.contains || (part !== node && part.unevaluatedItems));
    if (node.unevaluatedItems && !inPlaceNodes(node).some(mayEvaluate)) return node.unevaluatedItems;
    return node.prefixItems?.[index] ?? node.items ?? [];
  });
}

/** From this index on, all items have the same schemas. */
export function tupleLength(nodes: Nodes): number {
  return ownTupleLength(nodes.flatMap(inPlaceNodes));
}

const inPlaceByNode = new WeakMap<SchemaNode, Nodes>();

/** The node, and all that may judge the same value through it. */
export function inPlaceNodes(node: SchemaNode): Nodes {
  const known = inPlaceByNode.get(node);
  if (known) return known;
  const found = new Set([node]);
  for (const each of found) {
    const { ref, allOf = [], anyOf = [], oneOf = [], dependentSchemas } = each;
    const conditions = [each.not, each.if, each.then, each.else, ...(dependentSchemas?.values() ?? [])];
    for (const part of [ref, ...allOf, ...anyOf, ...oneOf, ...conditions]) if (part) found.add(part);
  }
  inPlaceByNode.set(node, [...found]);
  return [...found];
}
