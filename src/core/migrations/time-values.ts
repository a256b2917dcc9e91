// Each kind of time, to and from ticks: a count of nanoseconds with the spare digits that rounding needs.

import { Decimal, exactNumber } from "../json/decimal.ts";
import { isJsonObject, type JsonValue } from "../json/value.ts";
import {
  DAY_SECONDS,
  isInCalendar,
  NANOS,
  readDate,
  splitNanos,
  writeClock,
  writeDate,
  writeFraction,
} from "../time/calendar.ts";
import { type DateTime, hasUnknownZone, offsetOf, readDateTime, readTimeOfDay } from "../time/date-times.ts";
import { durationSeconds, isDuration, writeDuration } from "../time/durations.ts";
import { writeInstant } from "../time/instants.ts";
import type { Zone } from "../time/zones.ts";
import {
  type Fraction,
  isArrayKind,
  readArray,
  secondsOfObject,
  writeArray,
  writeJacksonInstant,
} from "./java-time.ts";
import { readNumber } from "./number-conversions.ts";
import { StepError } from "./paths.ts";
import { countOf, dropDigits, dropTimeDigits, ROUND_REMEDY, type Rounding, SPARE_DIGITS } from "./rounding.ts";

export interface TimeOptions {
  /** Of a value that states none. */
  zone?: Zone;
  fraction?: Fraction;
  round?: Rounding;
}

const TICK_DIGITS = 9 + SPARE_DIGITS;
const SECOND = 10n ** BigInt(TICK_DIGITS);
const MOST_TICKS = SECOND * 10n ** 30n;
const UNIT_DIGITS: Record<string, number> = { seconds: 0, millis: 3, micros: 6, nanos: 9 };
const ZONE_REMEDY = 'Add the producer\'s "zone" to the step, such as "UTC" or "America/Chicago".';

/** The digits of a second that a kind such as `epoch-millis` counts. */
function digitsOf(kind: string): number {
  return UNIT_DIGITS[kind.slice(kind.indexOf("-") + 1)] ?? 9;
}

/** Any date or time that is not a count since 1970. A date is its midnight. */
export function readCalendar(value: JsonValue, kind: string, { fraction }: TimeOptions): DateTime {
  if (isArrayKind(kind)) return readArray(value, kind, fraction);
  const text = typeof value === "string" ? value : "";
  if (kind === "date" || kind === "epoch-days") {
    const day = kind === "date" ? readDate(text) : readNumber(value, "integer").toNumber();
    if (day === undefined) throw new StepError("a date that exists, such as 2024-03-09", value);
    if (!isInCalendar(day)) throw outOfRange(value);
    return { clock: day * DAY_SECONDS, fraction: "", offset: undefined };
  }
  const read = kind === "local-time" ? readTimeOfDay(text) : readDateTime(text);
  if (read) return read;
  if (kind === "local-time") throw new StepError("a time of day, such as 10:15:30", value);
  if (!hasUnknownZone(text))
    throw new StepError("a date-time that exists, such as RFC 3339's 2024-03-09T10:15:30Z", value);
  const remedy =
    "Have the producer write an offset, or replace the abbreviation with one such as GMT+01:00 in an earlier step.";
  throw new StepError("a date-time whose zone's abbreviation is known", value, [], remedy);
}

export function ticksAt({ clock, fraction }: DateTime, offset: number): bigint {
  const rest = /[1-9]/.test(fraction.slice(TICK_DIGITS - 1)) ? "1" : "0";
  return (
    BigInt(clock - offset) * SECOND + BigInt(fraction.slice(0, TICK_DIGITS - 1).padEnd(TICK_DIGITS - 1, "0") + rest)
  );
}

export function decidedOffset(read: DateTime, zone: Zone | undefined, value: JsonValue): number {
  const offset = offsetOf(read, zone);
  if (offset !== undefined) return offset;
  if (!zone) {
    const cause = read.possibleOffsets
      ? "Several zones share that abbreviation, or its offset has changed"
      : "The zone is missing";
    throw new StepError("a date-time with a clear zone", value, [], `${cause}. ${ZONE_REMEDY}`);
  }
  if (read.possibleOffsets)
    throw new StepError(`a time as the clocks of ${zone.name} show it`, value, [], 'Correct the step\'s "zone".');
  throw notShownOnce(zone, value);
}

