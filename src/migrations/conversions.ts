import { Decimal, exactNumber, isDecimalText } from "../json/decimal.ts";
import { isJsonNumber, type JsonValue } from "../json/value.ts";
import { Refusal } from "./paths.ts";

/** Digits of a second that each epoch unit counts. */
export const EPOCH_DIGITS = { "epoch-seconds": 0, "epoch-millis": 3, "epoch-micros": 6, "epoch-nanos": 9 } as const;
export const KINDS = [
  "string",
  "integer",
  "number",
  "decimal",
  "boolean",
  "date-time",
  "epoch-seconds",
  "epoch-millis",
  "epoch-micros",
  "epoch-nanos",
] as const;
export type Kind = (typeof KINDS)[number];

const DATE_TIME = /^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:\d\d)(?:\.(\d{1,9})0*)?([Zz]|[+-]\d\d:\d\d)$/;
const NANOS = 1_000_000_000n;

/** Throws an Error when the kinds have no conversion. The result throws a Refusal rather than lose anything. */
export function conversion(from: Kind, to: Kind): (value: JsonValue) => JsonValue {
  if (isTime(from) && isTime(to)) return (value) => writeTime(readTime(value, from), to, value);
  if ([from, to].includes("date-time")) {
    if (![from, to].includes("string")) throw new Error("date-time converts to and from string and the epoch units");
    return (value) => {
      readTime(value, "date-time");
      return value;
    };
  }
  if (from === "string" && to === "boolean") return (value) => readBoolean(value, "true", "false");
  if (from === "boolean") {
    return (value) => {
      if (typeof value !== "boolean") throw new Refusal("true or false", value);
      return to === "string" || to === "decimal" ? String(to === "string" ? value : Number(value)) : Number(value);
    };
  }
  return (value) => {
    const number = readNumber(value, from);
    if (to === "boolean") return readBoolean(exactNumber(number.text), 1, 0);
    if (to === "string" || to === "decimal") return number.toPlainString();
    if (to === "integer" && !number.isInteger()) throw new Refusal("a whole number", value);
    return exactNumber(to === "integer" ? String(number.toBigInt()) : number.text);
  };
}

function isTime(kind: Kind): kind is "date-time" | keyof typeof EPOCH_DIGITS {
  return kind === "date-time" || kind in EPOCH_DIGITS;
}

function readBoolean(value: JsonValue, yes: JsonValue, no: JsonValue): boolean {
  if (value !== yes && value !== no) throw new Refusal(`${JSON.stringify(yes)} or ${JSON.stringify(no)}`, value);
  return value === yes;
}

function readNumber(value: JsonValue, kind: Kind): Decimal {
  const isText = typeof value === "string" && (kind === "string" || kind === "decimal");
  // "007" is an identifier more often than a number, and its zeros would be lost.
  if (isText ? !isDecimalText(value) || /^[+-]?0\d/.test(value) : !isJsonNumber(value) || kind === "string") {
    throw new Refusal(isText || kind === "string" ? "a number as text, with no leading zeros" : "a number", value);
  }
  const number = new Decimal(String(value));
  if (kind === "integer" && !number.isInteger()) throw new Refusal("a whole number", value);
  return number;
}

/** Nanoseconds since the epoch. */
function readTime(value: JsonValue, kind: "date-time" | keyof typeof EPOCH_DIGITS): bigint {
  if (kind !== "date-time") {
    const { sign, digits, exponent } = readNumber(value, kind).parts;
    const shift = exponent + BigInt(9 - EPOCH_DIGITS[kind]);
    if (shift < 0n || shift > 30n) throw new Refusal("a time in range and no finer than nanoseconds", value);
    return BigInt(sign) * BigInt(digits) * 10n ** shift;
  }
  const [, date, time, fraction = "", zone = ""] = (typeof value === "string" && DATE_TIME.exec(value)) || [];
  const millis = Date.parse(`${date}T${time}${zone.toUpperCase()}`);
  if (Number.isNaN(millis) || !new Date(`${date}T${time}Z`).toISOString().startsWith(date as string)) {
    throw new Refusal("an RFC 3339 date-time with a zone, no finer than nanoseconds", value);
  }
  return BigInt(millis) * 1_000_000n + BigInt(fraction.padEnd(9, "0"));
}

function writeTime(nanos: bigint, kind: "date-time" | keyof typeof EPOCH_DIGITS, original: JsonValue): JsonValue {
  if (kind !== "date-time") {
    const unit = 10n ** BigInt(9 - EPOCH_DIGITS[kind]);
    if (nanos % unit !== 0n) throw new Refusal(`a time that is whole in ${kind}`, original);
    return exactNumber(String(nanos / unit));
  }
  const fraction = ((nanos % NANOS) + NANOS) % NANOS;
  const date = new Date(Number((nanos - fraction) / 1_000_000n));
  const year = date.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) throw new Refusal("a time between the years 0 and 9999", original);
  return `${date.toISOString().slice(0, 19)}.${String(fraction)
    .padStart(9, "0")
    .replace(/(?:000){1,2}$/, "")}Z`;
}
