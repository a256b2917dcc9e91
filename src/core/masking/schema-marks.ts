import type { RegisteredType } from "../registry/registry.ts";
import { describingNodes, sameValueNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import type { Spot } from "./spot.ts";

/** Types that hold each other have more paths than can be listed. */
const MOST_VISITS = 5000;

const known = new WeakMap<RegisteredType, string[][]>();

/** The paths of the fields that a .proto or .avsc of the type marks itself. */
export function schemaMarks(type: RegisteredType): string[][] {
  if (!type.versions.some(({ schemaFile }) => schemaFile)) return [];
  const marks =
    known.get(type) ?? type.versions.flatMap(({ schema, schemaFile }) => (schemaFile ? marksIn(schema) : []));
  known.set(type, marks);
  return marks;
}

/** The paths of the schema's fields at which a mark ends, the shortest first. */
export function coveredPaths(root: SchemaNode, start: Spot): string[][] {
  const paths: string[][] = [];
  const places = [{ node: root, keys: [] as string[], spot: start, above: [] as SchemaNode[] }];
  for (const { node, keys, spot, above } of places) {
    const parts = sameValueNodes([node]).filter((part) => !above.includes(part));
    if (spot.isMarked) paths.push(keys);
    else if (places.length < MOST_VISITS)
      for (const [key, member] of parts.flatMap(membersOf))
        places.push({ node: member, keys: [...keys, key], spot: spot.member(key), above: [...above, ...parts] });
  }
  return paths;
}

function marksIn(root: SchemaNode): string[][] {
  const all = describingNodes([root]);
  if (!all.some(isMarked)) return [];
  const marks: string[][] = [];
  let visits = 0;
  // A mark covers every path that has its keys in order, so one that goes round a cycle need not be listed.
  const visit = (node: SchemaNode, keys: string[], above: readonly SchemaNode[]): void => {
    const parts = sameValueNodes([node]).filter((part) => !above.includes(part));
    if (parts.some(isMarked)) marks.push(keys.length > 0 ? keys : ["*"]);
    else if (++visits <= MOST_VISITS)
      for (const [key, member] of parts.flatMap(membersOf)) visit(member, [...keys, key], [...above, ...parts]);
  };
  visit(root, [], []);
  if (visits <= MOST_VISITS) return marks;
  // The name alone covers the field wherever it stands.
  const holdsMark = (node: SchemaNode): boolean =>
    sameValueNodes([node]).some(
      (part) => isMarked(part) || (!part.properties && membersOf(part).some(([, member]) => holdsMark(member))),
    );
  const names = all.flatMap(({ properties = [] }) =>
    [...properties].flatMap(([name, node]) => (holdsMark(node) ? name : [])),
  );
  return [...marks, ...names.map((name) => [name])];
}

function isMarked({ keywords }: SchemaNode): boolean {
  return keywords["x-sensitive"] === true;
}

export function membersOf({ properties, additionalProperties, items }: SchemaNode): [key: string, node: SchemaNode][] {
  const rest = [additionalProperties, items].filter((node) => node !== undefined);
  return [...(properties ?? []), ...rest.map((node): [string, SchemaNode] => ["*", node])];
}
