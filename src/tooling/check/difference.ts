import { equalJson, getOwn, isJsonObject, type JsonObject, type JsonValue } from "../../core/json/value.ts";

/** The keys that lead to the first place where two values differ. Undefined when they are equal. */
export function firstDifference(left: JsonValue | undefined, right: JsonValue | undefined): string[] | undefined {
  if (equalJson(left, right)) return undefined;
  if (!((isJsonObject(left) && isJsonObject(right)) || (Array.isArray(left) && Array.isArray(right)))) return [];
  for (const key of [...Object.keys(left), ...Object.keys(right)]) {
    const inner = firstDifference(getOwn(left as JsonObject, key), getOwn(right as JsonObject, key));
    if (inner) return [key, ...inner];
  }
  return [];
}
