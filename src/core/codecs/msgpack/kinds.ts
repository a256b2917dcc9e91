import type { Decimal } from "../../json/decimal.ts";
import type { JsonValue } from "../../json/value.ts";
import { ownPropertyNodes } from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { readInstant } from "../../time/instants.ts";
import { bigIntegerIn, bytesOf, toDouble, toFloat32, Unwritable } from "../binary/values.ts";
import type { Kind } from "./forms.ts";
import type { Past } from "./layout.ts";
import { LEAST_INTEGER, MOST_INTEGER } from "./packer.ts";

// Which of MessagePack's kinds a string or number is written as.

export type Schemas = readonly SchemaNode[];

const IN_UTC = /^\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(?:\.\d+)?(?:[Zz]|\+00:00)$/;

/** The schemas that describe this very value: of alternatives, the first that it fits. */
export function applying(roots: Schemas, value: JsonValue): Schemas {
  if (!roots.some((node) => node.ref ?? node.allOf ?? node.anyOf ?? node.oneOf ?? node.if)) return roots;
  const found = new Set(roots);
  for (const node of found) {
    const branches = [node.anyOf, node.oneOf].map((all) => all?.find((branch) => branch.fits(value)));
    const outcome = node.if && (node.if.fits(value) ? node.then : node.else);
    for (const part of [node.ref, ...(node.allOf ?? []), ...branches, outcome]) if (part) found.add(part);
  }
  return [...found];
}

export function memberSchemas(schemas: Schemas, key: string | number): Schemas {
  if (schemas.length === 0) return schemas;
  return schemas.flatMap((node) =>
    typeof key === "number" ? (node.prefixItems?.[key] ?? node.items ?? []) : ownPropertyNodes(node, key),
  );
}

export function wantsIntegerKeys(schemas: Schemas): boolean {
  return schemas.some(({ propertyNames }) => /^int(?:32|64)$/.test(String(propertyNames?.keywords.format)));
}

/** The kind that the value was sent as, if that still holds it, or else the schema's. Throws an Unwritable. */
export function kindOf(value: string | number | Decimal, schemas: Schemas, past: Past | undefined): Kind {
  const choose = (sent?: Kind): Kind =>
    typeof value === "string" ? kindOfString(value, schemas, sent, past?.bins) : kindOfNumber(value, schemas, sent);
  if (!past || past.kinds.size === 0) return choose();
  const [first, other] = new Set(Array.from(past.kinds, choose));
  if (!other) return first as Kind;
  throw new Unwritable(
    value,
    `a value that is known to have been sent as either ${first} or ${other}`,
    "Move it with rename, move or remove, which keep each value's kind, or give the destination another output.",
  );
}

function kindOfString(text: string, schemas: Schemas, sent: Kind | undefined, bins: Past["bins"]): Kind {
  if (sent === "text") return sent;
  // A word that a step has put in the place of bytes can be base64 by chance.
  if (sent === "bin" && (bins ? bins.has(text) : bytesOf(text))) return sent;
  if (sent === "timestamp" && instantOf(text) !== undefined) return sent;
  if (hasFormat(schemas, "byte") || schemas.some(({ keywords }) => keywords.contentEncoding === "base64")) return "bin";
  return hasFormat(schemas, "date-time") ? "timestamp" : "text";
}

function kindOfNumber(value: number | Decimal, schemas: Schemas, sent: Kind | undefined): Kind {
  // A strict consumer refuses 2.0 for an integer.
  if (schemas.some(({ keywords: { type } }) => isIntegerType([type].flat()))) return "integer";
  const isFloat = hasFormat(schemas, "double") || (typeof value !== "number" && /e/i.test(value.text));
  const stated = hasFormat(schemas, "float") ? "float32" : isFloat ? "float64" : "integer";
  const wanted = sent === "integer" || sent === "float32" || sent === "float64" ? sent : stated;
  if (wanted === "float32" && toFloat32(value) !== undefined) return wanted;
  if (wanted !== "integer" && toDouble(value) !== undefined) return "float64";
  return integerIn(value) === undefined || Object.is(value, -0) ? "float64" : "integer";
}

function isIntegerType(types: readonly unknown[]): boolean {
  return types.includes("integer") && !types.includes("number");
}

function hasFormat(schemas: Schemas, format: string): boolean {
  return schemas.some(({ keywords }) => keywords.format === format);
}

/** Undefined unless it is whole and has at most 64 bits. */
export function integerIn(value: number | Decimal): number | bigint | undefined {
  if (typeof value !== "number" || Math.abs(value) > Number.MAX_SAFE_INTEGER)
    return bigIntegerIn(value, LEAST_INTEGER, MOST_INTEGER);
  return Number.isInteger(value) ? value : undefined;
}

/** Nanoseconds since 1970. Undefined when a timestamp would lose something of the text, such as its offset. */
export function instantOf(text: string): bigint | undefined {
  return IN_UTC.test(text) ? readInstant(text) : undefined;
}
