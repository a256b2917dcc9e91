import { FaultError, messageOf } from "../base/fault.ts";
import { DEFAULT_LIMITS } from "../base/limits.ts";
import { Decimal } from "../core/json/decimal.ts";
import { formatPointer } from "../core/json/pointer.ts";
import { shorten } from "../core/json/stringify.ts";
import { type JsonObject, type JsonValue, setOwn, toJsonValue } from "../core/json/value.ts";
import { allowedTypes, applicableNodes, itemNodes, propertyNodes } from "../core/schemas/navigate.ts";
import type { SchemaNode } from "../core/schemas/schema-node.ts";

type Keys = readonly (string | number)[];

/** A program's value as JSON data, with each bigint, Decimal and Date spelled as `schema` wants. Throws a FaultError. */
export function toWireValue(value: unknown, schema: SchemaNode): JsonValue {
  return write(value, [schema], [], []);
}

function write(value: unknown, roots: readonly SchemaNode[], keys: Keys, decided: readonly unknown[]): JsonValue {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (keys.length > DEFAULT_LIMITS.depth) throw refusal(keys.slice(0, 8), "holds a cycle, or is nested too deeply");
  const nodes = [...new Set(roots.flatMap(applicableNodes))];
  const choice = nodes.flatMap(choicesOf).find(({ id }) => !decided.includes(id));
  if (!choice) return typeof value === "object" ? writeObject(value, nodes, keys) : writeScalar(value, nodes, keys);
  const rest = [...decided, choice.id];
  for (const branch of choice.branches) {
    const written = write(value, [...nodes, ...branch], keys, rest);
    if (choice.fits(written)) return written;
  }
  return write(value, nodes, keys, rest);
}

interface Choice {
  id: unknown;
  branches: SchemaNode[][];
  fits(written: JsonValue): boolean;
}

function choicesOf(node: SchemaNode): Choice[] {
  const lists = [node.oneOf, node.anyOf].filter((list) => list !== undefined);
  const choices = lists.map(
    (list): Choice => ({
      id: list,
      branches: list.map((branch) => [branch]),
      fits: (written) => list.some((branch) => branch.fits(written)),
    }),
  );
  if (!node.if) return choices;
  const { if: condition } = node;
  const fits = (written: JsonValue): boolean =>
    (condition.fits(written) ? node.then : node.else)?.fits(written) ?? true;
  return [...choices, { id: node, branches: [node.then, node.else].map((each) => (each ? [each] : [])), fits }];
}

function writeObject(value: object, nodes: readonly SchemaNode[], keys: Keys): JsonValue {
  if ([Decimal, Date, Uint8Array, Promise].some((kind) => value instanceof kind))
    return writeScalar(value, nodes, keys);
  if (Array.isArray(value) || value instanceof Set) {
    const nodesAt = (index: number): SchemaNode[] => nodes.flatMap((node) => itemNodes(node, index));
    return Array.from(value, (item, index) => write(item, nodesAt(index), [...keys, index], []));
  }
  const own: unknown = "toJSON" in value && typeof value.toJSON === "function" ? value.toJSON() : value;
  if (own !== value) return write(own, nodes, keys, []);
  const written: JsonObject = {};
  for (const [name, member] of value instanceof Map ? value : Object.entries(value)) {
    const key = String(name);
    const memberNodes = nodes.flatMap((node) => propertyNodes(node, key));
    if (member !== undefined) setOwn(written, key, write(member, memberNodes, [...keys, key], []));
  }
  return written;
}

function writeScalar(value: unknown, nodes: readonly SchemaNode[], keys: Keys): JsonValue {
  const hasFormat = (format: string): boolean => nodes.some(({ keywords }) => keywords.format === format);
  const isExact = typeof value === "bigint" || value instanceof Decimal;
  if (isExact && nodes.some((node) => allowedTypes(node).has("string") && !allowedTypes(node).has("integer"))) {
    return String(value);
  }
  if (Number.isInteger(value) && !Number.isSafeInteger(value) && nodes.some(wantsWholeNumber)) {
    throw refusal(keys, `is the number ${value}, which is past 2^53 and may have been rounded; pass a bigint`);
  }
  let written: JsonValue;
  try {
    written = toJsonValue(value);
  } catch (error) {
    throw refusal(keys, `cannot be sent: ${messageOf(error).replace(" at the top level", "")}`);
  }
  // Any other time of day stays whole, and fails validation: its day depends on a zone.
  return value instanceof Date && hasFormat("date") ? String(written).replace(/T00:00:00\.000Z$/, "") : written;
}

function wantsWholeNumber(node: SchemaNode): boolean {
  return node.keywords.format === "int64" || !allowedTypes(node).has("number");
}

function refusal(keys: Keys, complaint: string): FaultError {
  const path = shorten(formatPointer(keys), 500);
  return new FaultError("INVALID", `${path || "the message"} ${complaint}`, { path });
}
