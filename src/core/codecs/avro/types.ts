import type { JsonValue } from "../../json/value.ts";

export const PRIMITIVES = ["null", "boolean", "int", "long", "float", "double", "bytes", "string"] as const;

/** The type that each logical type may annotate. */
export const LOGICAL_BASES = {
  decimal: ["bytes", "fixed"],
  "big-decimal": ["bytes"],
  uuid: ["string", "fixed"],
  duration: ["fixed"],
  date: ["int"],
  "time-millis": ["int"],
  "time-micros": ["long"],
  "timestamp-millis": ["long"],
  "timestamp-micros": ["long"],
  "timestamp-nanos": ["long"],
  "local-timestamp-millis": ["long"],
  "local-timestamp-micros": ["long"],
  "local-timestamp-nanos": ["long"],
} as const;

export interface DecimalType {
  logicalType: "decimal";
  precision: number;
  scale: number;
}

export type Logical = DecimalType | { logicalType: Exclude<keyof typeof LOGICAL_BASES, "decimal"> };

export interface Primitive {
  kind: (typeof PRIMITIVES)[number];
  logical?: Logical;
}

interface Markable {
  isSensitive?: boolean;
}

interface Named extends Markable {
  /** With its namespace, as are the aliases. */
  name: string;
  aliases: string[];
  doc?: string;
}

export interface FixedType extends Named {
  kind: "fixed";
  size: number;
  logical?: Logical;
}

export interface EnumType extends Named {
  kind: "enum";
  symbols: string[];
}

export interface RecordType extends Named {
  kind: "record";
  fields: Field[];
  /** Set when its values take no bytes. */
  isEmpty: boolean;
}

export interface Field {
  name: string;
  type: AvroType;
  doc?: string;
  /** As the schema writes it, which is not how data holds it. */
  default?: JsonValue;
  isSensitive: boolean;
}

export interface UnionType {
  kind: "union";
  branches: AvroType[];
}

export type NamedType = FixedType | EnumType | RecordType;

/** A named type is one object wherever it is used, so a recursive type is a cycle. */
export type AvroType = (Primitive | NamedType | UnionType | { kind: "array" | "map"; items: AvroType }) & Markable;

export type Look = "null" | "boolean" | "number" | "string" | "array" | "object";

export interface Branch {
  type: AvroType;
  look: Look;
  /** The key that its value is wrapped in, when the value alone would not tell the branch. */
  wrapper: string | undefined;
}

export function branchesOf({ branches }: UnionType): Branch[] {
  const counts = new Map<Look, number>();
  for (const look of branches.map(lookOf)) counts.set(look, (counts.get(look) ?? 0) + 1);
  const hasWrappers = counts.size < branches.length;
  return branches.map((type) => {
    const look = lookOf(type);
    // A wrapper is an object too.
    const isWrapped = counts.get(look) !== 1 || (hasWrappers && look === "object");
    return { type, look, wrapper: isWrapped ? nameOf(type) : undefined };
  });
}

export function nameOf(type: AvroType): string {
  return "name" in type ? type.name : type.kind;
}

export function logicalOf(type: AvroType): Logical | undefined {
  return "logical" in type ? type.logical : undefined;
}

export function takesNoBytes(type: AvroType): boolean {
  return type.kind === "null" || (type.kind === "fixed" && type.size === 0) || (type.kind === "record" && type.isEmpty);
}

function lookOf(type: AvroType): Look {
  const logical = logicalOf(type)?.logicalType;
  if (logical) return logical.endsWith("decimal") ? "number" : "string";
  const { kind } = type;
  if (kind === "null" || kind === "boolean" || kind === "array") return kind;
  if (kind === "record" || kind === "map") return "object";
  return kind === "int" || kind === "long" || kind === "float" || kind === "double" ? "number" : "string";
}
