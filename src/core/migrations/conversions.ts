import { Decimal, exactNumber, isDecimalText } from "../json/decimal.ts";
import { numberText } from "../json/number-text.ts";
import { writeUsualTime } from "../json/utc-time.ts";
import { isJsonNumber, type JsonValue } from "../json/value.ts";
import {
  ARRAY_KINDS,
  type ArrayKind,
  arrayToText,
  durationToSeconds,
  type Fraction,
  NANOS,
  readJacksonInstant,
  secondsToDuration,
  textToArray,
  writeJacksonInstant,
  Zone,
} from "./java-time.ts";
import { StepError } from "./paths.ts";

/** Digits of a second that each epoch unit counts. */
const EPOCH_DIGITS = { "epoch-seconds": 0, "epoch-millis": 3, "epoch-micros": 6, "epoch-nanos": 9 } as const;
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
  "jackson-instant",
  "date-array",
  "time-array",
  "date-time-array",
  "date",
  "local-time",
  "local-date-time",
  "duration-seconds",
  "duration",
] as const;
export type Kind = (typeof KINDS)[number];

type Instant = "date-time" | "jackson-instant" | keyof typeof EPOCH_DIGITS;
type Conversion = (value: JsonValue) => JsonValue;

export interface TimeOptions {
  /** Of a local date-time that becomes an instant. */
  zone?: string;
  fraction?: Fraction;
}

const CALENDAR_KIND = /^(?:date|.*-array|local-.*|duration.*|jackson-instant)$/;
const DATE_TIME = /^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:\d\d)(?:\.(\d{1,9})0*)?([Zz]|[+-]\d\d:\d\d)$/;

/** Throws an Error when the kinds have no conversion. The result throws a StepError rather than lose anything. */
export function conversion(from: Kind, to: Kind, options: TimeOptions = {}): Conversion {
  const exact = exactConversion(from, to, options);
  const shortcut = shortcutFor(from, to);
  return shortcut ? (value) => shortcut(value) ?? exact(value) : exact;
}

/** The same result for everyday values, with no BigInt or Decimal. Undefined for the others. */
function shortcutFor(from: Kind, to: Kind): ((value: JsonValue) => JsonValue | undefined) | undefined {
  if (to === "date-time" && (from === "epoch-millis" || from === "epoch-seconds")) {
    const unit = from === "epoch-seconds" ? 1000 : 1;
    return (value) => (Number.isInteger(value) ? writeUsualTime((value as number) * unit) : undefined);
  }
  if ((from === "number" || from === "integer") && (to === "string" || to === "decimal")) {
    return (value) => {
      const text =
        typeof value === "number" && (from === "number" || Number.isInteger(value)) ? numberText(value) : undefined;
      return text?.includes("e") ? undefined : text;
    };
  }
  return undefined;
}

export function exactConversion(from: Kind, to: Kind, options: TimeOptions = {}): Conversion {
  if (isTime(from) && isTime(to)) return (value) => writeTime(readTime(value, from), to, value);
  if (CALENDAR_KIND.test(from) || CALENDAR_KIND.test(to)) return calendarConversion(from, to, options);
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
      if (typeof value !== "boolean") throw new StepError("true or false", value);
      return to === "string" || to === "decimal" ? String(to === "string" ? value : Number(value)) : Number(value);
    };
  }
  return (value) => {
    const number = readNumber(value, from);
    if (to === "boolean") return readBoolean(exactNumber(number.text), 1, 0);
    if (to === "string" || to === "decimal") return number.toPlainString();
    if (to === "integer" && !number.isInteger()) throw new StepError("a whole number", value);
    return exactNumber(to === "integer" ? String(number.toBigInt()) : number.text);
  };
}

