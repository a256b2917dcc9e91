import { isJsonObject, type JsonValue } from "../../json/value.ts";
import { childPointer } from "../../schemas/keywords.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { declaredNames, elementNodes, inPlaceNodes, memberNodes } from "../instances/demands.ts";

/** The fields of migrated data that the old schema declares and the new one lets through unseen: a forgotten rename. */
export function leftBehind(
  oldNodes: readonly SchemaNode[],
  newNodes: readonly SchemaNode[],
  data: JsonValue,
  path = "",
): string[] {
  if (!Array.isArray(data) && !isJsonObject(data)) return [];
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
