import { isJsonObject, type JsonValue } from "../json/value.ts";
import { cannotHold, NO_TYPE_PROPERTY, type ProducerConvention, tagsOf, textAt } from "./convention.ts";
import { defaultTyping, defaultTypingIn } from "./jackson-wrappers.ts";

const KEYS = ["@class", "@c", "@type"];

export const jackson: ProducerConvention = {
  name: "jackson",
  read(payload, context) {
    const { data } = payload;
    const wrappers = defaultTypingIn(payload) ? defaultTyping(payload, context) : undefined;
    const first = Array.isArray(data) ? data[0] : data;
    const key = KEYS.find((each) => textAt(first, each) !== undefined);
    if (key === undefined) return wrappers;
    const name = sharedTag(data, key)?.replace(/^\./, "");
    // JSON-LD uses @type too, and there it is data at every level.
    const isLinkedData = isJsonObject(first) && Object.hasOwn(first, "@context");
    return {
      ...wrappers,
      tags: tagsOf(name && Array.isArray(data) ? `List<${name}>` : name),
      confidence: key === "@type" ? "likely" : "certain",
      tagKey: isLinkedData ? undefined : { name: key, atAnyDepth: true },
    };
  },
  write: ({ type, data }) => ({ envelope: withTag("@class", type, data), properties: NO_TYPE_PROPERTY }),
};

/** The tag of an object, or the one that all items of an array have. */
export function sharedTag(data: JsonValue, key: string): string | undefined {
  if (!Array.isArray(data)) return textAt(data, key);
  const name = textAt(data[0], key);
  return data.every((item) => textAt(item, key) === name) ? name : undefined;
}

/** The object with its tag as its first key, where serializers look for it. */
export function withTag(key: string, name: string, data: JsonValue): JsonValue {
  if (isJsonObject(data) && (data[key] ?? name) === name) return { [key]: name, ...data };
  return cannotHold(key, `an object with no other ${key}`, "Choose an output that puts the payload in an envelope.");
}