function calendarConversion(from: Kind, to: Kind, { zone, fraction }: TimeOptions): Conversion {
  if (isArrayOf(from, to)) return (value) => arrayToText(value, from as ArrayKind, fraction);
  if (isArrayOf(to, from)) return (value) => textToArray(value, to as ArrayKind, fraction);
  if (from === "duration-seconds" && to === "duration") return secondsToDuration;
  if (from === "duration" && to === "duration-seconds") return durationToSeconds;
  const [local, instant] = isTime(from) ? [to, from] : [from, to];
  if (!isTime(instant) || (local !== "date-time-array" && local !== "local-date-time")) {
    const arrays = Object.entries(ARRAY_KINDS).map(([kind, { text }]) => `${kind} and ${text}`);
    const others = "duration-seconds and duration, any two kinds of instant, and a local date-time and an instant";
    throw new Error(`${from} does not convert to ${to}; these do: ${arrays.join(", ")}, ${others}`);
  }
  if (zone === undefined) throw new Error(`${local} has no time zone; give "zone", such as "UTC" or "Europe/Berlin"`);
  const clocks = new Zone(zone);
  const kind = "date-time-array";
  if (from === local) {
    return (value) => {
      const text = arrayToText(
        local === kind ? value : textToArray(value, kind, "nanos"),
        kind,
        local === kind ? fraction : "nanos",
      );
      return writeTime(clocks.toInstant(readTime(`${text}Z`, "date-time"), value), instant, value);
    };
  }
  return (value) => {
    const text = writeTime(clocks.toLocal(readTime(value, instant), value), "date-time", value) as string;
    return local === kind ? textToArray(text.slice(0, -1), kind, fraction) : text.slice(0, -1).replace(/\.000$/, "");
  };
}

function isArrayOf(kind: Kind, text: Kind): boolean {
  return kind in ARRAY_KINDS && (text === "string" || ARRAY_KINDS[kind as ArrayKind].text === text);
}

function isTime(kind: Kind): kind is Instant {
  return kind === "date-time" || kind === "jackson-instant" || kind in EPOCH_DIGITS;
}

function readBoolean(value: JsonValue, yes: JsonValue, no: JsonValue): boolean {
  if (value !== yes && value !== no) throw new StepError(`${JSON.stringify(yes)} or ${JSON.stringify(no)}`, value);
  return value === yes;
}

function readNumber(value: JsonValue, kind: Kind): Decimal {
  const isText = typeof value === "string" && (kind === "string" || kind === "decimal");
  // "007" is an identifier more often than a number, and its zeros would be lost.
  if (isText ? !isDecimalText(value) || /^[+-]?0\d/.test(value) : !isJsonNumber(value) || kind === "string") {
    throw new StepError(isText || kind === "string" ? "a number as text, with no leading zeros" : "a number", value);
  }
  const number = new Decimal(String(value));
  if (kind === "integer" && !number.isInteger()) throw new StepError("a whole number", value);
  return number;
}

/** Nanoseconds since the epoch. */
function readTime(value: JsonValue, kind: Instant): bigint {
  if (kind === "jackson-instant") return readJacksonInstant(value);
  if (kind !== "date-time") {
    const { sign, digits, exponent } = readNumber(value, kind).parts;
    const shift = exponent + BigInt(9 - EPOCH_DIGITS[kind]);
    if (shift < 0n || shift > 30n) throw new StepError("a time in range and no finer than nanoseconds", value);
    return BigInt(sign) * BigInt(digits) * 10n ** shift;
  }
  const [, date, time, fraction = "", zone = ""] = (typeof value === "string" && DATE_TIME.exec(value)) || [];
  const millis = Date.parse(`${date}T${time}${zone.toUpperCase()}`);
  if (Number.isNaN(millis) || !new Date(`${date}T${time}Z`).toISOString().startsWith(date as string)) {
    throw new StepError("an RFC 3339 date-time with a zone, no finer than nanoseconds", value);
  }
  return BigInt(millis) * 1_000_000n + BigInt(fraction.padEnd(9, "0"));
}

function writeTime(nanos: bigint, kind: Instant, original: JsonValue): JsonValue {
  if (kind === "jackson-instant") return writeJacksonInstant(nanos);
  if (kind !== "date-time") {
    const unit = 10n ** BigInt(9 - EPOCH_DIGITS[kind]);
    if (nanos % unit !== 0n) throw new StepError(`a time that is whole in ${kind}`, original);
    return exactNumber(String(nanos / unit));
  }
  const fraction = ((nanos % NANOS) + NANOS) % NANOS;
  const date = new Date(Number((nanos - fraction) / 1_000_000n));
  const year = date.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) throw new StepError("a time between the years 0 and 9999", original);
  return `${date.toISOString().slice(0, 19)}.${String(fraction)
    .padStart(9, "0")
    .replace(/(?:000){1,2}$/, "")}Z`;
}
