import { fullFormats } from "ajv-formats/dist/formats.js";
import { didYouMean } from "../../base/suggest.ts";
import { Decimal, isDecimalText } from "../json/decimal.ts";
import { getOwn, isJsonNumber, type JsonValue } from "../json/value.ts";
import { comparerTo } from "./numbers.ts";
import { TIME_FORMATS, type TimeFormat } from "./time-formats.ts";

export interface Format {
  expected: string;
  /** True also for values of a type that the format does not speak of. */
  fits(value: JsonValue): boolean;
  explain?: TimeFormat["explain"];
}

const UNCHECKED = ["float", "double", "password", "binary"];
const STANDARD_BUT_UNCHECKED = ["idn-email", "idn-hostname", "iri", "iri-reference"];

const OWN_FORMATS: Record<string, Format> = {
  ...Object.fromEntries(
    Object.entries(TIME_FORMATS).map(([name, { example, test, explain }]) => [
      name,
      { ...textFormat(`a valid ${name} such as ${example}`, test), explain },
    ]),
  ),
  int32: integerFormat(32n),
  int64: integerFormat(64n),
  decimal: textFormat("a decimal number", isDecimalText),
  // The expressions that ajv-formats has for these two take quadratic time or pass bad text of several lines.
  byte: textFormat("base64 text", (text) => text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text)),
  url: textFormat("an http, https or ftp URL", (text) => /^(?:https?|ftp):\/\/\S+$/i.test(text) && URL.canParse(text)),
};

export function formatNamed(name: string): Format | undefined {
  const own = getOwn(OWN_FORMATS, name);
  if (own || UNCHECKED.includes(name)) return own;
  const format: unknown = getOwn(fullFormats, name);
  if (format === undefined) return undefined;
  const check = ((format as { validate?: unknown }).validate ?? format) as RegExp | ((text: string) => boolean);
  return textFormat(`a valid ${name}`, check instanceof RegExp ? (text): boolean => check.test(text) : check);
}

export function whyFormatIgnored(name: string): string | undefined {
  if (Object.hasOwn(OWN_FORMATS, name) || Object.hasOwn(fullFormats, name)) return undefined;
  if (STANDARD_BUT_UNCHECKED.includes(name)) return `The format "${name}" is not checked.`;
  const hint = didYouMean(name, Object.keys({ ...fullFormats, ...OWN_FORMATS }));
  return `"${name}" is not a known format and is not checked.${hint}`;
}

function textFormat(expected: string, test: (text: string) => boolean): Format {
  return { expected, fits: (value) => typeof value !== "string" || test(value) };
}

function integerFormat(bits: bigint): Format {
  const limit = 2n ** (bits - 1n);
  const toLeast = comparerTo(new Decimal(-limit));
  const toMost = comparerTo(new Decimal(limit - 1n));
  const nearestLimit = Number(limit);
  const fits = (value: JsonValue): boolean => {
    if (typeof value === "number" && Math.abs(value) < nearestLimit) return Number.isInteger(value);
    if (typeof value === "string") return /^-?\d+$/.test(value) && fits(new Decimal(value));
    if (!isJsonNumber(value)) return true;
    const isWhole = typeof value === "number" ? Number.isInteger(value) : value.isInteger();
    return isWhole && toLeast(value) >= 0 && toMost(value) <= 0;
  };
  return { expected: `a whole number from ${-limit} to ${limit - 1n} (int${bits})`, fits };
}
