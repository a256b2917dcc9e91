import { isJsonObject, type JsonObject, type JsonValue } from "../../core/json/value.ts";
import { keywordIn } from "../../core/schemas/keywords.ts";

/** A copy of a schema of any draft, with each direct subschema replaced. `keys` lead to it. */
export function mapSubschemas(
  schema: JsonObject,
  replace: (subschema: JsonValue, keys: string[]) => JsonValue,
): JsonObject {
  const mapped = (name: string, value: JsonValue): JsonValue => {
    const holds = (keywordIn("2019-09", name) ?? keywordIn("2020-12", name) ?? keywordIn("07", name))?.holds;
    if (!holds) return value;
    if (Array.isArray(value)) return value.map((item, index) => replace(item, [name, String(index)]));
    if (holds === "schema") return replace(value, [name]);
    if (!isJsonObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, replace(member, [name, key])]));
  };
  return Object.fromEntries(Object.entries(schema).map(([name, value]) => [name, mapped(name, value)]));
}

export function without(schema: JsonObject, names: ReadonlySet<string>): JsonObject {
  return Object.fromEntries(Object.entries(schema).filter(([name]) => !names.has(name)));
}
