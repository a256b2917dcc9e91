import type { core, ZodType } from "zod";
import { destinationShape, workerConfigShape } from "../../src/config/config.ts";
import { registrySettingsShape } from "../../src/core/registry/settings.ts";
import { BUILT_IN_TRANSPORTS } from "../../src/io/transports/built-in.ts";
import { schemaOf, typeFileShape } from "../../src/tooling/init/editor-schemas.ts";
import { code, described, page, table } from "./markdown.ts";

type Schema = core.JSONSchema.BaseSchema;

interface Key {
  /** With the keys around it, such as `retry.attempts`. */
  path: string;
  schema: Schema;
  isRequired: boolean;
}

const INTRODUCTION = `Every key of a [worker config](#worker-config), of the built-in [transports](#transports), and of a registry's
[registry.json](#registryjson) and [type.json](#typejson). A key that ends in \`Ms\` counts milliseconds.
[Worker](../worker.md) and [Registry](../registry.md) show these files in use.`;

export async function configPage(): Promise<string> {
  const transports = await Promise.all(Object.values(BUILT_IN_TRANSPORTS).map((load) => load()));
  const topKeys = keysOf(schemaOf(workerConfigShape));
  const groups = topKeys.filter(({ schema }) => keysOf(schema).length > 0 && schema.type !== "array");
  return page("Config reference", [
    INTRODUCTION,
    "## Worker config",
    keyTable(topKeys),
    ...groups.flatMap(({ path, schema }) => [`### ${path}`, keyTable(allKeysOf(schema, `${path}.`))]),
    "### destinations",
    shapeTable(destinationShape),
    "## Transports",
    "These keys go beside `transport`, in `source` or in an item of `destinations`.",
    ...transports.flatMap(({ name, sourceOptions, destinationOptions }) => [
      `### ${name} source`,
      shapeTable(sourceOptions),
      `### ${name} destination`,
      shapeTable(destinationOptions),
    ]),
    "## registry.json",
    shapeTable(registrySettingsShape),
    "## type.json",
    shapeTable(typeFileShape()),
  ]);
}

export function shapeTable(shape: ZodType): string {
  return keyTable(allKeysOf(schemaOf(shape)));
}

function keyTable(keys: readonly Key[]): string {
  const rows = keys.map((key) => [
    code(key.path),
    typeOf(key.schema),
    defaultOf(key),
    described(key.path, key.schema.description),
  ]);
  return table(["Key", "Type", "Default", "Meaning"], rows);
}

/** The keys of an object or of its alternatives, each once. No key of one among several alternatives is required. */
function keysOf(schema: Schema, prefix = ""): Key[] {
  const objects = alternativesOf(schema).filter(({ properties }) => properties);
  const required = objects.length === 1 ? (objects[0]?.required ?? []) : [];
  const fields = new Map(objects.flatMap(({ properties = {} }) => Object.entries(properties)));
  return Array.from(fields, ([name, field]) => ({
    path: prefix + name,
    schema: field as Schema,
    isRequired: required.includes(name),
  }));
}

function allKeysOf(schema: Schema, prefix = ""): Key[] {
  return keysOf(schema, prefix).flatMap((key) => [key, ...allKeysOf(key.schema, `${key.path}.`)]);
}

function alternativesOf(schema: Schema): Schema[] {
  return (schema.anyOf ?? schema.oneOf)?.flatMap((each) => alternativesOf(each as Schema)) ?? [schema];
}

function typeOf(schema: Schema): string {
  const names = [...new Set(alternativesOf(schema).flatMap(namesOf))];
  return names.length > 1 ? `${names.slice(0, -1).join(", ")} or ${names.at(-1)}` : names.join("");
}

function namesOf(schema: Schema): string[] {
  const values = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (values) return values.map(code);
  if (schema.type === "array") return [`list of ${enclosed(typeOf(schema.items as Schema))}`];
  if (schema.type === "object" && !schema.properties) return ["map"];
  if (schema.type === "integer" || schema.type === "number") return [schema.type + rangeOf(schema)];
  return [schema.type ?? "any"].flat();
}

function enclosed(type: string): string {
  return type.includes(" or ") ? `(${type})` : type;
}

/** zod bounds every integer by the safe range, which is not worth showing. */
function rangeOf({ minimum, exclusiveMinimum, maximum }: Schema): string {
  const bounds = Object.entries({ "≥": minimum, ">": exclusiveMinimum, "≤": maximum }).flatMap(([sign, bound]) =>
    typeof bound === "number" && Math.abs(bound) < Number.MAX_SAFE_INTEGER ? ` ${sign} ${bound}` : [],
  );
  return bounds.join(",");
}

function defaultOf({ schema: { default: value }, isRequired }: Key): string {
  if (isRequired) return "Required";
  const isEmpty = value === undefined || ["{}", "[]"].includes(JSON.stringify(value));
  return isEmpty ? "" : code(value);
}
