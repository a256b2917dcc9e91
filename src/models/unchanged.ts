import { Decimal } from "../json/decimal.ts";
import type { JsonObject, JsonValue } from "../json/value.ts";
import { timeOf } from "./scalars.ts";

/** True only when `built` holds all of `source`, in place, and nothing else. It spares most messages the flattening. */
export function isUnchanged(built: unknown, source: JsonValue | undefined): boolean {
  if (typeof built !== "object" || built === null) {
    if (typeof built !== "bigint") return built === source;
    if (typeof source === "number") return Number.isSafeInteger(source) && Number(built) === source;
    return source instanceof Decimal ? source.text === String(built) : source === String(built);
  }
  if (typeof source !== "object" || source === null || source instanceof Decimal) {
    if (built instanceof Date) return typeof source === "string" && timeOf(source) === built.getTime();
    return built instanceof Decimal && built.text === String(source);
  }
  if (Array.isArray(source)) {
    if (!Array.isArray(built) || built.length !== source.length) return false;
    for (let index = 0; index < source.length; index++) if (!isUnchanged(built[index], source[index])) return false;
    return true;
  }
  return !Array.isArray(built) && hasSameFields(built as Record<string, unknown>, source);
}

function hasSameFields(built: Record<string, unknown>, source: JsonObject): boolean {
  if (built.toJSON !== undefined) return false;
  let unmatched = 0;
  for (const _key in source) unmatched++;
  // An empty Map or Set has no fields either.
  if (unmatched === 0 && built.constructor !== Object) return false;
  for (const key in built) {
    const member = built[key];
    if (member === undefined) continue;
    const before = source[key];
    if (typeof member === "function" || key === "__proto__" || (member !== before && !isUnchanged(member, before)))
      return false;
    unmatched--;
  }
  return unmatched === 0;
}
