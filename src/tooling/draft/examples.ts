import { stringifyJson } from "../../core/json/stringify.ts";
import { isJsonNumber, type JsonValue } from "../../core/json/value.ts";
import type { Outline } from "./outline.ts";
import { type Example, IF_PRESENT } from "./step.ts";

const EMPTY_VALUES: Record<string, string> = { string: "''", boolean: "false", array: "[]", object: "{}" };
const CONVERSIONS: Record<string, string> = {
  string: "string(value)",
  integer: "int(value)",
  number: "decimal(value)",
  boolean: "bool(value)",
  array: "[value]",
};

/** A JSON value in CEL. Single quotes need no escape in a migration file. */
export function literal(value: JsonValue): string {
  const json = stringifyJson(value);
  return typeof value === "string" ? `'${json.slice(1, -1).replaceAll("'", "\\'")}'` : json;
}

/** Brings a value within one keyword of its new schema. */
export function exampleForRule(name: string, limit: JsonValue): Example | undefined {
  if (name === "uniqueItems") return { expr: "value.distinct()" };
  if (!isJsonNumber(limit)) return undefined;
  const where = (condition: string, expr: string): Example => ({
    expr,
    when: `${IF_PRESENT} && ${condition} ${limit}`,
  });
  if (name === "maximum" || name === "minimum") return where(name === "maximum" ? "value >" : "value <", `${limit}`);
  if (name === "maxLength") return where("size(value) >", `value.substring(0, ${limit})`);
  return name === "maxItems" ? where("size(value) >", `value.slice(0, ${limit})`) : undefined;
}

/** Where no rule suggests anything better. */
export function exampleForValue({ types, values }: Outline): Example {
  if (values?.[0] !== undefined)
    return { expr: literal(values[0]), when: `${IF_PRESENT} && !(value in [${values.map(literal).join(", ")}])` };
  if (types.includes("string")) return { expr: "value.trim().lower()" };
  if (types.includes("object")) return { expr: "value.merge({'kind': 'other'})" };
  return { expr: types.includes("array") ? "value.filter(item, item != null)" : "round(value)" };
}

export function exampleForType(next: Outline): Example {
  return { expr: CONVERSIONS[next.types[0] ?? ""] ?? `{${literal([...next.fields.keys()][0] ?? "value")}: value}` };
}

export function exampleForNull(next: Outline): Example {
  const stated = next.keyword("default") ?? next.values?.[0];
  return {
    expr: stated === undefined ? (EMPTY_VALUES[next.types[0] ?? ""] ?? "0") : literal(stated),
    when: "value == null",
  };
}

/** Joins the required scalars of an object into a text. */
export function joinedFields({ fields }: Outline): string | undefined {
  const parts = [...fields]
    .filter(([, { outline, required }]) => required && outline.type && !["object", "array"].includes(outline.type))
    .map(([key, { outline }]) =>
      outline.type === "string" ? `value[${literal(key)}]` : `string(value[${literal(key)}])`,
    );
  return parts.length > 1 ? parts.slice(0, 3).join(" + ':' + ") : undefined;
}
