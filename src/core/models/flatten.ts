import { Decimal, exactNumber, isDecimalText } from "../json/decimal.ts";
import { TAG_KEYS } from "../json/nested-type.ts";
import {
  getOwn,
  isJsonNumber,
  isJsonObject,
  type JsonObject,
  type JsonValue,
  setOwn,
  toJsonValue,
} from "../json/value.ts";
import { BuildFailure } from "./build-failure.ts";
import type { Origins } from "./origins.ts";
import { timeOf } from "./scalars.ts";

/**
 * Turns a built object back into data, with `source`'s own spelling wherever the value is unchanged: a Date keeps its
 * zone and nanoseconds, a decimal its string form. Returns `source` itself when nothing differs.
 */
export function flatten(built: unknown, source: JsonValue | undefined, origins: Origins, keeps: boolean): JsonValue {
  if (built === source) return source as JsonValue;
  if (typeof built === "bigint" || built instanceof Decimal) return flattenExact(built, source);
  if (typeof built !== "object" || built === null) {
    const wasRounded = source instanceof Decimal && built === source.toNumber();
    return wasRounded ? source : toJsonValue(built);
  }
  if (built instanceof Date) return flattenDate(built, source, origins);
  if (Array.isArray(built)) return flattenItems(built, source, origins, keeps);
  if (built instanceof Set) return flattenItems([...built], source, origins, keeps);
  if (built instanceof Uint8Array || built instanceof Promise) return toJsonValue(built);
  const origin = origins.get(built);
  const ownSource = origin ? origin.source : source;
  const ownKeeps = origin?.keeps ?? keeps;
  const { toJSON } = built as { toJSON?: unknown };
  const fields =
    built instanceof Map ? Object.fromEntries(built) : typeof toJSON === "function" ? toJSON.call(built) : built;
  if (fields !== built && !isPlainObject(fields)) return flatten(fields, ownSource, origins, ownKeeps);
  const unseen = fields === built ? origin?.unseen : undefined;
  return flattenFields(fields, isJsonObject(ownSource) ? ownSource : {}, origins, ownKeeps, unseen);
}

function flattenFields(
  built: Record<string, unknown>,
  source: JsonObject,
  origins: Origins,
  keeps: boolean,
  unseen: ReadonlySet<string> | undefined,
): JsonObject {
  let result = source;
  let key = "";
  try {
    for (key in source) {
      const before = source[key] as JsonValue;
      // Reading by key finds getters too.
      const member = key === "__proto__" || unseen?.has(key) ? getOwn(built, key) : built[key];
      if (member === before) continue;
      const after = isCarried(member) ? flatten(member, before, origins, keeps) : keeps ? before : undefined;
      if (after === before) continue;
      if (result === source) result = { ...source };
      if (after === undefined) delete result[key];
      else result[key] = after;
    }
    for (key of Object.keys(built)) {
      if (Object.hasOwn(source, key) || !isCarried(built[key])) continue;
      if (result === source) result = { ...source };
      setOwn(result, key, flatten(built[key], undefined, origins, keeps));
    }
  } catch (thrown) {
    throw BuildFailure.under(key, thrown);
  }
  return result;
}

function flattenItems(built: unknown[], source: JsonValue | undefined, origins: Origins, keeps: boolean): JsonValue[] {
  const sources = Array.isArray(source) ? source : [];
  const items = built.map((item, index) => {
    if (item === sources[index]) return item as JsonValue;
    try {
      const isCopy = keeps && isJsonObject(item) && !(item instanceof Date) && !origins.get(item);
      return flatten(
        item,
        isCopy ? sourceOfCopy(item, index, built.length, sources, origins) : sources[index],
        origins,
        keeps,
      );
    } catch (thrown) {
      throw BuildFailure.under(index, thrown);
    }
  });
  return items.length === sources.length && items.every((item, index) => item === sources[index]) ? sources : items;
}

/** The item that a model's own copy was made from. Never guesses, since that would mix up two items' fields. */
function sourceOfCopy(
  copy: object,
  index: number,
  count: number,
  sources: JsonValue[],
  origins: Origins,
): JsonValue | undefined {
  const likeness = (source: JsonValue | undefined): { same: number; different: number; left: number } => {
    const tally = { same: 0, different: 0, left: 0 };
    for (const [key, value] of Object.entries(isJsonObject(source) ? source : {})) {
      const member = (copy as Record<string, unknown>)[key];
      if (!isCarried(member)) tally.left++;
      else if (flatten(member, value, origins, true) === value) tally.same++;
      else tally.different++;
    }
    return tally;
  };
  const inPlace = likeness(sources[index]);
  if (count === sources.length && (count === 1 || (inPlace.same > 0 && inPlace.different === 0))) return sources[index];
  const tallies = sources.map(likeness);
  const most = tallies.reduce((best, { same }) => Math.max(best, same), 0);
  const nearest = sources.filter((_source, at) => tallies[at]?.same === most);
  if (most > 0 && nearest.length === 1) return nearest[0];
  const tagOf = (item: unknown): unknown => TAG_KEYS.map((key) => (item as JsonObject | null)?.[key]).find(Boolean);
  if (tagOf(copy) === undefined && new Set(nearest.map(tagOf)).size > 1)
    throw new BuildFailure(
      "the model copied this item, and it could come from items with different type tags; copy its tag too",
    );
  if (count === sources.length && inPlace.same === most) return sources[index];
  if (count > sources.length && index >= sources.length) return undefined;
  if (tallies.every(({ left }) => left === 0)) return undefined;
  throw new BuildFailure(
    "the model copied this item without all its fields, and which item it came from is unclear; " +
      'keep the items it was given, or set "unknownFields": "drop" in type.json',
  );
}

function flattenExact(built: bigint | Decimal, source: JsonValue | undefined): JsonValue {
  const text = String(built);
  if (typeof source === "string")
    return text === source || (isDecimalText(source) && new Decimal(source).equals(built)) ? source : text;
  if (isJsonNumber(source) && (String(source) === text || new Decimal(text).equals(source))) return source;
  return built instanceof Decimal ? built : exactNumber(text);
}

function flattenDate(built: Date, source: JsonValue | undefined, origins: Origins): JsonValue {
  const time = built.getTime();
  const origin = origins.get(built);
  if (origin && Object.is(origin.time, time)) return origin.source;
  if (source === time || (typeof source === "string" && timeOf(source) === time)) return source;
  return toJsonValue(built);
}

function isCarried(member: unknown): boolean {
  return member !== undefined && typeof member !== "function";
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
