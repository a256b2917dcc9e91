import { NANOS, splitNanos, writeClock, writeFraction } from "./calendar.ts";
import { offsetOf, readDateTime } from "./date-times.ts";
import { writeOffset, Zone } from "./zones.ts";

/**
 * Nanoseconds since 1970. `zone` applies only to text that states none. Undefined for text that is no date-time, is not
 * one instant, or has no exact count: a leap second, or digits past the nanosecond. Throws a RangeError for an unknown zone.
 */
export function readInstant(text: string, zone?: string): bigint | undefined {
  const read = readDateTime(text);
  const offset = read && offsetOf(read, zone === undefined ? undefined : Zone.named(zone));
  if (!read || offset === undefined || /[1-9]/.test(read.fraction.slice(9))) return undefined;
  return BigInt(read.clock - offset) * NANOS + BigInt(read.fraction.slice(0, 9).padEnd(9, "0"));
}

/**
 * RFC 3339 with three, six or nine digits after the second, at the offset of `zone` or else in UTC.
 * Throws a RangeError for an unknown zone, and outside the years 0 to 9999.
 */
export function writeInstant(nanos: bigint, zone?: string): string {
  const [seconds, after] = splitNanos(nanos);
  const inZone = zone === undefined ? 0 : Zone.named(zone).offsetAt(Number(seconds));
  // RFC 3339 has no place for the seconds of an old local mean time.
  const offset = inZone % 60 === 0 ? inZone : 0;
  return writeClock(Number(seconds) + offset) + (writeFraction(after) || ".000") + writeOffset(offset);
}
