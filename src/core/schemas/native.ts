// What the JSON Schema that stands for a .proto or .avsc says of values whose form in data is not their own.

import { allowedTypes, propertyNames, sameValueNodes } from "./navigate.ts";
import type { SchemaNode } from "./schema-node.ts";

export function isNativeFile(path: string): boolean {
  return /\.(?:proto|avsc)$/.test(path);
}

export function isNative({ file }: SchemaNode): boolean {
  return isNativeFile(file);
}

/** What the value is when it is a string. Undefined when it is never said to be one. */
export function stringKind(nodes: readonly SchemaNode[]): "bytes" | "string" | undefined {
  const all = sameValueNodes(nodes).map(({ keywords }) => keywords);
  if (all.some(({ contentEncoding, format }) => contentEncoding === "base64" || format === "byte")) return "bytes";
  return all.some(({ type }) => [type].flat().includes("string")) ? "string" : undefined;
}

/** The branches of an Avro union that are wrapped in their names, by those names. */
export function wrappedBranches(nodes: readonly SchemaNode[]): Map<string, SchemaNode> {
  const wrappers = sameValueNodes(nodes).filter((node) => node.keywords.maxProperties === 1 && isNative(node));
  return new Map(wrappers.flatMap(({ properties }) => [...(properties ?? [])]));
}

export interface Rewrapping {
  op: "wrap" | "unwrap";
  /** Of the branch that is most like the bare value. */
  key: string;
  branch: SchemaNode;
}

/** Set where one side has a value in a union's wrapper, and the other has a value of that type bare. */
export function rewrapping(old: readonly SchemaNode[], next: readonly SchemaNode[]): Rewrapping | undefined {
  const [before, after] = [wrappedBranches(old), wrappedBranches(next)];
  if (before.size > 0 === after.size > 0) return undefined;
  const [op, branches, bare] = before.size > 0 ? (["unwrap", before, next] as const) : (["wrap", after, old] as const);
  const fields = propertyNames(sameValueNodes(bare));
  if (bare.length === 0 || fields.some((name) => branches.has(name))) return undefined;
  const likeness = (branch: SchemaNode): number => {
    const own = propertyNames(sameValueNodes([branch]));
    const shared = own.filter((name) => fields.includes(name)).length;
    const isSameKind = stringKind([branch]) === stringKind(bare);
    return shared / (own.length + fields.length - shared || 1) + Number(isSameKind);
  };
  const [best] = [...branches]
    .filter(([, branch]) =>
      [...allowedTypes(branch)].some((type) => bare.every((node) => allowedTypes(node).has(type))),
    )
    .sort(([, left], [, right]) => likeness(right) - likeness(left));
  return best && { op, key: best[0], branch: best[1] };
}
