import type { SchemaNode } from "./schema-node.ts";

const verdicts = new WeakMap<SchemaNode, boolean>();

/** Whether the node is reached again through a schema that may visit one value twice, which doubles the work at each level. */
export function recursesWithForks(node: SchemaNode): boolean {
  let verdict = verdicts.get(node);
  if (verdict === undefined) {
    const forks = [...reachedFrom([node])].filter(mayVisitTwice);
    verdict = reachedFrom(forks).has(node);
    verdicts.set(node, verdict);
  }
  return verdict;
}

/** Through one step or more. */
function reachedFrom(roots: readonly SchemaNode[]): Set<SchemaNode> {
  const reached = new Set(roots.flatMap(subschemas));
  for (const node of reached) for (const child of subschemas(node)) reached.add(child);
  return reached;
}

function mayVisitTwice(node: SchemaNode): boolean {
  const ways = [
    node.ref,
    node.not,
    node.if,
    node.then,
    node.else,
    node.contains,
    node.properties ?? node.items ?? node.prefixItems ?? node.additionalProperties,
  ];
  const lists = [node.allOf, node.anyOf, node.oneOf, node.dependentSchemas?.values(), node.patternProperties?.values()];
  return [...ways.filter(Boolean), ...lists.flatMap((list) => [...(list ?? [])])].length > 1;
}

function subschemas(node: SchemaNode): SchemaNode[] {
  const { ref, not, then, contains, items, additionalProperties, unevaluatedItems, unevaluatedProperties } = node;
  const single = [
    ref,
    not,
    node.if,
    then,
    node.else,
    contains,
    items,
    additionalProperties,
    unevaluatedItems,
    unevaluatedProperties,
  ];
  const lists = [
    node.allOf,
    node.anyOf,
    node.oneOf,
    node.prefixItems,
    node.properties,
    node.patternProperties,
    node.dependentSchemas,
  ];
  return [...single.filter((each) => each !== undefined), ...lists.flatMap((list) => [...(list?.values() ?? [])])];
}
