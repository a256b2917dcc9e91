import { parsePointer } from "../../json/pointer.ts";
import { isJsonObject, type JsonValue } from "../../json/value.ts";
import { below, type Misfit, missing, notAllowed } from "../../schemas/misfit.ts";
import { applicableNodes, itemNodes, propertyNodes } from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { requiredNames } from "../instances/demands.ts";

/** Each field that does not fit. Validation stops at the first, which would let one fault hide the others. */
export function misfitsOf(node: SchemaNode, value: JsonValue): Misfit[] {
  if (node.fits(value)) return [];
  if (node.rejectsAll) return [notAllowed()];
  const inner = innerMisfits(node, value);
  const violation = inner.length > 0 ? undefined : node.validate(value);
  if (!violation) return inner;
  const { path, message, expected, found } = violation;
  const subject = path || "The value";
  const complaint = message.startsWith(subject) ? message.slice(subject.length + 1) : undefined;
  return [{ keys: parsePointer(path), expected, found, complaint }];
}

function innerMisfits(node: SchemaNode, value: JsonValue): Misfit[] {
  const under = (key: string, nodes: SchemaNode[], member: JsonValue): Misfit[] =>
    nodes.flatMap((child) => misfitsOf(child, member)).map((misfit) => below([key], misfit));
  if (Array.isArray(value)) return value.flatMap((item, index) => under(String(index), itemNodes(node, index), item));
  if (!isJsonObject(value)) return [];
  return [
    ...[...requiredNames(applicableNodes(node))]
      .filter((name) => !Object.hasOwn(value, name))
      .map((name) => missing(name)),
    ...Object.entries(value).flatMap(([key, member]) => under(key, propertyNodes(node, key), member)),
  ];
}
