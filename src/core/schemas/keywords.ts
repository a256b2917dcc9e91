import { didYouMean } from "../../base/suggest.ts";
import { Decimal } from "../json/decimal.ts";
import { previewJson } from "../json/stringify.ts";
import { isJsonNumber, isJsonObject, type JsonValue } from "../json/value.ts";
import type { Draft } from "./drafts.ts";

export const JSON_TYPES = ["null", "boolean", "integer", "number", "string", "array", "object"] as const;

export type JsonType = (typeof JSON_TYPES)[number];

interface Shape {
  expected: string;
  fits(value: JsonValue): boolean;
  /** Where the value holds subschemas: it is one, or each of its members is one. */
  holds?: "schema" | "members";
}

export interface Keyword extends Shape {
  since: Draft;
  until: Draft;
}

export const isSchema = (value: JsonValue | undefined): boolean => typeof value === "boolean" || isJsonObject(value);
const isNames = (value: JsonValue): boolean => Array.isArray(value) && value.every((name) => typeof name === "string");
const isTypeName = (value: JsonValue): boolean => JSON_TYPES.includes(value as JsonType);

const ANYTHING: Shape = { expected: "anything", fits: () => true };
const TEXT: Shape = { expected: "a string", fits: (value) => typeof value === "string" };
const FLAG: Shape = { expected: "true or false", fits: (value) => typeof value === "boolean" };
const NUMBER: Shape = { expected: "a number", fits: (value) => value instanceof Decimal || Number.isFinite(value) };
const LIST: Shape = { expected: "an array", fits: Array.isArray };
const NAMES: Shape = { expected: "an array of property names", fits: isNames };
const SCHEMA: Shape = { expected: "a schema", fits: isSchema, holds: "schema" };
const SCHEMA_MAP: Shape = { expected: "an object of schemas", fits: isJsonObject, holds: "members" };
const SCHEMA_LIST: Shape = {
  expected: "an array of at least one schema",
  fits: (value) => Array.isArray(value) && value.length > 0,
  holds: "members",
};
const COUNT: Shape = {
  expected: "a whole number, 0 or more",
  fits: (value) => isJsonNumber(value) && Number(value) >= 0 && Number.isInteger(Number(value)),
};
const POSITIVE: Shape = {
  expected: "a number above 0",
  fits: (value) => NUMBER.fits(value) && new Decimal(String(value)).compare(0) > 0,
};
const TYPES: Shape = {
  expected: `one or more of ${JSON_TYPES.join(", ")}`,
  fits: (value) => (Array.isArray(value) ? value.length > 0 && value.every(isTypeName) : isTypeName(value)),
};
const NAMES_MAP: Shape = {
  expected: "an object of arrays of property names",
  fits: (value) => isJsonObject(value) && Object.values(value).every(isNames),
};
const DEPENDENCIES: Shape = {
  expected: "an object of schemas or arrays of property names",
  fits: (value) => isJsonObject(value) && Object.values(value).every((entry) => isNames(entry) || isSchema(entry)),
  holds: "members",
};
const SCHEMA_OR_LIST: Shape = {
  expected: "a schema or an array of schemas",
  fits: (value) => isSchema(value) || Array.isArray(value),
  holds: "schema",
};

