import { FaultError } from "../../../base/fault.ts";
import { DEFAULT_LIMITS } from "../../../base/limits.ts";
import { currentBudget, OverBudget, VALUE_BYTES } from "../../json/budget.ts";
import { parseJson } from "../../json/parse.ts";
import { formatPointer, parsePointer } from "../../json/pointer.ts";
import { previewJson, stringifyJson } from "../../json/stringify.ts";
import { equalJson, getOwn, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { findVersion, type TypeVersion } from "../../registry/registry.ts";
import type { DecodeContext } from "../codec.ts";
import { NestedText } from "./nested.ts";
import { ambiguous, readScalar } from "./scalars.ts";
import { type Guide, NO_GUIDE } from "./schema-guide.ts";

/** Respelling a longer name would only take memory. */
export const LONGEST_LOOSE_NAME = 4096;

const WRITTEN_FIELD_BYTES = 512;

/** A label or heading, and the place in the data that it stands for. */
export interface Field {
  name: string;
  keys: readonly string[];
}

/** A layout of type.json, with the keys that it gives for this one version. */
export function layoutAt<Layout extends object>(
  layout: (Layout & { versions?: Record<string, Layout> }) | undefined,
  version: TypeVersion,
): Partial<Layout> {
  const own = Object.entries(layout?.versions ?? {}).find(([name]) => findVersion(version.type, name) === version);
  return { ...layout, ...own?.[1] } as Partial<Layout>;
}

export function listFields(written: Record<string, string> | readonly string[] | undefined): Field[] {
  const pairs = Array.isArray(written) ? written.map((field) => [field, field]) : Object.entries(written ?? {});
  return pairs.map(([name, field]) => ({ name, keys: keysOf(field) }));
}

function keysOf(field: string): string[] {
  return field.startsWith("/") ? parsePointer(field) : [field];
}

/** Finds the place for a label or heading: by the layout, then by the schema, in any case and spacing. */
export function pathFinder(fields: readonly Field[], guide: Guide): (name: string) => readonly string[] | undefined {
  const known = [...fields, ...[...guide.fieldNames].map((name) => ({ name, keys: [name] }))];
  const loose = (name: string): string =>
    name
      .toLowerCase()
      .replace(/[\s_-]/g, "")
      .normalize();
  const exact = new Map(known.toReversed().map(({ name, keys }) => [name, keys]));
  const near = new Map<string, readonly string[] | undefined>();
  for (const [name, keys] of exact) {
    const isClash = near.has(loose(name)) && !equalJson(near.get(loose(name)) as string[], keys as string[]);
    near.set(loose(name), isClash ? undefined : keys);
  }
  return (name) => exact.get(name) ?? (name.length > LONGEST_LOOSE_NAME ? undefined : near.get(loose(name)));
}

/** One value as text. A list or object may be JSON, or what `toString()` prints. */
export function readValue(text: string, guide: Guide, keys: readonly string[], context: DecodeContext): JsonValue {
  const infer = guide === NO_GUIDE;
  const field = guide.at(keys);
  if (
    !(infer || (field.isTyped && (field.allows("array") || field.allows("object")))) ||
    !/[\])}]\s*$/.test(text.slice(-80))
  ) {
    return readScalar(text, field, keys, infer);
  }
  const budget = currentBudget(context.limits);
  const { memory, objects } = budget;
  try {
    const json = parseJson(text, context.limits);
    // `[1, 2]` is JSON, and also how Java prints a list of strings.
    if (field.accepts(json)) return json;
  } catch (thrown) {
    if ((thrown as FaultError).fault.code !== "UNDECODABLE") throw thrown;
  }
  budget.memory = memory;
  budget.objects = objects;
  if (/^\s*(?:\[\s*)*(?:\{\s*)?"/.test(text.slice(0, 80))) return parseOrKeep(text, context);
  return new NestedText(text.trim(), context, infer).read(field, keys);
}

function parseOrKeep(text: string, { limits }: DecodeContext): JsonValue {
  try {
    return parseJson(text, limits);
  } catch (thrown) {
    if (thrown instanceof OverBudget) throw thrown;
    return text;
  }
}

/** Throws a FaultError when the place is already taken. */
export function putValue(data: JsonObject, keys: readonly string[], value: JsonValue): void {
  const budget = currentBudget();
  let parent = data;
  for (const [index, key] of keys.entries()) {
    const isLast = index === keys.length - 1;
    const present = getOwn(parent, key);
    if (present === undefined) {
      budget.takeObjects(isLast ? 0 : 1, VALUE_BYTES);
      budget.takeKey(parent, key);
      setOwn(parent, key, isLast ? value : {});
    } else if (isLast || !isJsonObject(present)) {
      throw ambiguous(keys.slice(0, index + 1), present, value, "Give each field one label or column.");
    }
    parent = parent[key] as JsonObject;
  }
}

/** Runs `write`, which gives each field of `data` a label or column. Throws a FaultError. */
export function writingFields(data: JsonObject, write: () => Buffer): Buffer {
  const budget = currentBudget();
  return budget.briefly(() => {
    budget.take(Object.keys(data).length * WRITTEN_FIELD_BYTES);
    return write();
  });
}

/** The places in `data` that none of `fields` covers. */
export function uncovered(data: JsonObject, fields: readonly Field[], depth = 0): string[][] {
  const byKey = new Map<string | undefined, Field[]>();
  for (const field of fields) byKey.set(field.keys[depth], [...(byKey.get(field.keys[depth]) ?? []), field]);
  return Object.entries(data).flatMap(([key, value]) => {
    const inside = byKey.get(key) ?? [];
    if (inside.some(({ keys }) => keys.length === depth + 1)) return [];
    if (inside.length === 0 || !isJsonObject(value)) return [[key]];
    return uncovered(value, inside, depth + 1).map((keys) => [key, ...keys]);
  });
}

/** The text for a value. Throws a FaultError when a reader with the same schema would get another value from it. */
export function writeValue(value: JsonValue, guide: Guide, keys: readonly string[]): string {
  const text = typeof value === "string" ? value : stringifyJson(value);
  if (!guide.at(keys).isTyped) return text;
  let read: JsonValue | undefined;
  try {
    read = currentBudget().briefly(() => readValue(text, guide, keys, { limits: DEFAULT_LIMITS }));
  } catch (thrown) {
    if (thrown instanceof OverBudget) throw thrown;
    // Ambiguous, which is reported below.
  }
  if (!equalJson(read, value)) throw unwritable(keys, value, "would be read back as another value");
  return text;
}

export function unwritable(keys: readonly string[], value: JsonValue, reason: string, remedy?: string): FaultError {
  const path = formatPointer(keys);
  return new FaultError("PUBLISH_FAILED", `The value ${previewJson(value)} at ${path || "the top level"} ${reason}`, {
    path,
    found: previewJson(value),
    remedy: remedy ?? "Give this destination the format json.",
  });
}
