import { FaultError } from "../../base/fault.ts";
import { mapMembers } from "../json/members.ts";
import { TAG_KEYS } from "../json/nested-type.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { without } from "../migrations/paths.ts";
import { nestedTypeOf } from "../registry/nested-type.ts";
import { versionedName } from "../registry/registry.ts";
import { sameValueNodes } from "../schemas/navigate.ts";
import type { NameReader } from "./name-reader.ts";
import type { SchemaPosition } from "./schema-position.ts";
import type { Subtype } from "./subtype.ts";

const PLATFORM_CLASS = /^(?:(?:javax?|kotlin|System)\.|Hashtable$)/;

/** Whether a tag names a class of the JDK, Kotlin or .NET, such as a map's. That says how a value was held, not what it is. */
export function isPlatformTag(name: string): boolean {
  return PLATFORM_CLASS.test(name);
}

/** Whether the object, without its tag, would also fit an alternative that is not its own. */
export function fitsAnother(object: JsonObject, position: SchemaPosition, own: Subtype | undefined): boolean {
  const key = position.hasAlternatives && own?.isFrameworkTag !== false ? tagKeyOf(object) : undefined;
  if (key === undefined) return false;
  const untagged = without(object, key);
  if (own && position.isChoice) {
    const type = own.lookup.type.generic?.base ?? own.lookup.type;
    return position.listed.some(
      (each) => each.type !== type && each.type.versions.some(({ schema }) => schema.fits(untagged)),
    );
  }
  return sameValueNodes(position.roots).some(
    ({ anyOf, oneOf }) => (anyOf ?? oneOf ?? []).filter((branch) => branch.fits(untagged)).length > 1,
  );
}

/** The items that have the same fields as one of another type. */
export function lookAlikes(items: readonly JsonValue[], names: NameReader): JsonValue[] {
  const first = tagOf(items.find((item) => tagOf(item) !== undefined));
  if (items.every((item) => (tagOf(item) ?? first) === first)) return [];
  const byFields = new Map<string, { types: Set<unknown>; items: JsonValue[] }>();
  for (const item of items) {
    const tag = tagOf(item);
    if (tag === undefined) continue;
    const fields = JSON.stringify(Object.keys(item as JsonObject).sort());
    const alike = byFields.get(fields) ?? { types: new Set(), items: [] };
    alike.types.add(names.readTag(tag)?.type ?? tag);
    alike.items.push(item);
    byFields.set(fields, alike);
  }
  return [...byFields.values()].flatMap((alike) => (alike.types.size > 1 ? alike.items : []));
}

function tagKeyOf(object: JsonObject): string | undefined {
  return TAG_KEYS.find((key) => typeof object[key] === "string" && !isPlatformTag(object[key]));
}

function tagOf(value: JsonValue | undefined): string | undefined {
  const key = isJsonObject(value) ? tagKeyOf(value) : undefined;
  return key && ((value as JsonObject)[key] as string);
}

/** `built` with the tags that have to be published. Throws a FaultError when a model has made those of `migrated` untraceable. */
export function withKeptTags(built: JsonValue, migrated: JsonValue): JsonValue {
  const owed = countKept(migrated);
  if (owed === 0) return built;
  if (countKept(built) >= owed) return restored(built);
  throw new FaultError("CONSTRUCTION_FAILED", "A model has rebuilt objects that only their tags tell apart", {
    remedy: "Declare the tag as a field in their schemas.",
  });
}

function countKept(value: JsonValue): number {
  if (!Array.isArray(value) && !isJsonObject(value)) return 0;
  const { keptTag, tagKey = "" } = nestedTypeOf(value) ?? {};
  const own = keptTag && !Object.hasOwn(value, tagKey) ? 1 : 0;
  return Object.values(value).reduce<number>((sum, member) => sum + countKept(member), own);
}

function restored(value: JsonValue): JsonValue {
  const members = mapMembers(value, restored);
  const nested = nestedTypeOf(value);
  if (!nested?.keptTag) return members;
  const { name, stated = nested.version } = nested.keptTag;
  return {
    [nested.tagKey as string]: stated === nested.version ? name : versionedName(nested.version),
    ...(members as JsonObject),
  };
}
