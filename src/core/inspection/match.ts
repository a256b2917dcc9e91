import { z } from "zod";
import { exactNumber } from "../json/decimal.ts";
import { ARRAY_INDEX, formatPointer } from "../json/pointer.ts";
import { shorten, stringifyJson } from "../json/stringify.ts";
import { equalJson, isJsonNumber, isJsonObject, type JsonValue } from "../json/value.ts";
import { mayHoldBase64 } from "../masking/embedded.ts";
import type { FieldQuery, Query } from "./query.ts";

const BEFORE = 30;
const AFTER = 160;
/** Each string that JSON is put into doubles its backslashes. */
const ESCAPE = /\\{1,16}(?:u([\da-fA-F]{4})|(["/]))/g;

export const matchShape = z.object({
  isWhole: z.boolean().describe("A whole value matches, not only a part of one."),
  field: z.string().optional().describe("The property, the header or the JSON Pointer that holds it."),
  before: z.string(),
  text: z.string().describe("What matches, between `before` and `after`."),
  after: z.string(),
});

export type Match = z.output<typeof matchShape>;

type Label = readonly [name: string, value: string];

/** All that a person can be shown of a message. */
export interface Searchable {
  /** Its properties and headers, and the id of its output. */
  labels: readonly Label[];
  /** Empty when the body is binary or withheld. */
  text: string;
  /** Costs a decoding. `ids` are those that an envelope gives it. */
  decoded(): { ids: readonly Label[]; contents: readonly JsonValue[] };
}

/** False for most messages that do not match, and plain ones need no decoding for it. */
export function mayMatch({ labels, text, decoded }: Searchable, { values }: Query): boolean {
  const holds = (part: string): boolean => {
    const spellings = spellingsOf(part).map((each) => each.toLowerCase());
    return values.some((value) => spellings.some((each) => each.includes(value)));
  };
  if (holds(text) || labels.some(([, value]) => holds(value))) return true;
  // Escapes and binary formats spell a text in other bytes.
  const isSpeltOtherwise = text === "" || /\\|&#/.test(text) || values.some((value) => /["'&<>]/.test(value));
  if (!isSpeltOtherwise && !mayHoldBase64(text)) return false;
  const { ids, contents } = decoded();
  return (
    ids.some(([, value]) => holds(value)) ||
    contents.some((content) => holds(stringifyJson(content)) || findLeaf(content, (leaf) => holds(String(leaf))))
  );
}

/** The best match: a whole value if there is one. */
export function matchIn(message: Searchable, { text, field }: Query): Match | undefined {
  const { ids, contents } = message.decoded();
  const labels = [...message.labels, ...ids];
  const first = (fits: (value: JsonValue, keys: readonly string[], isLabel: boolean) => boolean): Label | undefined => {
    let found = labels.find(([name, value]) => fits(value, [name], true));
    for (const content of contents) found ??= findLeaf(content, (leaf, keys) => fits(leaf, keys, false));
    return found;
  };

  const whole =
    (field && first((value, keys, isLabel) => hasValue(value, field) && isAt(keys, field.place, isLabel))) ??
    first((value) => String(value).toLowerCase() === text);
  if (whole) return { isWhole: true, field: whole[0], before: "", text: whole[1], after: "" };

  // In running text, orderId=7001 is not found in orderId=70012 or in parentOrderId=7001.
  const literal = text.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&");
  const pattern = field
    ? new RegExp(String.raw`(?<![\p{L}\p{N}_])${literal}(?![\p{L}\p{N}_]|[.@:-][\p{L}\p{N}])`, "u")
    : new RegExp(literal);
  const holding = (value: JsonValue): string | undefined =>
    spellingsOf(String(value)).find((each) => pattern.test(each.toLowerCase()));
  const holds = (value: JsonValue): boolean => holding(value) !== undefined;
  const [name, value] = first(holds) ?? [
    undefined,
    holds(message.text) ? message.text : contents.map((content) => stringifyJson(content)).find(holds),
  ];
  const spelt = value === undefined ? undefined : holding(value);
  return spelt === undefined ? undefined : excerpt(name, spelt, spelt.toLowerCase().search(pattern), text.length);
}

/** As it is written, and without the escapes of JSON that no parser has read: JSON in a string, or a broken body. */
function spellingsOf(text: string): string[] {
  if (!text.includes("\\")) return [text];
  const plain = text.replace(ESCAPE, (_escape, hex?: string, sign?: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (sign as string),
  );
  return plain === text ? [text] : [text, plain];
}

function hasValue(value: JsonValue, field: FieldQuery): boolean {
  if (String(value) === field.value) return true;
  return field.number !== undefined && isJsonNumber(value) && equalJson(value, exactNumber(field.number));
}

/** The items of a list count as values of the field that holds it. */
function isAt(keys: readonly string[], place: FieldQuery["place"], isLabel: boolean): boolean {
  const isThere =
    typeof place === "string"
      ? keys.at(-1)?.toLowerCase() === place
      : !isLabel && keys.length === place.length && place.every((key, at) => key === "*" || key === keys[at]);
  return isThere || (ARRAY_INDEX.test(keys.at(-1) ?? "") && isAt(keys.slice(0, -1), place, isLabel));
}

/** The pointer and the text of the first plain value that fits. */
function findLeaf(
  value: JsonValue,
  fits: (leaf: JsonValue, keys: readonly string[]) => boolean,
  keys: string[] = [],
): Label | undefined {
  if (!Array.isArray(value) && !isJsonObject(value))
    return fits(value, keys) ? [formatPointer(keys), String(value)] : undefined;
  for (const [key, member] of Object.entries(value)) {
    keys.push(key);
    const found = findLeaf(member, fits, keys);
    keys.pop();
    if (found) return found;
  }
  return undefined;
}

/** `at` and `length` count in the value's lower case. */
function excerpt(field: string | undefined, value: string, at: number, length: number): Match {
  // A few letters, such as İ, are longer in lower case.
  const lower = value.toLowerCase();
  const shown = lower.length === value.length ? value : lower;
  const start = Math.max(0, at - BEFORE);
  const before = shown.slice(start, at).replace(/^[\udc00-\udfff]/, "");
  return {
    isWhole: false,
    field: field || undefined,
    before: `${start > 0 ? "…" : ""}${before}`.replace(/\s+/g, " "),
    text: shown.slice(at, at + length),
    after: shorten(shown.slice(at + length), AFTER).replace(/\s+/g, " "),
  };
}
