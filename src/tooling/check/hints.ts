import { parsePointer } from "../../core/json/pointer.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import type { TypeVersion } from "../../core/registry/registry.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { madeNode } from "../instances/cases.ts";
import { inPlaceNodes } from "../instances/demands.ts";
import type { Hint } from "../instances/instance.ts";

const LIMIT = /^(?:min|max|exclusiveM|multipleOf$|pattern$)/;

/**
 * What the way from `source` to `target` tells about each field, by the name that the field has in `source`: values
 * that its steps expect, so that one field does not fail every instance, and the limits that it will have to meet.
 */
export function hintsFor(source: TypeVersion, target: TypeVersion): (field: string) => Hint {
  const isUp = source.index <= target.index;
  const crossed = source.type.versions.slice(
    Math.min(source.index, target.index) + 1,
    Math.max(source.index, target.index) + 1,
  );
  const steps = crossed.flatMap(({ migration }) => migration?.up ?? []).map(({ effects }) => effects);
  const limits = limitsByField(target.schema);
  const hints = new Map<string, Hint>([...limits].map(([field, rivals]) => [field, { rivals }]));
  for (const { path, moves = [], samples } of isUp ? steps.toReversed() : steps) {
    for (const { from, to } of moves) {
      const [before, after] = (isUp ? [from, to] : [to, from]).map(fieldOf) as [string, string];
      hints.set(before, { ...hints.get(before), ...hints.get(after) });
    }
    const taken = isUp ? samples?.up : samples?.down;
    if (taken)
      hints.set(fieldOf(path), {
        ...hints.get(fieldOf(path)),
        typical: taken.values,
        isExhaustive: taken.isExhaustive,
      });
  }
  // A step that does not say what it moves may take a value to any field.
  const anywhere = steps.some(({ moves }) => !moves) ? [greatestSizes([...limits.values()].flat())] : [];
  return (field) => ({ ...hints.get(field), rivals: [...(hints.get(field)?.rivals ?? []), ...anywhere] });
}

function fieldOf(path = ""): string {
  return parsePointer(path).findLast((key) => key !== "*") ?? "";
}

function limitsByField(root: SchemaNode): Map<string, SchemaNode[]> {
  const limits = new Map<string, Map<string, SchemaNode>>();
  const visited = new Map<SchemaNode, Set<string>>();
  const waiting: [SchemaNode, string][] = [[root, ""]];
  for (const [outer, field] of waiting) {
    for (const node of inPlaceNodes(outer)) {
      const fields = visited.get(node) ?? new Set();
      if (fields.has(field)) continue;
      visited.set(node, fields.add(field));
      const own = Object.entries(node.keywords).filter(([name]) => LIMIT.test(name));
      if (own.length > 0) limits.set(field, (limits.get(field) ?? new Map()).set(stringifyJson(own), node));
      for (const [name, child] of node.properties ?? []) waiting.push([child, name]);
      for (const child of [node.items, ...(node.prefixItems ?? [])]) if (child) waiting.push([child, field]);
      if (node.additionalProperties) waiting.push([node.additionalProperties, "extra"]);
    }
  }
  return new Map([...limits].map(([field, nodes]) => [field, [...nodes.values()]]));
}

function greatestSizes(nodes: readonly SchemaNode[]): SchemaNode {
  const greatest = (name: string): number => Math.max(-1, ...nodes.map(({ keywords }) => Number(keywords[name] ?? -1)));
  return madeNode({ maxLength: greatest("maxLength"), maxItems: greatest("maxItems") });
}
