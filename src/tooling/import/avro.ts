import { stringifyJson } from "../../core/json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../core/json/value.ts";
import { jsonFileText } from "../json-text.ts";
import { jsonOf } from "./linked-json.ts";
import { closureOf, type Linked, type Offer } from "./source.ts";
import { without } from "./subschemas.ts";

const DEFINING = new Set<JsonValue | undefined>(["record", "error", "enum", "fixed"]);

/** A named type, and the namespace around it. */
type Definition = [schema: JsonObject, space: string];

/**
 * An Avro schema with each type that it refers to defined at its first use. Shared files would not do: Avro finds a
 * type by its name alone, which all its versions have. Throws an ImportError.
 */
export function avroSchema(root: Linked): Pick<Offer, "schema" | "native"> {
  const definitions = new Map<string, Definition>();
  const collect = (schema: JsonValue, space: string): JsonValue => {
    const name = nameOf(schema, space);
    if (name !== undefined && !definitions.has(name)) definitions.set(name, [schema as JsonObject, space]);
    return mapTypes(schema, space, collect);
  };
  for (const linked of closureOf(root)) collect(jsonOf(linked), "");

  const written = new Map<string, string>();
  const write = (schema: JsonValue, space: string): JsonValue => {
    if (typeof schema === "string") {
      const name = [qualified(schema, space), schema].find((each) => definitions.has(each));
      if (name === undefined || written.has(name)) return schema;
      const [definition, around] = definitions.get(name) as Definition;
      return write(around === space ? definition : { ...definition, namespace: spaceOf(name) }, space);
    }
    const name = nameOf(schema, space);
    const first = name === undefined ? undefined : written.get(name);
    // Two definitions that differ stay, and fail to load.
    if (first !== undefined && first === shapeOf(schema)) return name as string;
    if (name !== undefined) written.set(name, shapeOf(schema));
    return mapTypes(schema, space, write);
  };
  return { schema: jsonFileText(write(jsonOf(root), "")), native: { suffix: ".avsc", shared: {} } };
}

function shapeOf(definition: JsonValue): string {
  return stringifyJson(without(definition as JsonObject, new Set(["name", "namespace"])));
}

function mapTypes(schema: JsonValue, around: string, map: (type: JsonValue, space: string) => JsonValue): JsonValue {
  if (Array.isArray(schema)) return schema.map((branch) => map(branch, around));
  if (!isJsonObject(schema)) return schema;
  const name = nameOf(schema, around);
  const space = name === undefined ? around : spaceOf(name);
  const at = (holder: JsonValue, key: string): JsonValue =>
    isJsonObject(holder) && holder[key] !== undefined ? { ...holder, [key]: map(holder[key], space) } : holder;
  if (name === undefined)
    return at(schema, schema.type === "array" ? "items" : schema.type === "map" ? "values" : "type");
  return Array.isArray(schema.fields) ? { ...schema, fields: schema.fields.map((field) => at(field, "type")) } : schema;
}

/** The full name of what the schema defines. */
function nameOf(schema: JsonValue, around: string): string | undefined {
  if (!isJsonObject(schema) || !DEFINING.has(schema.type) || typeof schema.name !== "string") return undefined;
  return qualified(schema.name, typeof schema.namespace === "string" ? schema.namespace : around);
}

function qualified(name: string, space: string): string {
  return name.includes(".") || space === "" ? name : `${space}.${name}`;
}

function spaceOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf(".")));
}
