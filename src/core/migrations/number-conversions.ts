import { Decimal, exactNumber, isDecimalText } from "../json/decimal.ts";
import { isJsonNumber, type JsonValue } from "../json/value.ts";
import type { Transform } from "./operation.ts";
import { StepError } from "./paths.ts";
import { countOf, dropDigits, ROUND_REMEDY, type Rounding, SPARE_DIGITS } from "./rounding.ts";

/** They hold only a number's digits. `scale` says how many of those follow the point. */
export const UNSCALED_KINDS = ["minor-units", "base64-decimal"] as const;
const LONGEST_BASE64 = 600;

export interface NumberOptions {
  /** Digits after the point. */
  scale?: number;
  round?: Rounding;
}

/** Between numbers, their text and booleans. Any other kind stands for a plain number. */
export function numberConversion(from: string, to: string, { scale, round }: NumberOptions): Transform {
  checkOptions([from, to], scale, round);
  if (from === "string" && to === "boolean") return (value) => readBoolean(value, "true", "false");
  if (from === "boolean") {
    return (value) => {
      if (typeof value !== "boolean") throw new StepError("true or false", value);
      return to === "string" || to === "decimal" ? String(to === "string" ? value : Number(value)) : Number(value);
    };
  }
  const places = to === "integer" ? 0 : scale;
  return (value) => {
    const number = isUnscaled(from)
      ? new Decimal(`${readUnscaled(value, from)}e${-(scale ?? 0)}`)
      : readNumber(value, from);
    if (to === "boolean") return readBoolean(exactNumber(number.text), 1, 0);
    if (to === "integer" && number.isInteger()) return exactNumber(String(number.toBigInt()));
    if (places === undefined) return isText(to) ? number.toPlainString() : exactNumber(number.text);
    const count = countOf(number, places);
    if (count === undefined) throw new StepError("a number of fewer than 1000 digits", value);
    const units = dropDigits(count, SPARE_DIGITS, round);
    if (units === undefined) {
      const expected = places === 0 ? "a whole number" : `a multiple of ${pointed(1n, places)}`;
      throw new StepError(expected, value, [], ROUND_REMEDY);
    }
    if (to === "base64-decimal") return writeBase64(units);
    const text = pointed(units, to === "minor-units" ? 0 : places);
    return isText(to) ? text : exactNumber(text);
  };
}

export function readNumber(value: JsonValue, kind: string): Decimal {
  const isWritten = typeof value === "string" && isText(kind);
  // "007" is an identifier more often than a number, and its zeros would be lost.
  if (isWritten ? !isDecimalText(value) || /^[+-]?0\d/.test(value) : !isJsonNumber(value) || kind === "string") {
    throw new StepError(isWritten || kind === "string" ? "a number as text, with no leading zeros" : "a number", value);
  }
  const number = new Decimal(String(value));
  if (kind === "integer" && !number.isInteger()) throw new StepError("a whole number", value);
  return number;
}

function checkOptions(kinds: readonly string[], scale: number | undefined, round: Rounding | undefined): void {
  const unscaled = kinds.find(isUnscaled);
  if (kinds.includes("boolean") && (unscaled ?? scale ?? round) !== undefined)
    throw new Error("a boolean has no digits to scale or round");
  if (unscaled && scale === undefined)
    throw new Error(`${unscaled} needs "scale", the number of digits after the point, such as 2 for cents`);
  if (!unscaled && scale !== undefined && kinds.includes("integer"))
    throw new Error('an integer has no "scale"; for a count of cents or the like, write "minor-units" in its place');
  if (round && scale === undefined && !kinds.includes("integer"))
    throw new Error('"round" needs "scale", the number of digits to keep after the point');
}

function isUnscaled(kind: string): boolean {
  return UNSCALED_KINDS.some((each) => each === kind);
}

function isText(kind: string): boolean {
  return kind === "string" || kind === "decimal";
}

function readBoolean(value: JsonValue, yes: JsonValue, no: JsonValue): boolean {
  if (value !== yes && value !== no) throw new StepError(`${JSON.stringify(yes)} or ${JSON.stringify(no)}`, value);
  return value === yes;
}

/** With exactly `places` digits after the point. */
function pointed(units: bigint, places: number): string {
  if (places <= 0) return String(units * 10n ** BigInt(-places));
  const digits = String(units < 0n ? -units : units).padStart(places + 1, "0");
  return `${units < 0n ? "-" : ""}${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

function readUnscaled(value: JsonValue, kind: string): bigint {
  if (kind === "minor-units") return readNumber(value, "integer").toBigInt();
  const bytes = Buffer.from(typeof value === "string" && value.length <= LONGEST_BASE64 ? value : "", "base64");
  if (bytes.length === 0 || bytes.toString("base64") !== value)
    throw new StepError("the base64 of a decimal's digits, such as B8Y=", value);
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString("hex")}`));
}

/** The shortest big-endian two's complement, as Java's BigInteger writes it. */
function writeBase64(units: bigint): string {
  let length = 1;
  while (BigInt.asIntN(length * 8, units) !== units) length++;
  const hex = BigInt.asUintN(length * 8, units).toString(16);
  return Buffer.from(hex.padStart(length * 2, "0"), "hex").toString("base64");
}
