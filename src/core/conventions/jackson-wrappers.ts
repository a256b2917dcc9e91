import type { Payload } from "../codecs/codec.ts";
import { mapMembers } from "../json/members.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { typeOf } from "../schemas/navigate.ts";
import {
  type ConventionContext,
  type Envelope,
  NO_TYPE_PROPERTY,
  type Notation,
  type ProducerConvention,
  tagsOf,
  textAt,
} from "./convention.ts";
import { isJdkWrapper } from "./jackson-classes.ts";

type Wrapped = [name: string, value: JsonValue];

const JDK_CLASS = /^(?:java\.[\w.$]+|\[+(?:L[\w.$]+;|[BCDFIJSZ]))$/;
/** They are written as milliseconds. */
const DATE_CLASS = /^java\.(?:util\.(?:Date|\w*Calendar)|sql\.(?:Date|Timestamp))$/;
const CLASS_NAME = /^(?:[a-z_]\w*\.)+[A-Z][\w$]*$/;

const ARRAY_LAYOUT: Layout = {
  wrapped: (value) =>
    Array.isArray(value) && value.length === 2 && typeof value[0] === "string" ? (value as Wrapped) : undefined,
  wrap: (name, value) => [name, value],
  isNestedTag: ([name, value], { knows }) =>
    JDK_CLASS.test(name) ||
    (CLASS_NAME.test(name) ? isJsonObject(value) || knows(name) : isJsonObject(value) && knows(name)),
};

/** `["com.acme.Order", {…}]`, which default typing also writes for lists, longs and dates at any depth. */
export const jacksonWrapperArray = wrapperConvention("jackson-wrapper-array", ARRAY_LAYOUT);

/** The pairs in a body that start with a class of the JDK. A `lookAlike` is one that Jackson would not write. */
type Pair = "container" | "scalar" | "lookAlike";

function pairsIn(value: JsonValue, found = new Set<Pair>()): Set<Pair> {
  const [name = "", inner = null] = ARRAY_LAYOUT.wrapped(value) ?? [];
  let members = value;
  if (JDK_CLASS.test(name)) {
    const isWrapper = isJdkWrapper(name, inner);
    found.add(isWrapper ? (Array.isArray(inner) || isJsonObject(inner) ? "container" : "scalar") : "lookAlike");
    if (isWrapper) members = inner;
  }
  if (Array.isArray(members)) for (const item of members) pairsIn(item, found);
  else if (isJsonObject(members)) for (const key in members) pairsIn(members[key] as JsonValue, found);
  return found;
}

/**
 * Whether a body that comes from Java has the wrappers that default typing puts around lists, longs and dates.
 * Where that is only `possible` they may be data, and are taken off only if the schema rules that out.
 */
export function defaultTypingIn({ data, message }: Payload): "shown" | "possible" | undefined {
  const first = Array.isArray(data) ? data[0] : data;
  const namesClass =
    typeof first === "string"
      ? first !== data && (CLASS_NAME.test(first) || JDK_CLASS.test(first))
      : (first as JsonObject | null | undefined)?.["@class"] !== undefined;
  if (!namesClass && message.headers.__TypeId__ === undefined) return undefined;
  const pairs = pairsIn(data);
  if (pairs.has("container")) return "shown";
  if (!pairs.has("scalar")) return undefined;
  return namesClass && !pairs.has("lookAlike") ? "shown" : "possible";
}

/** For a body with default typing. A wrapper around the whole is notation like any other, and names the type. */
export function defaultTyping(payload: Payload, context: ConventionContext): Envelope {
  // A mapper that writes @class puts no object in an array.
  const wrapsObjects = textAt(payload.data, "@class") === undefined;
  const isNestedTag: Layout["isNestedTag"] = ([name, value]) => {
    if (isJsonObject(value) && !wrapsObjects && !context.knows(name)) return false;
    return JDK_CLASS.test(name) ? isJdkWrapper(name, value) : ARRAY_LAYOUT.isNestedTag([name, value], context);
  };
  const { plain, notation } = notationOf({ ...ARRAY_LAYOUT, isNestedTag }, context);
  const tags = notation(payload.data) ? (jacksonWrapperArray.read(payload, context)?.tags ?? []) : [];
  return { tags, confidence: "likely", plain, notation };
}

const OBJECT_LAYOUT: Layout = {
  wrapped(value) {
    const entries = isJsonObject(value) ? Object.entries(value) : [];
    return entries.length === 1 ? entries[0] : undefined;
  },
  wrap: (name, value) => ({ [name]: value }),
  isNestedTag: ([name, value], { knows }) =>
    JDK_CLASS.test(name) || (isJsonObject(value) && (CLASS_NAME.test(name) || knows(name))),
};

/** `{"Order": {…}}` */
export const jacksonWrapperObject = wrapperConvention("jackson-wrapper-object", OBJECT_LAYOUT);

/** The convention that would find a registered name in an untagged body, were it pinned. */
export function wrapperAround(data: JsonValue, knows: ConventionContext["knows"]): string | undefined {
  const [name] = ARRAY_LAYOUT.wrapped(data) ?? OBJECT_LAYOUT.wrapped(data) ?? [];
  if (name === undefined || !knows(name)) return undefined;
  return (Array.isArray(data) ? jacksonWrapperArray : jacksonWrapperObject).name;
}

interface Layout {
  wrapped(value: JsonValue): Wrapped | undefined;
  wrap(name: string, value: JsonValue): JsonValue;
  /** Below the top, only a name that is plainly a type's makes a wrapper. */
  isNestedTag(wrapped: Wrapped, context: ConventionContext): boolean;
}

/** Reads and writes the wrappers around a value and inside it. */
function notationOf(
  { wrapped, wrap, isNestedTag }: Layout,
  context: ConventionContext,
): Required<Pick<Envelope, "plain" | "notation">> {
  const plain = (value: JsonValue): JsonValue => {
    const found = wrapped(value);
    const [name, inner] = found && isNestedTag(found, context) ? found : [undefined, value];
    const members = mapMembers(inner, plain);
    return name !== undefined && isJsonObject(members) && !JDK_CLASS.test(name)
      ? { "@class": name, ...members }
      : members;
  };
  const notation = (sent: JsonValue): Notation | undefined => {
    const found = wrapped(sent);
    if (!found || !isNestedTag(found, context)) return undefined;
    const [name, content] = found;
    const write: Notation["write"] = (value, rename) => {
      if (!isJsonObject(content) || JDK_CLASS.test(name))
        return typeOf(value) === typeOf(content) ? wrap(rename(name), value) : undefined;
      // `plain` made the name a key, which has been renamed since.
      const { "@class": tag = name, ...members } = value as JsonObject;
      return wrap(String(tag), members);
    };
    return { content, write, hasUnit: DATE_CLASS.test(name) };
  };
  return { plain, notation };
}

function wrapperConvention(conventionName: string, layout: Layout): ProducerConvention {
  const { wrapped, wrap } = layout;
  return {
    name: conventionName,
    onlyWhenPinned: true,
    read({ data }, context) {
      const [name, content] = wrapped(data) ?? [textAt(data, "@class"), data];
      // Taking off a wrapper that is none would lose a field or an item.
      const isTag = name !== undefined && (JDK_CLASS.test(name) || CLASS_NAME.test(name) || context.knows(name));
      const inner = isTag ? content : data;
      const isContainer = name !== undefined && JDK_CLASS.test(name);
      const items =
        isContainer && Array.isArray(inner) ? inner.map((item) => wrapped(item)?.[0] ?? textAt(item, "@class")) : [];
      const element = new Set(items).size === 1 ? items[0] : undefined;
      const { plain, notation } = notationOf(layout, context);
      return {
        tags: tagsOf(element && `List<${element}>`, name),
        confidence: isContainer && !element ? "likely" : "certain",
        open: () => ({ data: inner }),
        close: (replacement) =>
          inner === data ? replacement.data : wrap(replacement.rename(name as string), replacement.data),
        plain: (payload) => mapMembers(payload, plain),
        notation: (sent) => (sent === inner ? undefined : notation(sent)),
      };
    },
    write: ({ type, data }) => ({ envelope: wrap(type, data), properties: NO_TYPE_PROPERTY }),
  };
}
