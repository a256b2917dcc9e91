import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { childPointer } from "../../core/schemas/keywords.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { isSameSchema } from "../diff/same.ts";
import { declaredNames, elementNodes, inPlaceNodes, memberNodes } from "../instances/demands.ts";

/** The fields of migrated data that the old schema declares and the new one lets through unseen: a forgotten rename. */
export function leftBehind(
  oldNodes: readonly SchemaNode[],
  newNodes: readonly SchemaNode[],
  data: JsonValue,
  path = "",
): string[] {
  if (!Array.isArray(data) && !isJsonObject(data)) return [];
  if (oldNodes.length + newNodes.length === 2 && isUnchanged(oldNodes[0], newNodes[0])) return [];
  const [before, after] = [oldNodes.flatMap(inPlaceNodes), newNodes.flatMap(inPlaceNodes)];
  if (before.length === 0 || after.length === 0) return [];
  if (Array.isArray(data)) {
    return data.flatMap((item, at) => leftBehind(elementNodes(before, at), elementNodes(after, at), item, `${path}/*`));
  }
  return Object.entries(data).flatMap(([key, member]) => {
    const [at, judges] = [childPointer(path, key), memberNodes(after, key)];
    if (judges.length > 0) return leftBehind(memberNodes(before, key), judges, member, at);
    const isDropped = before.some(({ properties }) => properties?.has(key)) && !declaredNames(after).includes(key);
    return isDropped && after.some(({ properties }) => properties) ? [at] : [];
  });
}

const comparisons = new WeakMap<SchemaNode, { to: SchemaNode; isSame: boolean }>();

function isUnchanged(from: SchemaNode | undefined, to: SchemaNode | undefined): boolean {
  if (!from || !to) return false;
  if (comparisons.get(from)?.to !== to) comparisons.set(from, { to, isSame: isSameSchema(from, to) });
  return comparisons.get(from)?.isSame === true;
}
