import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { madeNode } from "../instances/cases.ts";
import { memberNodes } from "../instances/demands.ts";
import type { Addition } from "./changes.ts";
import { Prover } from "./prover.ts";
import { MANY_CHILDREN, SINGLE_CHILDREN } from "./same.ts";

const ABSENT = madeNode({}, { rejectsAll: true });

/** The fields added to open objects, when it is proved that `after` accepts every old message that lacks them. */
export function onlyObstacles(
  before: SchemaNode,
  after: SchemaNode,
  additions: readonly Addition[],
): string[] | undefined {
  const open = additions.filter(({ parent, name }) => !memberNodes(parent, name).some(({ rejectsAll }) => rejectsAll));
  if (open.length === 0 || !new Prover().proves([lacking(before, open)], after)) return undefined;
  return [...new Set(open.map(({ path }) => path))];
}

/** A copy of the schema that refuses these fields. */
function lacking(root: SchemaNode, additions: readonly Addition[]): SchemaNode {
  const copies = new Map<SchemaNode, SchemaNode>();
  const copyOf = (node: SchemaNode): SchemaNode => {
    const copy = copies.get(node) ?? madeNode(node.keywords, { rejectsAll: node.rejectsAll });
    copies.set(node, copy);
    return copy;
  };
  const result = copyOf(root);
  for (const [node, copy] of copies) {
    for (const name of SINGLE_CHILDREN) if (node[name]) Object.assign(copy, { [name]: copyOf(node[name]) });
    for (const name of MANY_CHILDREN) {
      const children = node[name];
      if (!children) continue;
      const entries = [...children.entries()].map(([key, child]) => [key, copyOf(child)] as const);
      Object.assign(copy, { [name]: Array.isArray(children) ? entries.map(([, child]) => child) : new Map(entries) });
    }
    const refused = additions.filter(({ parent }) => parent[0] === node).map(({ name }) => [name, ABSENT] as const);
    if (refused.length > 0) Object.assign(copy, { properties: new Map([...(copy.properties ?? []), ...refused]) });
  }
  return result;
}
