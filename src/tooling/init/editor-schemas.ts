import { type core, type ZodType, z } from "zod";
import { destinationShape, namedSourceShape, workerConfigShape } from "../../config/config.ts";
import { codecKeys } from "../../core/loading/type-keys.ts";
import { conditionsShape } from "../../core/migrations/conditions.ts";
import { BUILT_IN_OPERATIONS } from "../../core/migrations/migration.ts";
import type { Operation } from "../../core/migrations/operation.ts";
import { registrySettingsShape, typeSettingsShape } from "../../core/registry/settings.ts";
import { BUILT_IN_TRANSPORTS } from "../../io/transports/built-in.ts";

type Schema = core.JSONSchema.BaseSchema;

const DRAFT = "http://json-schema.org/draft-07/schema#";
const WITH_VARIABLE: Schema = { type: "string", pattern: "\\$\\{[A-Za-z_]" };
const VALUE_RULES = ["type", "enum", "const", "pattern", "format", "minimum", "maximum", "exclusiveMinimum"];

/** The JSON Schemas of the files that users write, by file name. They come from the shapes that check those files. */
export async function editorSchemas(): Promise<Record<string, string>> {
  const schemas: Record<string, [string, Schema]> = {
    "config.schema.json": ["Upcaster worker config", await configSchema()],
    "registry.schema.json": ["Upcaster registry.json", schemaOf(registrySettingsShape)],
    "type.schema.json": ["Upcaster type.json", schemaOf(typeFileShape())],
    "migration.schema.json": ["Upcaster migration", migrationSchema(BUILT_IN_OPERATIONS)],
  };
  return Object.fromEntries(
    Object.entries(schemas).map(([file, [title, schema]]) => [
      file,
      `${JSON.stringify({ $schema: DRAFT, title, ...schema }, undefined, 2)}\n`,
    ]),
  );
}

/** With the keys of the built-in codecs. */
export function typeFileShape(): z.ZodObject {
  const keys = Array.from(codecKeys([], []), ([key, shape]) => [key, shape.optional()]);
  return typeSettingsShape.extend(Object.fromEntries(keys));
}

async function configSchema(): Promise<Schema> {
  const transports = await Promise.all(Object.values(BUILT_IN_TRANSPORTS).map((load) => load()));
  const config = schemaOf(workerConfigShape, true);
  const endpoint = (common: Schema, side: "sourceOptions" | "destinationOptions"): Schema => {
    const kinds = transports.map((transport): Kind => [transport.name, schemaOf(transport[side], true)]);
    return byKind("transport", common, kinds);
  };
  const { source, sources, destinations } = config.properties as Record<"source" | "sources" | "destinations", Schema>;
  const properties = {
    ...config.properties,
    source: endpoint(source, "sourceOptions"),
    sources: { ...sources, items: endpoint(schemaOf(namedSourceShape, true), "sourceOptions") },
    destinations: { ...destinations, items: endpoint(schemaOf(destinationShape, true), "destinationOptions") },
  };
  return { ...config, properties };
}

function migrationSchema(operations: readonly Operation[]): Schema {
  const common: Schema = {
    type: "object",
    required: ["op"],
    properties: { op: { type: "string" }, $comment: {}, ...schemaOf(conditionsShape).properties },
  };
  const kinds = operations.map(({ name, fields }): Kind => [name, schemaOf(fields)]);
  return { type: "array", items: byKind("op", common, kinds) };
}

type Kind = [name: string, keys: Schema];

/** An object whose other keys depend on `key`. A name of the user's own is allowed, with any keys. */
function byKind(key: string, common: Schema, kinds: readonly Kind[]): Schema {
  const shared = Object.fromEntries(Object.keys(common.properties ?? {}).map((name) => [name, true]));
  const named = { ...(common.properties?.[key] as Schema), examples: kinds.map(([name]) => name) };
  const allOf = kinds.map(([name, keys]) => ({
    if: { required: [key], properties: { [key]: { const: name } } },
    // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
    then: { ...keys, properties: { ...shared, ...keys.properties } },
  }));
  return { ...common, properties: { ...common.properties, [key]: named }, allOf };
}

/** With `variables`, any value may be written as `${NAME}`. */
export function schemaOf(shape: ZodType, variables = false): Schema {
  const { $schema: _draft, ...schema } = z.toJSONSchema(shape, {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      const { def } = zodSchema._zod;
      if (def.type === "pipe" && def.out instanceof z.ZodEnum) jsonSchema.examples = def.out.options;
    },
  });
  return variables ? (withVariables(schema) as Schema) : schema;
}

function withVariables(schema: unknown): unknown {
  if (typeof schema !== "object" || schema === null) return schema;
  const { type, properties, items, additionalProperties, anyOf, oneOf } = schema as Schema;
  const entries = Object.entries(schema);
  const rules = entries.filter(([name]) => VALUE_RULES.includes(name));
  const takesAnyText = rules.length === 0 || (type === "string" && rules.length === 1);
  if (type !== "object" && type !== "array" && !takesAnyText) {
    const rest = entries.filter(([name]) => !VALUE_RULES.includes(name));
    return { ...Object.fromEntries(rest), anyOf: [Object.fromEntries(rules), WITH_VARIABLE] };
  }
  const fields = properties && Object.entries(properties).map(([name, field]) => [name, withVariables(field)]);
  return {
    ...schema,
    properties: fields && Object.fromEntries(fields),
    items: withVariables(items),
    additionalProperties: withVariables(additionalProperties),
    anyOf: (anyOf ?? oneOf)?.map(withVariables),
    oneOf: undefined,
  };
}
