import { Decimal } from "../../core/json/decimal.ts";
import { equalJson, type JsonValue } from "../../core/json/value.ts";
import { isNativeFile } from "../../core/schemas/native.ts";
import { type JsonType, typeOf } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { quoted } from "./syntax.ts";

/**
 * Whose view of a schema a type gives. `data` is the JSON itself, `input` what a producer takes, `fields` what a model
 * is given, and `plain` what a type with no model yields: JSON around the models of nested types.
 */
export type View = "data" | "input" | "fields" | "plain";

const REVIVED_AS: ReadonlyMap<unknown, string> = new Map([
  ["date-time", "Date"],
  ["int64", "bigint"],
  ["decimal", "Decimal"],
]);

export function hasRevivedFormat({ keywords }: SchemaNode): boolean {
  return REVIVED_AS.has(keywords.format);
}

/** The members of the union for the values of one scalar `type` that fit all of `nodes`. */
export function scalarTypes(type: JsonType, nodes: readonly SchemaNode[], view: View): string[] {
  const choices = fixedValues(nodes)?.filter((value) => typeOf(value) === type);
  if (choices?.length === 0) return [];
  if (type === "null") return ["null"];
  const revived = type === "boolean" ? undefined : REVIVED_AS.get(nodes.find(hasRevivedFormat)?.keywords.format);
  const applies = revived !== undefined && (type === "string" || revived !== "Date");
  if (applies && view === "fields") return [revived];
  const isNumeric = type === "integer" || type === "number";
  const beyond = nodes.some(goesBeyondDoubles)
    ? ["Decimal", ...(view === "fields" || view === "input" ? ["bigint"] : [])]
    : [];
  const general = isNumeric ? ["number", ...(applies ? ["Decimal"] : beyond)] : [type];
  const written = choices?.flatMap((value) => literal(value, view)) ?? general;
  return applies && view === "input" ? [...written, revived] : written;
}

/** A bound that only a Decimal holds, as that of Protobuf's uint64. */
export function goesBeyondDoubles({ keywords, file }: SchemaNode): boolean {
  return isNativeFile(file) && keywords.maximum instanceof Decimal;
}

/** What `const` and `enum` leave, or undefined when there is neither. */
function fixedValues(nodes: readonly SchemaNode[]): JsonValue[] | undefined {
  const lists = nodes.flatMap(({ keywords }) => [
    ...(keywords.const === undefined ? [] : [[keywords.const]]),
    ...(Array.isArray(keywords.enum) ? [keywords.enum] : []),
  ]);
  return lists[0]?.filter((value) => lists.every((list) => list.some((other) => equalJson(value, other))));
}

function literal(value: JsonValue, view: View): string[] {
  if (!(value instanceof Decimal)) return [typeof value === "string" ? quoted(value) : String(value)];
  return value.isInteger() && (view === "fields" || view === "input") ? ["bigint", "Decimal"] : ["Decimal"];
}
