import { exactNumber, isDecimalText } from "../../json/decimal.ts";
import { parsePointer } from "../../json/pointer.ts";
import { stringifyJson } from "../../json/stringify.ts";
import { getOwn, type JsonObject, type JsonValue } from "../../json/value.ts";
import type { TypeVersion } from "../../registry/registry.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { madeNode } from "../instances/cases.ts";
import { inPlaceNodes } from "../instances/demands.ts";
import type { Hint } from "../instances/instance.ts";

const LIMIT = /^(?:min|max|exclusiveM|multipleOf$|pattern$)/;

const CONVERTIBLE: Record<string, JsonValue[]> = {
  string: ["1", "true", "2024-02-29T09:30:00Z"],
  decimal: ["1"],
  "date-time": ["2024-02-29T09:30:00Z"],
};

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
  const operations = crossed.flatMap(({ migration }) => migration?.up ?? []).map(({ operation }) => operation);
  const limits = limitsByField(target.schema);
  const hints = new Map<string, Hint>([...limits].map(([field, rivals]) => [field, { rivals }]));
  for (const operation of isUp ? operations.toReversed() : operations) {
    const field = fieldOf(operation.path ?? operation.from);
    if (operation.op === "rename" || operation.op === "move") {
      const newName = operation.op === "rename" ? String(operation.to) : fieldOf(operation.to);
      const [before, after] = isUp ? [field, newName] : [newName, field];
      hints.set(before, { ...hints.get(before), ...hints.get(after) });
    } else {
      hints.set(field, { ...hints.get(field), ...expectedBy(operation, isUp) });
    }
  }
  // A function may move a value to any field.
  const anywhere = operations.some(({ op }) => op === "call") ? [greatestSizes([...limits.values()].flat())] : [];
  return (field) => ({ ...hints.get(field), rivals: [...(hints.get(field)?.rivals ?? []), ...anywhere] });
}

function fieldOf(path: JsonValue | undefined): string {
  return (typeof path === "string" && parsePointer(path).findLast((key) => key !== "*")) || "";
}

function expectedBy(operation: JsonObject, isUp: boolean): Hint {
  const { op, values, from, to, separator } = operation;
  const table = Object.entries((values ?? {}) as JsonObject);
  const codes = table.flatMap(([code]) => (isDecimalText(code) ? [exactNumber(code), code] : [code]));
  const names = table.map(([, name]) => name);
  if (op === "enumToString" || op === "stringToEnum") {
    return { typical: (op === "enumToString") === isUp ? [...codes, ...names] : names, isExhaustive: true };
  }
  if (op === "mapValues") return { typical: isUp ? codes : names, isExhaustive: false };
  if (op === "convert") {
    const [read, written] = (isUp ? [from, to] : [to, from]).map(String) as [string, string];
    const choice = ["boolean", "date-time"].indexOf(written) + 1;
    return {
      typical: getOwn(CONVERTIBLE, read)
        ?.slice(read === "string" ? choice : 0)
        .slice(0, 1),
      isExhaustive: false,
    };
  }
  if (op === (isUp ? "split" : "join")) return { typical: [`1${separator}2`], isExhaustive: false };
  return {};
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
