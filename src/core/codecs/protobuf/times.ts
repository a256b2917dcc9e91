import type { Decimal } from "../../json/decimal.ts";
import type { JsonObject, JsonValue } from "../../json/value.ts";
import { NANOS, writeClock, writeFraction } from "../../time/calendar.ts";
import { readDateTime } from "../../time/date-times.ts";
import { readDuration, writeDuration } from "../../time/durations.ts";
import { readUsualTime, writeUsualTime } from "../../time/usual-time.ts";
import { Unwritable } from "../binary/values.ts";

// The ranges are those of timestamp.proto and duration.proto.
const FIRST_SECOND = -62_135_596_800;
const LAST_SECOND = 253_402_300_799;
const LONGEST_SECONDS = 315_576_000_000;
const MOST_NANOS = 999_999_999;

/** With none, three, six or nine digits after the second, as in Protobuf's JSON. Undefined outside the range. */
export function timestampText(seconds: number | Decimal, nanos: number): string | undefined {
  if (typeof seconds !== "number" || seconds < FIRST_SECOND || seconds > LAST_SECOND) return undefined;
  if (nanos < 0 || nanos > MOST_NANOS) return undefined;
  const usual = writeUsualTime(seconds * 1000 + Math.floor(nanos / 1e6));
  if (usual === undefined) return `${writeClock(seconds)}${writeFraction(nanos)}Z`;
  const rest = nanos % 1e6;
  if (rest === 0) return nanos === 0 ? `${usual.slice(0, 19)}Z` : usual;
  return `${usual.slice(0, 23)}${String(rest % 1000 === 0 ? 1000 + rest / 1000 : 1e6 + rest).slice(1)}Z`;
}

export function timestampFields(value: JsonValue): JsonObject {
  const millis = typeof value === "string" ? readUsualTime(value) : Number.NaN;
  if (millis >= 0) return { seconds: Math.floor(millis / 1000), nanos: (millis % 1000) * 1e6 };
  const time = typeof value === "string" ? readDateTime(value) : undefined;
  const seconds = time?.offset === undefined ? Number.NaN : time.clock - time.offset;
  if (!time || !(seconds >= FIRST_SECOND && seconds <= LAST_SECOND) || /[1-9]/.test(time.fraction.slice(9)))
    throw new Unwritable(value, "a date-time with a zone, in the years 1 to 9999 and in whole nanoseconds");
  return { seconds, nanos: Number(time.fraction.slice(0, 9).padEnd(9, "0")) };
}

/** ISO 8601, which steps and models understand. Undefined outside the range, or when the two signs differ. */
export function durationText(seconds: number | Decimal, nanos: number): string | undefined {
  if (typeof seconds !== "number" || Math.abs(seconds) > LONGEST_SECONDS) return undefined;
  if (Math.abs(nanos) > MOST_NANOS || seconds * nanos < 0) return undefined;
  return writeDuration(BigInt(seconds) * NANOS + BigInt(nanos));
}

export function durationFields(value: JsonValue): JsonObject {
  const nanos = typeof value === "string" ? readDuration(value) : undefined;
  if (nanos === undefined || Math.abs(Number(nanos / NANOS)) > LONGEST_SECONDS)
    throw new Unwritable(value, "a duration such as PT1.5S, in whole nanoseconds and with no months or years");
  return { seconds: Number(nanos / NANOS), nanos: Number(nanos % NANOS) };
}
