import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { without } from "../../core/migrations/paths.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";

const MOST_TRIES = 300;

/** Drops fields and items for as long as the value fits the schema and still shows the fault. */
export function shrink(value: JsonValue, schema: SchemaNode, showsFault: (value: JsonValue) => boolean): JsonValue {
  let tries = 0;
  const step = (current: JsonValue): JsonValue => {
    for (const smaller of smallerValues(current)) {
      if (++tries > MOST_TRIES) break;
      if (schema.fits(smaller) && showsFault(smaller)) return step(smaller);
    }
    return current;
  };
  return step(value);
}

function* smallerValues(value: JsonValue): Generator<JsonValue> {
  if (Array.isArray(value)) {
    for (const index of value.keys()) yield value.toSpliced(index, 1);
    for (const [index, item] of value.entries())
      for (const smaller of smallerValues(item)) yield value.with(index, smaller);
  } else if (isJsonObject(value)) {
    for (const key of Object.keys(value)) yield without(value, key);
    for (const [key, member] of Object.entries(value)) {
      for (const smaller of smallerValues(member)) yield { ...value, [key]: smaller };
    }
  }
}
