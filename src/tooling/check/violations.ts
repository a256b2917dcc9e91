import { parsePointer } from "../../core/json/pointer.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { applicableNodes, itemNodes, propertyNodes } from "../../core/schemas/navigate.ts";
import { below, missing, notAllowed, type RawViolation } from "../../core/schemas/raw-violation.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { requiredNames } from "../instances/demands.ts";

/** Each field that does not fit. Validation stops at the first, which would let one fault hide the others. */
export function violationsOf(node: SchemaNode, value: JsonValue): RawViolation[] {
  if (node.fits(value)) return [];
  if (node.rejectsAll) return [notAllowed()];
  const inner = innerViolations(node, value);
  const violation = inner.length > 0 ? undefined : node.validate(value);
  if (!violation) return inner;
  const { path, message, expected, found } = violation;
  const subject = path || "The value";
  const complaint = message.startsWith(subject) ? message.slice(subject.length + 1) : undefined;
  return [{ keys: parsePointer(path), expected, found, complaint }];
}

function innerViolations(node: SchemaNode, value: JsonValue): RawViolation[] {
  const under = (key: string, nodes: SchemaNode[], member: JsonValue): RawViolation[] =>
    nodes.flatMap((child) => violationsOf(child, member)).map((violation) => below([key], violation));
  if (Array.isArray(value)) return value.flatMap((item, index) => under(String(index), itemNodes(node, index), item));
  if (!isJsonObject(value)) return [];
  return [
    ...[...requiredNames(applicableNodes(node))]
      .filter((name) => !Object.hasOwn(value, name))
      .map((name) => missing(name)),
    ...Object.entries(value).flatMap(([key, member]) => under(key, propertyNodes(node, key), member)),
  ];
}
