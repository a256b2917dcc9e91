// The forms in which Jackson writes java.time values: arrays and decimal seconds with its time module, objects without.

import { Decimal, exactNumber } from "../json/decimal.ts";
import { isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { NANOS, padded, splitNanos, writeClock } from "../time/calendar.ts";
import { type DateTime, readDateTime } from "../time/date-times.ts";
import { StepError } from "./paths.ts";

/** What the item after the seconds counts. Jackson writes nanoseconds unless told otherwise, and Joda-Time never. */
export type Fraction = "nanos" | "millis";

const DATE_FIELDS = ["year", "monthValue", "dayOfMonth"];
const TIME_FIELDS = ["hour", "minute", "second", "nano"];
/** Getters that repeat what the other fields say. */
const DERIVED_FIELDS = ["month", "dayOfWeek", "dayOfYear", "era", "leapYear", "chronology"];

const ARRAYS = {
  "date-array": { fields: DATE_FIELDS, least: 3, example: "[2024,3,9]" },
  "time-array": { fields: TIME_FIELDS, least: 2, example: "[10,15,30]" },
  "date-time-array": { fields: [...DATE_FIELDS, ...TIME_FIELDS], least: 5, example: "[2024,3,9,10,15,30]" },
} as const;
export type ArrayKind = keyof typeof ARRAYS;

export function isArrayKind(kind: string): kind is ArrayKind {
  return Object.hasOwn(ARRAYS, kind);
}

/** Also reads the object with the same fields. A date is its midnight, and a time of day is on 1 January 1970. */
export function readArray(value: JsonValue, kind: ArrayKind, fraction: Fraction | undefined): DateTime {
  if (isJsonObject(value)) return readObject(value, kind);
  const read = Array.isArray(value) ? readItems(value, kind, fraction === "millis" ? 3 : 9) : undefined;
  if (!read) throw new StepError(`a valid ${kind}, such as ${ARRAYS[kind].example}`, value);
  if (fraction === undefined && Number(read.fraction) > 0 && Number(read.fraction) < 1000)
    throw new StepError('clear about its last item, which may be "fraction": "nanos" or "fraction": "millis"', value);
  return read;
}

export function writeArray(nanos: bigint, kind: ArrayKind, fraction: Fraction = "nanos"): number[] {
  const [seconds, after] = splitNanos(nanos);
  const items = writeClock(Number(seconds)).split(/[-T:]/).map(Number);
  if (kind === "date-array") return items.slice(0, 3);
  items.push(fraction === "millis" ? after / 1_000_000 : after);
  // As Jackson does: no nanoseconds when there are none, and then no seconds.
  for (let spare = 0; spare < 2 && fraction === "nanos" && items.at(-1) === 0; spare++) items.pop();
  return kind === "time-array" ? items.slice(3) : items;
}

function readItems(items: readonly unknown[], kind: ArrayKind, digits: number): DateTime | undefined {
  const { fields, least } = ARRAYS[kind];
  if (items.length < least || items.length > fields.length || !items.every(Number.isInteger)) return undefined;
  const all = (kind === "time-array" ? [1970, 1, 1, ...items] : items) as number[];
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0, part = 0] = all;
  if (second > 59 || part >= 10 ** digits) return undefined;
  const time = `${padded(hour)}:${padded(minute)}:${padded(second)}.${padded(part, digits)}`;
  return all.some((item) => item < 0)
    ? undefined
    : readDateTime(`${padded(year, 4)}-${padded(month)}-${padded(day)}T${time}`);
}

function readObject(object: JsonObject, kind: ArrayKind): DateTime {
  const { fields } = ARRAYS[kind];
  const stated = kind === "date-time-array" && isJsonObject(object.offset) ? object.offset.totalSeconds : undefined;
  const offset = Number.isInteger(stated) && Math.abs(stated as number) <= 64_800 ? (stated as number) : undefined;
  const others = [...DERIVED_FIELDS, ...(offset === undefined ? [] : ["offset", "zone"])];
  const read = readItems(fieldsOf(object, fields, others), kind, 9);
  const { chronology = { id: "ISO" } } = object;
  if (!read || !isJsonObject(chronology) || chronology.id !== "ISO")
    throw new StepError(`a valid ${kind}, or an object of the ISO calendar with just ${fields.join(", ")}`, object);
  return { ...read, offset };
}

/** Nothing when the object has a field that would be lost. */
function fieldsOf(object: JsonObject, fields: readonly string[], derived: readonly string[]): unknown[] {
  const isKnown = Object.keys(object).every((key) => fields.includes(key) || derived.includes(key));
  return isKnown ? fields.map((field) => object[field]) : [];
}

/** An Instant's or a Duration's object as its seconds. Any other value stays as it is. */
export function secondsOfObject(value: JsonValue, field: "epochSecond" | "seconds"): JsonValue {
  if (!isJsonObject(value)) return value;
  const derived = field === "seconds" ? ["zero", "negative", "positive", "units"] : [];
  const [seconds, nano] = fieldsOf(value, [field, "nano"], derived) as JsonValue[];
  if (
    !isJsonNumber(seconds) ||
    !/^-?\d{1,19}$/.test(String(seconds)) ||
    !isJsonNumber(nano) ||
    !/^\d{1,9}$/.test(String(nano))
  )
    throw new StepError(`a number, or an object with just ${field} and nano`, value);
  return new Decimal(`${BigInt(String(seconds)) * NANOS + BigInt(String(nano))}e-9`);
}

/** Jackson writes the second before the instant, a point, and the nanoseconds after it: -1.25 is -0.75 seconds. */
export function writeJacksonInstant(nanos: bigint): JsonValue {
  const [seconds, after] = splitNanos(nanos);
  return exactNumber(`${seconds}.${padded(after, 9)}`);
}
