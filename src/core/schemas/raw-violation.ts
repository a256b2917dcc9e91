import { didYouMean } from "../../base/suggest.ts";
import { formatPointer, valueAt } from "../json/pointer.ts";
import { previewJson, shorten } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import type { JsonType } from "./keywords.ts";
import type { SchemaNode, Violation } from "./schema-node.ts";

/** A violation before it is put into words, relative to the value that was judged. */
export interface RawViolation {
  keys: readonly string[];
  expected: string;
  /** Follows the path in the message; "must be <expected>, found <found>" unless given. */
  complaint?: string;
  /** A preview of the value unless given. */
  found?: string;
  /** Set when only these values would do. */
  choices?: readonly JsonValue[];
  remedy?: string;
}

const MOST_CHOICES_LISTED = 20;
const LONGEST_CHOICE = 60;
const LONGEST_KEY = 80;
/** The path is stored and logged. */
const LONGEST_KEY_IN_PATH = 4096;

export function toViolation(raw: RawViolation, data: JsonValue): Violation {
  const { keys, expected, remedy, found = previewJson(valueAt(data, keys)) } = raw;
  const subject = formatPointer(keys.map((key) => shorten(key, LONGEST_KEY))) || "The value";
  const message = `${subject} ${raw.complaint ?? `must be ${expected}, found ${found}`}`;
  const path = formatPointer(keys.map((key) => shorten(key, LONGEST_KEY_IN_PATH)));
  const sent = otherSpelling(valueAt(data, keys.slice(0, -1)), keys.at(-1));
  if (sent === undefined) return { path, message, found, expected, ...(remedy && { remedy }) };
  const respell = `Names must match exactly. Have the producer send that name, or write ${sent} in this version's schema and rename it in the next.`;
  return {
    path,
    message: `${message}; there is ${sent}, which is spelled differently`,
    found,
    expected,
    remedy: respell,
  };
}

/** The key, quoted, that `parent` has in place of `key`: in another case, or with other separators. */
function otherSpelling(parent: JsonValue | undefined, key: string | undefined): string | undefined {
  if (!isJsonObject(parent) || key === undefined || Object.hasOwn(parent, key)) return undefined;
  const loose = (name: string): string => name.toLowerCase().replace(/[_-]/g, "");
  const wanted = loose(key);
  const sent = Object.keys(parent).find((name) => name.length <= LONGEST_KEY && loose(name) === wanted);
  return sent && previewJson(sent);
}

export function below(keys: readonly string[], raw: RawViolation): RawViolation {
  return { ...raw, keys: [...keys, ...raw.keys] };
}

export function wrongType(types: Iterable<JsonType>): RawViolation {
  const all = [...types];
  const names = all.filter((type) => type !== "integer" || !all.includes("number")).map(withArticle);
  return names.length === 0 ? notAllowed() : { keys: [], expected: names.join(" or ") };
}

function withArticle(type: JsonType): string {
  return type === "null" ? type : `${/^[aeiou]/.test(type) ? "an" : "a"} ${type}`;
}

export function wrongChoice(choices: readonly JsonValue[]): RawViolation {
  if (choices.length === 0) return notAllowed();
  const listed = choices.slice(0, MOST_CHOICES_LISTED).map((choice) => shorten(previewJson(choice), LONGEST_CHOICE));
  const rest = choices.length > listed.length ? ` and ${choices.length - listed.length} more` : "";
  return { keys: [], expected: `${choices.length > 1 ? "one of " : ""}${listed.join(", ")}${rest}`, choices };
}

export function notAllowed(hint = ""): RawViolation {
  return { keys: [], expected: "nothing", complaint: `is not allowed${hint && `.${hint}`}` };
}

export function undeclared(key: string, node: SchemaNode, data: JsonObject): RawViolation {
  const absent = [...(node.properties?.keys() ?? [])].filter((name) => !Object.hasOwn(data, name));
  return below([key], notAllowed(didYouMean(key, absent)));
}

export function missing(key: string, condition = ""): RawViolation {
  return { keys: [key], expected: "a value", complaint: `is required${condition} but missing` };
}

export function limitWords(keyword: string, limit: number, one: string, many: string): string {
  return `${keyword.startsWith("min") ? "at least" : "at most"} ${limit} ${limit === 1 ? one : many}`;
}

export function wrongCount(expected: string, count: number): RawViolation {
  return { keys: [], expected, found: String(count), complaint: `must have ${expected}, found ${count}` };
}

export function nameOf(node: SchemaNode): string {
  const { keywords, file, pointer } = node.keywords.title === undefined ? (node.ref ?? node) : node;
  return typeof keywords.title === "string" ? previewJson(keywords.title) : `${file}#${pointer}`;
}
