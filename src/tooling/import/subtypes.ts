import { valueAt } from "../../core/json/pointer.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import type { SchemaLocation } from "../../core/schemas/resources.ts";
import { below, membersOf, type Named, nameOf, type References } from "./references.ts";

export function isBareReference(schema: JsonValue): boolean {
  return isJsonObject(schema) && Object.keys(schema).every((key) => ["$ref", "description", "summary"].includes(key));
}

export function branchesOf(location: SchemaLocation): SchemaLocation | undefined {
  return below(location, "oneOf") ?? below(location, "anyOf");
}

/**
 * Every value of the discriminator at `parent` with its schema, also those that only a name implies.
 * `named` are the schemas that have a name. Throws an ImportError.
 */
export function subtypesOf(parent: SchemaLocation, named: readonly Named[], references: References): Named[] {
  const byName = new Map(named);
  const follow = (location: SchemaLocation): SchemaLocation => references.follow(location, isBareReference);
  const mapped = membersOf(below(parent, "discriminator", "mapping")).map(
    ([value, { schema }]): Named => [
      value,
      follow(byName.get(String(schema)) ?? references.resolve(String(schema), parent)),
    ],
  );
  const inherits = (location: SchemaLocation, seen: Set<JsonValue>): boolean => {
    if (location.schema === parent.schema) return true;
    if (seen.has(location.schema)) return false;
    seen.add(location.schema);
    const parts = membersOf(below(location, "allOf")).map(([, part]) => part);
    return [...targetOf(location, references), ...parts].some((part) => inherits(part, seen));
  };
  const branches = branchesOf(parent);
  const implied = branches
    ? membersOf(branches)
        .flatMap(([, branch]) => targetOf(branch, references))
        .map((target): Named => [nameOf(target), target])
    : [...byName].filter(([, each]) => inherits(each, new Set()) && follow(each).schema !== parent.schema);
  const unmapped = implied
    .map(([name, each]): Named => [statedValue(follow(each).schema) ?? name, follow(each)])
    .filter(([, { schema }]) => !mapped.some(([, each]) => each.schema === schema));
  return [...new Map([...unmapped, ...mapped])];
}

/** Nothing for a broken reference, which is reported with the schema that holds it. */
function targetOf(location: SchemaLocation, references: References): SchemaLocation[] {
  const ref = valueAt(location.schema, ["$ref"]);
  try {
    return typeof ref === "string" ? [references.resolve(ref, location)] : [];
  } catch {
    return [];
  }
}

/** OpenAPI 2 has no mapping, so its tools let a child state its value. */
function statedValue(schema: JsonValue): string | undefined {
  const value = valueAt(schema, ["x-discriminator-value"]) ?? valueAt(schema, ["x-ms-discriminator-value"]);
  return value === undefined ? undefined : String(value);
}
