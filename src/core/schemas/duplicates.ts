import { hash } from "node:crypto";
import { equalJson, isJsonNumber, isJsonObject, type JsonValue } from "../json/value.ts";
import { asDecimal } from "./numbers.ts";

const MOST_COMPARED_IN_PAIRS = 8;

/** V8 hashes very long strings by their length alone, which would make a Map of them quadratic. */
const LONGEST_KEY = 4096;

/** The indexes of the first two equal items, found in linear time. */
export function findDuplicate(items: readonly JsonValue[]): [first: number, second: number] | undefined {
  if (items.length <= MOST_COMPARED_IN_PAIRS) {
    for (let second = 1; second < items.length; second++) {
      for (let first = 0; first < second; first++) if (equalJson(items[first], items[second])) return [first, second];
    }
    return undefined;
  }
  const seen = new Map<string, number>();
  for (let index = 0; index < items.length; index++) {
    const text = canonicalText(items[index] as JsonValue);
    const key = text.length > LONGEST_KEY ? `#${hash("sha256", text)}` : text;
    const first = seen.get(key);
    if (first !== undefined) return [first, index];
    seen.set(key, index);
  }
  return undefined;
}

/** The same text for equal values and for no others. */
function canonicalText(value: JsonValue): string {
  if (isJsonNumber(value)) {
    const nearest = Number(value);
    if (typeof value === "number" || (Number.isFinite(nearest) && value.equals(nearest))) return String(nearest);
    const { sign, digits, exponent } = asDecimal(value).parts;
    return `${sign}*${digits}e${exponent}`;
  }
  if (Array.isArray(value)) return `[${value.map(canonicalText)}]`;
  if (!isJsonObject(value)) return JSON.stringify(value);
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonicalText(value[key] as JsonValue)}`)}}`;
}