export function readInstantTicks(value: JsonValue, kind: string, options: TimeOptions): bigint {
  if (kind === "jackson-instant") {
    const ticks = countTicks(secondsOfObject(value, "epochSecond"), 0, value);
    // Before 1970 the fraction of Jackson's number counts forward.
    return ticks < 0n && !isJsonObject(value) ? ticks - 2n * (ticks % SECOND) : ticks;
  }
  if (kind.startsWith("epoch-")) return countTicks(value, digitsOf(kind), value);
  const read = readCalendar(value, kind, options);
  return ticksAt(read, decidedOffset(read, options.zone, value));
}

/** What the clocks of `zone` show. Refuses a time that they show twice, since two instants would become one value. */
export function localNanos(nanos: bigint, zone: Zone, original: JsonValue): bigint {
  const seconds = Number(splitNanos(nanos)[0]);
  if (Math.abs(seconds) > 1e12) throw outOfRange(original);
  const offset = zone.offsetAt(seconds);
  if (zone.offsetsShowing(seconds + offset).length !== 1) throw notShownOnce(zone, original);
  return nanos + BigInt(offset) * NANOS;
}

/** The nanoseconds of a time that `kind` can hold. */
export function nanosFor(ticks: bigint, kind: string, { fraction, round }: TimeOptions, original: JsonValue): bigint {
  const isMillis = isArrayKind(kind) && fraction === "millis";
  const digits = isMillis ? 3 : kind === "duration-seconds" && !round ? 9 : digitsOf(kind);
  const isSpan = kind.startsWith("duration");
  const units = (isSpan ? dropDigits : dropTimeDigits)(ticks, TICK_DIGITS - digits, round);
  if (units !== undefined) return units * 10n ** BigInt(9 - digits);
  const finest = `no finer than nanoseconds${isSpan ? "" : ", and no leap second"}`;
  const expected = isMillis ? "no finer than milliseconds" : digits === 9 ? finest : `a time that is whole in ${kind}`;
  throw new StepError(expected, original, [], ROUND_REMEDY);
}

/** `nanos` comes from `nanosFor`. For a kind with no zone, it is the time on the wall clock. */
export function writeTime(nanos: bigint, kind: string, { fraction }: TimeOptions, original: JsonValue): JsonValue {
  if (kind === "duration") return writeDuration(nanos);
  if (kind === "duration-seconds") return exactNumber(writeDuration(nanos).replace(/[PTS]/g, ""));
  if (kind === "jackson-instant") return writeJacksonInstant(nanos);
  const [seconds, after] = splitNanos(nanos);
  const day = Math.floor(Number(seconds) / DAY_SECONDS);
  if (kind === "epoch-days") return day;
  if (/^(?:epoch|duration)-/.test(kind)) return exactNumber(String(nanos / 10n ** BigInt(9 - digitsOf(kind))));
  if (!isInCalendar(day)) throw outOfRange(original);
  if (kind === "date-time") return writeInstant(nanos);
  if (day !== 0 && (kind === "local-time" || kind === "time-array"))
    throw new StepError("a time that is before midnight once it is rounded", original);
  if (isArrayKind(kind)) return writeArray(nanos, kind, fraction);
  if (kind === "date") return writeDate(day);
  return writeClock(Number(seconds)).slice(kind === "local-time" ? 11 : 0) + writeFraction(after);
}

export function readDurationTicks(value: JsonValue, kind: string): bigint {
  if (kind === "duration-seconds") return countTicks(secondsOfObject(value, "seconds"), 0, value);
  if (kind !== "duration") return countTicks(value, digitsOf(kind), value);
  const seconds = typeof value === "string" ? durationSeconds(value) : undefined;
  if (seconds !== undefined) return countTicks(new Decimal(seconds), 0, value);
  const isCalendar = typeof value === "string" && isDuration(value) && /^[^T]*[YM]/.test(value);
  const remedy = isCalendar
    ? "Years and months have no fixed length. Keep the value as text, or have it sent in days."
    : undefined;
  throw new StepError("an ISO 8601 duration in weeks, days, hours, minutes and seconds", value, [], remedy);
}

function countTicks(number: JsonValue, digits: number, original: JsonValue): bigint {
  const ticks = countOf(readNumber(number, "number"), 9 - digits);
  if (ticks === undefined || ticks > MOST_TICKS || ticks < -MOST_TICKS)
    throw new StepError("a time in range", original);
  return ticks;
}

function outOfRange(value: JsonValue): StepError {
  return new StepError("a time between the years 0 and 9999", value);
}

function notShownOnce(zone: Zone, value: JsonValue): StepError {
  const remedy = "The clocks change then. Only a value with its offset can tell that time.";
  return new StepError(`a time that the clocks of ${zone.name} show exactly once`, value, [], remedy);
}
