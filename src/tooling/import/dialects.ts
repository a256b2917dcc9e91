import { valueAt } from "../../core/json/pointer.ts";
import type { JsonObject, JsonValue } from "../../core/json/value.ts";
import type { Draft } from "../../core/schemas/drafts.ts";
import type { SchemaLocation } from "../../core/schemas/resources.ts";
import { below, ImportError, type References } from "./references.ts";
import { isBareReference } from "./subtypes.ts";

const JSON_SCHEMA_FORMAT = /^application\/(?:vnd\.aai\.asyncapi|vnd\.oai\.openapi|schema\+(?:json|yaml))/;

export function draftUri(draft: Draft): string {
  return draft <= "07"
    ? `http://json-schema.org/draft-${draft}/schema#`
    : `https://json-schema.org/draft/${draft}/schema`;
}

/** Rewrites in place what OpenAPI 2 and 3.0 spell otherwise than `draft` does. */
export function restateKeywords(schema: JsonObject, draft: Draft): void {
  if (schema["x-nullable"] === true) {
    schema.nullable = true;
    delete schema["x-nullable"];
  }
  for (const [inclusive, exclusive] of [
    ["minimum", "exclusiveMinimum"],
    ["maximum", "exclusiveMaximum"],
  ] as const) {
    const [bound, isExclusive] = [schema[inclusive], schema[exclusive]];
    if (draft === "04" || typeof isExclusive !== "boolean") continue;
    delete schema[exclusive];
    if (!isExclusive || bound === undefined) continue;
    schema[exclusive] = bound;
    delete schema[inclusive];
  }
}

/** Throws an ImportError for AsyncAPI's `schemaFormat` when it is Avro, say. */
export function demandJsonSchema(format: JsonValue | undefined): void {
  if (typeof format === "string" && !JSON_SCHEMA_FORMAT.test(format))
    throw new ImportError(`has the schemaFormat ${format}, and only JSON Schema can be imported`);
}

/** The schema behind bare references and AsyncAPI 3's `{ schemaFormat, schema }`. Throws an ImportError. */
export function withinFormat(start: SchemaLocation, references: References): SchemaLocation {
  const location = references.follow(start, isBareReference);
  const [format, schema] = [valueAt(location.schema, ["schemaFormat"]), below(location, "schema")];
  if (!schema || (format === undefined && Object.keys(location.schema as JsonObject).length > 1)) return location;
  demandJsonSchema(format);
  return references.follow(schema, isBareReference);
}
