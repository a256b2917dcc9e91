import { parseJson } from "../json/parse.ts";
import { stringifyJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { NO_TYPE_PROPERTY, type ProducerConvention, tagsOf, textAt } from "./convention.ts";

const KEYS = new Set(["pattern", "data", "id"]);

export const nestJs: ProducerConvention = {
  name: "nestjs",
  read({ data }, { isPinned }) {
    if (!isJsonObject(data) || data.pattern === undefined || data.pattern === null) return undefined;
    if (!Object.keys(data).every((key) => KEYS.has(key)) || (data.data === undefined && !isPinned)) return undefined;
    const { pattern } = data;
    const name = typeof pattern === "string" ? pattern : stringifyJson(withSortedKeys(pattern));
    return {
      tags: tagsOf(name),
      open: () => ({ data: data.data ?? null }),
      close({ data: payload, rename }) {
        const renamed = rename(name);
        const newPattern = renamed === name ? pattern : typeof pattern === "string" ? renamed : patternOf(renamed);
        return { ...data, pattern: newPattern, data: payload };
      },
      correlationId: textAt(data, "id"),
    };
  },
  /** With an `id` it is a request, which is answered at `replyTo`. */
  write({ type, data, properties: { replyTo, correlationId } }) {
    const request: JsonObject = replyTo && correlationId ? { id: correlationId } : {};
    return { envelope: { pattern: patternOf(type), data, ...request }, properties: NO_TYPE_PROPERTY };
  },
};

/** The name of an object or number pattern is its JSON. */
function patternOf(name: string): JsonValue {
  try {
    return parseJson(name);
  } catch {
    return name;
  }
}

function withSortedKeys(value: JsonValue): JsonValue {
  if (!isJsonObject(value)) return value;
  const keys = Object.keys(value).sort();
  return Object.fromEntries(keys.map((key) => [key, withSortedKeys(value[key] as JsonValue)]));
}
