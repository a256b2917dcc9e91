import { sep } from "node:path";
import { valueAt } from "../../core/json/pointer.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { isVersion, PRE_RELEASE, VERSION_NUMBERS } from "../../core/registry/version.ts";
import { draftNamedBy } from "../../core/schemas/drafts.ts";
import { keywordIn } from "../../core/schemas/keywords.ts";
import type { Document } from "./documents.ts";

export interface Identity {
  name: string;
  version: string | undefined;
}

const EXTENSION = /(?:[._-]schema)?\.(?:json|ya?ml|proto|avsc)$/i;
/** `name-v2`, `name@2`, `name_1.2.0`, `name.2` and `NameV2`. A longer bare number, as in `iso-8601`, is part of the name. */
const NAME_AND_VERSION = new RegExp(
  String.raw`^(.+?)(?:(?:[._ @-][vV]|@|(?<=[a-z\d])V)(\d+(?:[._-]\d+)*(?:${PRE_RELEASE})?)|[._ -](\d+[.-]${VERSION_NUMBERS}(?:${PRE_RELEASE})?|\d\d?))$`,
);
/** Names of files and folders that say what they hold, and not which type. */
const CONTAINER = /^(?:(?:json-?)?schemas?|index|versions)$/i;
const MOVING = /^(?:current|latest)$/i;
const TELLING_KEYWORDS = ["properties", "$ref", "allOf", "anyOf", "oneOf", "required", "items", "enum", "type"];

/** Whether it describes a value, unlike a sample message or a file of definitions. */
export function describesValue(value: JsonValue): boolean {
  if (!isJsonObject(value)) return false;
  const fits = (name: string): boolean =>
    value[name] !== undefined && keywordIn(name === "items" ? "2020-12" : "07", name)?.fits(value[name]) === true;
  const namesDraft = typeof value.$schema === "string" && draftNamedBy(value.$schema, "07") !== undefined;
  return TELLING_KEYWORDS.some(fits) || (namesDraft && !value.definitions && !value.$defs);
}

/** Whether it is a copy that follows the newest version, such as `current.yaml`. */
export function isMoving({ path }: Document): boolean {
  return path
    .split(sep)
    .slice(-2)
    .some((part) => MOVING.test(part.replace(EXTENSION, "")));
}

/** The type and version that an Iglu schema says it is. */
export function selfOf(value: JsonValue): Identity | undefined {
  const [vendor, name, version] = ["vendor", "name", "version"].map((key) => valueAt(value, ["self", key]));
  return typeof vendor === "string" && typeof name === "string" && typeof version === "string" && isVersion(version)
    ? { name: `${vendor}/${name}`, version }
    : undefined;
}

/** The type and version that a file's place says it is. */
export function identityOf({ path, place = [], value }: Document): Identity {
  const all = path.split(sep);
  const stem = (all.pop() as string).replace(EXTENSION, "");
  const folders = place.slice(0, -1);
  const [, prefix, marked, bare] = isVersion(stem) ? [] : (NAME_AND_VERSION.exec(stem) ?? []);
  const inName = isVersion(stem) ? stem : (marked ?? bare)?.replaceAll("_", ".");
  const isVersionFolder = (folder: string): boolean => isVersion(folder) && !/^\d{3,}$/.test(folder);
  const version = (inName ?? [...all.slice(-1), ...folders].findLast(isVersionFolder))?.replace(/^v/i, "");
  const isPartOfName = (part: string): boolean => !CONTAINER.test(part) && !MOVING.test(part) && !isVersionFolder(part);
  const parts = [...folders, ...(isVersion(stem) ? [] : [prefix ?? stem])].filter(isPartOfName);
  // As in order/v2/order.json.
  if (!isVersion(stem) && parts.length > 1 && parts.at(-1) === parts.at(-2)) parts.pop();
  // Wikimedia's ids give the whole name, wherever the import starts.
  const [, stated] = /^\/(.+)\/[^/]+$/.exec(String(valueAt(value, ["$id"]))) ?? [];
  if (stated && `/${all.join("/")}`.endsWith(`/${stated}`) && !parts.includes(stem)) return { name: stated, version };
  return { name: parts.join("/") || (all.findLast(isPartOfName) ?? stem), version };
}
