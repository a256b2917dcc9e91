import { Decimal, isDecimalText } from "../json/decimal.ts";
import { previewJson, shorten, stringifyJson } from "../json/stringify.ts";
import { equalJson, isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { INTEGER_FORMAT_BITS } from "./formats.ts";

/** Takes the place of a keyword that Ajv would judge with doubles, or could throw on. */
export interface ExactCheck {
  keyword: string;
  expected: string;
  fits(value: JsonValue): boolean;
}

export const BOUNDS: Readonly<Record<string, readonly [words: string, fits: (order: number) => boolean]>> = {
  minimum: ["at least", (order) => order >= 0],
  maximum: ["at most", (order) => order <= 0],
  exclusiveMinimum: ["above", (order) => order > 0],
  exclusiveMaximum: ["below", (order) => order < 0],
};

/** `forDecimals` says whether the data may hold a Decimal. */
export function exactChecks(keywords: Readonly<JsonObject>, forDecimals: boolean, formats: boolean): ExactCheck[] {
  const checks: ExactCheck[] = [];
  const add = (keyword: string, expected: string, fits: ExactCheck["fits"]): number => checks.push({ keyword, expected, fits });
  for (const [keyword, [words, fits]] of Object.entries(BOUNDS)) {
    const bound = keywords[keyword];
    if (isJsonNumber(bound) && (forDecimals || bound instanceof Decimal)) {
      add(keyword, `${words} ${bound}`, (value) => !isJsonNumber(value) || fits(asDecimal(value).compare(bound)));
    }
  }
  for (const keyword of ["enum", "const"]) {
    if (keywords[keyword] === undefined) continue;
    const allowed = (keyword === "enum" ? keywords.enum : [keywords.const]) as JsonValue[];
    const needsCare = (each: JsonValue): boolean => (typeof each === "object" && each !== null) || (forDecimals && typeof each === "number");
    if (allowed.length === 0 || allowed.some(needsCare)) add(keyword, oneOf(allowed), (value) => allowed.some((each) => equalJson(each, value)));
  }
  const { multipleOf, uniqueItems, format } = keywords;
  if (isJsonNumber(multipleOf)) add("multipleOf", `a multiple of ${multipleOf}`, (value) => !isJsonNumber(value) || isMultiple(value, multipleOf));
  if (uniqueItems) add("uniqueItems", "free of repeated items", (value) => !Array.isArray(value) || new Set(value.map(canonical)).size === value.length);
  const bits = INTEGER_FORMAT_BITS.get(format);
  if (formats && bits) add("format", `an ${format}`, (value) => fitsBits(value, bits));
  if (formats && format === "decimal") add("format", "a decimal number", (value) => typeof value !== "string" || isDecimalText(value));
  return checks;
}

export function oneOf(allowed: readonly JsonValue[]): string {
  return allowed.length === 1 ? previewJson(allowed[0]) : `one of ${shorten(allowed.map(previewJson).join(", "), 500)}`;
}

function asDecimal(value: number | string | Decimal): Decimal {
  return value instanceof Decimal ? value : new Decimal(value);
}

function fitsBits(value: JsonValue, bits: bigint): boolean {
  if (typeof value === "number") return Number.isInteger(value) && value >= -(2 ** Number(bits)) && value < 2 ** Number(bits);
  if (typeof value === "string" && !/^-?\d+$/.test(value)) return false;
  if (typeof value !== "string" && !(value instanceof Decimal)) return true;
  const decimal = asDecimal(value);
  return decimal.isInteger() && decimal.compare(-(2n ** bits)) >= 0 && decimal.compare(2n ** bits) < 0;
}

function isMultiple(value: number | Decimal, step: number | Decimal): boolean {
  const [dividend, divisor] = [asDecimal(value).parts, asDecimal(step).parts];
  const shift = dividend.exponent - divisor.exponent;
  if (dividend.sign === 0 || shift < 0n) return dividend.sign === 0;
  // More tens than the divisor has twos or fives change nothing, so 1e999999999 is never written out.
  const enough = BigInt(divisor.digits.length * 4);
  return (BigInt(dividend.digits) * 10n ** (shift < enough ? shift : enough)) % BigInt(divisor.digits) === 0n;
}

function canonical(value: JsonValue): string {
  if (isJsonNumber(value)) return Object.values(asDecimal(value).parts).join("e");
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (!isJsonObject(value)) return stringifyJson(value);
  return `{${Object.keys(value).sort().map((key) => `${stringifyJson(key)}:${canonical(value[key] as JsonValue)}`)}}`;
}