const TABLE: [names: string, shape: Shape, since?: Draft, until?: Draft][] = [
  ["$schema $ref pattern format", TEXT],
  ["id", TEXT, "04", "04"],
  ["$id", TEXT, "06"],
  ["$anchor", TEXT, "2019-09"],
  ["$recursiveRef", TEXT, "2019-09", "2019-09"],
  ["$recursiveAnchor", FLAG, "2019-09", "2019-09"],
  ["$dynamicRef $dynamicAnchor", TEXT, "2020-12"],
  ["type", TYPES],
  ["enum", LIST],
  ["const", ANYTHING, "06"],
  ["minimum maximum", NUMBER],
  ["exclusiveMinimum exclusiveMaximum", { ...FLAG, expected: "true or false in draft 04" }, "04", "04"],
  ["exclusiveMinimum exclusiveMaximum", { ...NUMBER, expected: "a number after draft 04" }, "06"],
  ["multipleOf", POSITIVE],
  ["minLength maxLength minItems maxItems minProperties maxProperties", COUNT],
  ["minContains maxContains", COUNT, "2019-09"],
  ["uniqueItems", FLAG],
  ["required", NAMES],
  ["dependencies", DEPENDENCIES, "04", "07"],
  ["dependentRequired", NAMES_MAP, "2019-09"],
  ["dependentSchemas", SCHEMA_MAP, "2019-09"],
  ["definitions $defs properties patternProperties", SCHEMA_MAP],
  ["additionalProperties not", SCHEMA],
  ["propertyNames contains", SCHEMA, "06"],
  ["if then else", SCHEMA, "07"],
  ["unevaluatedProperties unevaluatedItems", SCHEMA, "2019-09"],
  ["items", SCHEMA_OR_LIST, "04", "2019-09"],
  ["additionalItems", SCHEMA, "04", "2019-09"],
  ["items", { ...SCHEMA, expected: 'a schema (draft 2020-12 writes a tuple as "prefixItems")' }, "2020-12"],
  ["prefixItems", SCHEMA_LIST, "2020-12"],
  ["allOf anyOf oneOf", SCHEMA_LIST],
];

const KEYWORDS = new Map<string, Keyword[]>();
for (const [names, shape, since = "04", until = "2020-12"] of TABLE) {
  for (const name of names.split(" ")) KEYWORDS.set(name, [...(KEYWORDS.get(name) ?? []), { ...shape, since, until }]);
}

/** Keywords that check nothing, from the drafts, OpenAPI, Iglu, editors and code generators. */
const ANNOTATIONS = new Set(
  `title description default examples $comment readOnly writeOnly deprecated contentEncoding contentMediaType
  contentSchema $vocabulary example externalDocs discriminator components xml self $supersedes $supersededBy markdownDescription
  enumDescriptions markdownEnumDescriptions enumNames deprecationMessage defaultSnippets errorMessage
  tsType tsEnumNames tsAdditionalProperties javaType javaName javaInterfaces existingJavaType`.split(/\s+/),
);

export function keywordIn(draft: Draft, name: string): Keyword | undefined {
  return KEYWORDS.get(name)?.find(({ since, until }) => since <= draft && draft <= until);
}

/** True for a keyword that has a meaning in some draft. */
export function isKeyword(name: string): boolean {
  return KEYWORDS.has(name);
}

/** The warning for a keyword that `draft` does not define; none for an annotation. */
export function whyIgnored(name: string, draft: Draft): string | undefined {
  if (ANNOTATIONS.has(name) || name.startsWith("x-")) return undefined;
  if (name === "nullable") return '"nullable" has no effect unless it is true or false.';
  const [other] = KEYWORDS.get(name) ?? [];
  if (!other) {
    return `"${name}" is not a known keyword and has no effect.${didYouMean(name, [...KEYWORDS.keys(), ...ANNOTATIONS])}`;
  }
  const reason = other.since > draft ? `came with draft ${other.since}` : `ended with draft ${other.until}`;
  return `"${name}" ${reason} and has no effect in this draft ${draft} schema. "$schema" sets the draft.`;
}

export function whyMalformed(name: string, keyword: Keyword, value: JsonValue): string {
  const typo = name === "type" ? [value].flat().find((entry) => !isTypeName(entry)) : undefined;
  const hint =
    typeof typo === "string" ? didYouMean(typo, JSON_TYPES) : typo === null ? ' Write "null" in quotes.' : "";
  return `must be ${keyword.expected}, found ${previewJson(value)}${hint && `.${hint}`}`;
}

export function childPointer(pointer: string, key: string): string {
  return `${pointer}/${/[~/]/.test(key) ? key.replaceAll("~", "~0").replaceAll("/", "~1") : key}`;
}
