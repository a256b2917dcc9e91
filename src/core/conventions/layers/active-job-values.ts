import { mapMembers } from "../../json/members.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { type Notation, textAt } from "../convention.ts";

const GLOBAL_ID = "_aj_globalid";
const SERIALIZER = "_aj_serialized";
/** Each lists the keys of a hash that are symbols. */
const SYMBOL_LISTS = ["_aj_symbol_keys", "_aj_ruby2_keywords"];
const MARKS = [...SYMBOL_LISTS, "_aj_hash_with_indifferent_access"];
const TIME = /^-?\d{4,}-\d\d-\d\dT\d\d:\d\d/;
/** Rails's serializers whose value is text, and the text that each can read. Others' values stay as they are. */
const TEXT_TYPES = new Map<string | undefined, RegExp>(
  Object.entries({
    Symbol: /^/,
    Module: /^[A-Z]/,
    BigDecimal: /^[-+]?\d*\.?\d+(?:e[-+]?\d+)?$/i,
    Date: /^-?\d{4,}-\d\d-\d\d$/,
    DateTime: TIME,
    Time: TIME,
    TimeWithZone: TIME,
  }).map(([name, form]) => [`ActiveJob::Serializers::${name}Serializer`, form]),
);

export function plainActiveJob(data: JsonValue): JsonValue {
  if (!isJsonObject(data)) return mapMembers(data, plainActiveJob);
  const text = textIn(data);
  if (text) return data[text.key] as string;
  if (Object.hasOwn(data, SERIALIZER)) return data;
  const isMarked = MARKS.some((mark) => Object.hasOwn(data, mark));
  return mapMembers(
    isMarked ? Object.fromEntries(Object.entries(data).filter(([key]) => !MARKS.includes(key))) : data,
    plainActiveJob,
  );
}

export function activeJobNotation(sent: JsonValue): Notation | undefined {
  if (!isJsonObject(sent)) return undefined;
  const text = textIn(sent);
  const marks = MARKS.filter((mark) => Object.hasOwn(sent, mark));
  if (!text && marks.length === 0) return undefined;
  if (text) {
    const fits = (value: JsonValue): boolean =>
      typeof value === "string" && (value === sent[text.key] || text.form.test(value));
    return { content: sent, write: (value) => (fits(value) ? { ...sent, [text.key]: value } : undefined) };
  }
  const writeObject: Notation["writeObject"] = (hash, sentKeyOf) => {
    const markFor = (mark: JsonValue): JsonValue => {
      if (!Array.isArray(mark)) return mark;
      const symbols = new Set(mark);
      return Object.keys(hash).filter((key) => {
        const sentKey = sentKeyOf(key) ?? key;
        // A new key is a symbol when the hash had any.
        return Object.hasOwn(sent, sentKey) ? symbols.has(sentKey) : symbols.size > 0;
      });
    };
    return { ...hash, ...Object.fromEntries(marks.map((mark) => [mark, markFor(sent[mark] as JsonValue)])) };
  };
  return {
    content: sent,
    write: (value) => (isJsonObject(value) ? writeObject(value, String) : undefined),
    writeObject,
  };
}

function textIn(object: JsonObject): { key: string; form: RegExp } | undefined {
  if (textAt(object, GLOBAL_ID) && Object.keys(object).length === 1) return { key: GLOBAL_ID, form: /^gid:\/\// };
  const form = TEXT_TYPES.get(textAt(object, SERIALIZER));
  return form && typeof object.value === "string" ? { key: "value", form } : undefined;
}
