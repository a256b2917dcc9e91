import { isJsonObject, type JsonValue } from "../json/value.ts";
import { type ProducerConvention, tagsOf, textAt } from "./convention.ts";

const KEYS = ["@class", "@c", "@type"];

export const jackson: ProducerConvention = {
  name: "jackson",
  read({ data }) {
    const first = Array.isArray(data) ? data[0] : data;
    const key = KEYS.find((each) => textAt(first, each) !== undefined);
    if (key === undefined) return undefined;
    const name = sharedTag(data, key)?.replace(/^\./, "");
    // JSON-LD uses @type too, and there it is data at every level.
    const isLinkedData = isJsonObject(first) && Object.hasOwn(first, "@context");
    return {
      tags: tagsOf(name && Array.isArray(data) ? `List<${name}>` : name),
      confidence: key === "@type" ? "likely" : "certain",
      tagKey: isLinkedData ? undefined : { name: key, atAnyDepth: true },
    };
  },
};

/** The tag of an object, or the one that all items of an array have. */
export function sharedTag(data: JsonValue, key: string): string | undefined {
  if (!Array.isArray(data)) return textAt(data, key);
  const name = textAt(data[0], key);
  return data.every((item) => textAt(item, key) === name) ? name : undefined;
}
