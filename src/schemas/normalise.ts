import { previewJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { didYouMean } from "../suggest.ts";
import type { Draft } from "./drafts.ts";
import { isKnownFormat } from "./formats.ts";
import { ANNOTATIONS, ASSERTIONS, INTRODUCED_IN, isPattern, ONE_SCHEMA, SCHEMA_LISTS, SCHEMA_MAPS } from "./keywords.ts";
import type { SchemaNode } from "./schema-node.ts";

export type OpenNode = { -readonly [Key in keyof SchemaNode]: SchemaNode[Key] } & { keywords: JsonObject };

export interface Normalising {
  draft: Draft;
  child(schema: JsonValue, ...keys: (string | number)[]): SchemaNode;
  problem(key: string, message: string): void;
  warn(key: string, message: string): void;
}

const KNOWN = [...ASSERTIONS.keys(), ...ONE_SCHEMA, ...SCHEMA_LISTS, ...SCHEMA_MAPS, ...ANNOTATIONS];

/** Fills `node` with the schema's keywords in the terms of 2020-12. References are the caller's. */
export function normalise(node: OpenNode, schema: JsonObject, context: Normalising): void {
  const { draft, child, problem, warn } = context;
  const isOneOf = <Name extends string>(names: readonly Name[], key: string): key is Name => names.includes(key as Name);
  const members = (key: string, value: JsonValue): [string, JsonValue][] => {
    if (!isJsonObject(value)) problem(key, "must be an object");
    return isJsonObject(value) ? Object.entries(value) : [];
  };
  for (const [key, value] of Object.entries(schema)) {
    const rule = ASSERTIONS.get(key);
    if (key === "definitions" || key === "$defs") {
      for (const [name, each] of members(key, value)) child(each, key, name);
    } else if (key === "$async") {
      problem(key, "is not supported: validation is synchronous");
    } else if (key.startsWith("$")) {
      // Identifiers, references and comments assert nothing themselves.
    } else if (draft <= 7 && schema.$ref !== undefined && !ANNOTATIONS.has(key)) {
      warn(key, `"${key}" beside $ref is ignored before draft 2019-09; put the $ref in an allOf`);
    } else if (draft < (INTRODUCED_IN.get(key) ?? 0)) {
      warn(key, `"${key}" belongs to a later draft and is ignored; name that draft in $schema`);
    } else if (key === "items" && Array.isArray(value) && draft < 2020) {
      node.prefixItems = value.map((each, index) => child(each, key, index));
    } else if (key === "additionalItems" && draft < 2020) {
      const rest = child(value, key);
      if (Array.isArray(schema.items)) node.items = rest;
    } else if (key === "dependencies") {
      for (const [name, each] of members(key, value)) {
        const dependent = child(Array.isArray(each) ? { required: each } : each, key, name);
        node.dependentSchemas = new Map(node.dependentSchemas).set(name, dependent);
      }
    } else if (draft === 4 && /^exclusiveM(in|ax)imum$/.test(key) && typeof value === "boolean") {
      // Read together with its bound, below.
    } else if (isOneOf(ONE_SCHEMA, key)) {
      node[key] = child(value, key);
    } else if (isOneOf(SCHEMA_LISTS, key)) {
      if (Array.isArray(value) && value.length > 0) node[key] = value.map((each, index) => child(each, key, index));
      else problem(key, "must be an array of at least one schema");
    } else if (isOneOf(SCHEMA_MAPS, key)) {
      node[key] = new Map(members(key, value).map(([name, each]) => [name, child(each, key, name)]));
    } else if (rule && !rule[0](value)) {
      problem(key, `must be ${rule[1]}, found ${previewJson(value)}`);
    } else {
      const exclusive = key === "minimum" ? "exclusiveMinimum" : key === "maximum" ? "exclusiveMaximum" : undefined;
      setOwn(node.keywords, exclusive && schema[exclusive] === true ? exclusive : key, value);
      if (key === "format" && !isKnownFormat(value as string)) warn(key, `the format "${value}" is unknown and not checked`);
      if (!rule && !ANNOTATIONS.has(key) && !key.startsWith("x-")) warn(key, `"${key}" is no known keyword and is ignored.${didYouMean(key, KNOWN)}`);
    }
  }
  for (const pattern of node.patternProperties?.keys() ?? []) {
    if (!isPattern(pattern)) problem("patternProperties", `${previewJson(pattern)} is no regular expression`);
  }
  const { type, nullable } = node.keywords;
  if (nullable === true && type !== undefined) node.keywords.type = [...new Set([type, "null"].flat())];
}
