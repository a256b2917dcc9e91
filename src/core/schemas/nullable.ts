import type { JsonObject } from "../json/value.ts";

/** Keywords that may reject null, and cannot simply list it. */
const INDIRECT = ["$ref", "$dynamicRef", "$recursiveRef", "allOf", "anyOf", "oneOf", "not", "if", "const"];
/** What is said of the field, whether or not it is null. */
const FIELD_NOTES = new Set(["description", "default", "deprecated"]);

/** Whether OpenAPI's `nullable` must be restated as an `anyOf` of the schema and null. */
export function needsNullBranch(schema: JsonObject): boolean {
  return schema.nullable === true && INDIRECT.some((name) => schema[name] !== undefined);
}

export function fieldNotes(schema: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(schema).filter(([name]) => FIELD_NOTES.has(name)));
}

/** Restates `nullable` in any other schema. */
export function listNull(keywords: JsonObject): void {
  const { type, enum: choices } = keywords;
  if (type !== undefined) keywords.type = [...new Set([...(Array.isArray(type) ? type : [type]), "null"])];
  if (Array.isArray(choices) && !choices.includes(null)) keywords.enum = [...choices, null];
}
