import { compilePattern } from "./keywords.ts";
import type { SchemaNode } from "./schema-node.ts";

/** The node, and all that always applies with it through `$ref` and `allOf`. */
export function applicableNodes(node: SchemaNode): SchemaNode[] {
  const nodes = new Set([node]);
  for (const { ref, allOf = [] } of nodes) for (const next of ref ? [ref, ...allOf] : allOf) nodes.add(next);
  return [...nodes];
}

export function propertyNodes(node: SchemaNode, key: string): SchemaNode[] {
  return applicableNodes(node).flatMap(({ properties, patternProperties = [], additionalProperties }) => {
    const byPattern = [...patternProperties].filter(([pattern]) => compilePattern(pattern).test(key)).map(([, each]) => each);
    const named = [properties?.get(key) ?? [], byPattern].flat();
    return named.length > 0 ? named : (additionalProperties ?? []);
  });
}

export function itemNodes(node: SchemaNode, index: number): SchemaNode[] {
  return applicableNodes(node).flatMap(({ prefixItems, items }) => prefixItems?.[index] ?? items ?? []);
}
