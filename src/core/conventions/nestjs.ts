import { stringifyJson } from "../json/stringify.ts";
import { isJsonObject, type JsonValue } from "../json/value.ts";
import { type ProducerConvention, tagsOf, textAt } from "./convention.ts";

const KEYS = new Set(["pattern", "data", "id"]);

export const nestJs: ProducerConvention = {
  name: "nestjs",
  read({ data }, { isPinned }) {
    if (!isJsonObject(data) || data.pattern === undefined || data.pattern === null) return undefined;
    if (!Object.keys(data).every((key) => KEYS.has(key)) || (data.data === undefined && !isPinned)) return undefined;
    const { pattern } = data;
    return {
      tags: tagsOf(typeof pattern === "string" ? pattern : stringifyJson(withSortedKeys(pattern))),
      open: () => ({ data: data.data ?? null }),
      correlationId: textAt(data, "id"),
    };
  },
};

function withSortedKeys(value: JsonValue): JsonValue {
  if (!isJsonObject(value)) return value;
  const keys = Object.keys(value).sort();
  return Object.fromEntries(keys.map((key) => [key, withSortedKeys(value[key] as JsonValue)]));
}
