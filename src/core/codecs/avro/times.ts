import { FaultError } from "../../../base/fault.ts";
import type { Decimal } from "../../json/decimal.ts";
import type { JsonValue } from "../../json/value.ts";
import { DAY_SECONDS, isInCalendar, readDate, writeClock, writeFraction } from "../../time/calendar.ts";
import { type DateTime, readDateTime, readTimeOfDay } from "../../time/date-times.ts";
import { readUsualTime, writeUsualTime } from "../../time/usual-time.ts";
import { Unwritable } from "../binary/values.ts";
import type { Conversion } from "./logical.ts";
import { LEAST_LONG, MOST_LONG } from "./output.ts";

const DURATION =
  /^P(?!$)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?!$)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.(\d{1,3})0*)?S)?)?$/;

export const DATE: Conversion = {
  schema: { type: "string", format: "date" },
  read(input) {
    const { at } = input;
    const day = input.int();
    if (!isInCalendar(day)) throw outside("a date in the years 0 to 9999", day, at);
    return clockOf(day * DAY_SECONDS).slice(0, 10);
  },
  write(output, value) {
    const day = typeof value === "string" ? readDate(value) : undefined;
    if (day === undefined) throw new Unwritable(value, "a date such as 2024-05-17");
    output.int32(day);
  },
};

/** `digits` are those after the second. */
export function timeOfDay(digits: 3 | 6): Conversion {
  const perSecond = 10 ** digits;
  return {
    schema: { type: "string", format: "iso-time" },
    read(input) {
      const { at } = input;
      const ticks = digits === 3 ? input.int() : input.long();
      if (typeof ticks !== "number" || ticks < 0 || ticks >= DAY_SECONDS * perSecond)
        throw outside("a time of day", ticks, at);
      return clockOf(Math.floor(ticks / perSecond)).slice(11) + writeFraction((ticks % perSecond) * (1e9 / perSecond));
    },
    write(output, value) {
      const time = typeof value === "string" ? readTimeOfDay(value) : undefined;
      if (!time || time.offset !== undefined) throw new Unwritable(value, "a time of day with no zone");
      output.int64(ticksOf(time, digits, value));
    },
  };
}

export function timestamp(digits: 3 | 6 | 9, isLocal: boolean): Conversion {
  const perSecond = 10 ** digits;
  const zone = isLocal ? "" : "Z";
  return {
    schema: { type: "string", format: isLocal ? "iso-date-time" : "date-time" },
    read(input) {
      const { at } = input;
      const ticks = input.long();
      const usual = digits === 3 && !isLocal && typeof ticks === "number" && ticks % 1000 > 0 && writeUsualTime(ticks);
      if (usual) return usual;
      const [seconds, after] = split(ticks, perSecond);
      if (!isInCalendar(Math.floor(seconds / DAY_SECONDS))) throw outside("a time in the years 0 to 9999", ticks, at);
      return clockOf(seconds) + writeFraction(after * (1e9 / perSecond)) + zone;
    },
    write(output, value) {
      const usual = typeof value === "string" && !isLocal ? readUsualTime(value) * (perSecond / 1000) : Number.NaN;
      if (Number.isSafeInteger(usual)) return output.int64(usual);
      const time = typeof value === "string" ? readDateTime(value) : undefined;
      if (!time || time.possibleOffsets || isLocal !== (time.offset === undefined))
        throw new Unwritable(value, `a date-time with ${isLocal ? "no zone" : "a clear zone"}`);
      const ticks = ticksOf(time, digits, value);
      if (!isInCalendar(Math.floor((time.clock - (time.offset ?? 0)) / DAY_SECONDS)))
        throw new Unwritable(value, "a time in the years 0 to 9999");
      if (ticks < LEAST_LONG || ticks > MOST_LONG)
        throw new Unwritable(value, "a time from 1677 to 2262, whose nanoseconds fit 64 bits");
      return output.int64(ticks);
    },
  };
}

/** Months, days and milliseconds stay apart, since none is a fixed number of another. */
export const DURATION_OF_THREE: Conversion = {
  schema: { type: "string", format: "duration" },
  read(input) {
    const at = input.take(12);
    const [months, days, millis = 0] = [0, 4, 8].map((offset) => input.bytes.readUInt32LE(at + offset));
    const date = `${months ? `${months}M` : ""}${days ? `${days}D` : ""}`;
    return `P${date}${millis || !date ? `T${millis / 1000}S` : ""}`;
  },
  write(output, value) {
    const match = typeof value === "string" ? DURATION.exec(value) : null;
    const part = (index: number): number => Number(match?.[index] ?? 0);
    const millis = ((part(5) * 60 + part(6)) * 60 + part(7)) * 1000 + Number((match?.[8] ?? "").padEnd(3, "0"));
    const amounts = [part(1) * 12 + part(2), part(3) * 7 + part(4), millis];
    if (!match || amounts.some((amount) => amount >= 2 ** 32))
      throw new Unwritable(
        value,
        "a duration whose months, days and milliseconds are whole, not negative and below 2^32",
      );
    const at = output.extend(12);
    for (const [index, amount] of amounts.entries()) output.bytes.writeUInt32LE(amount, at + index * 4);
  },
};

function clockOf(seconds: number): string {
  return writeUsualTime(seconds * 1000)?.slice(0, 19) ?? writeClock(seconds);
}

/** The whole second at or before a time, and the ticks after it. */
function split(ticks: number | Decimal, perSecond: number): [seconds: number, after: number] {
  if (typeof ticks === "number") {
    const after = ((ticks % perSecond) + perSecond) % perSecond;
    return [(ticks - after) / perSecond, after];
  }
  const [whole, unit] = [BigInt(ticks.text), BigInt(perSecond)];
  const after = ((whole % unit) + unit) % unit;
  return [Number((whole - after) / unit), Number(after)];
}

function ticksOf({ clock, fraction, offset = 0 }: DateTime, digits: number, value: JsonValue): number | bigint {
  if (/[^0]/.test(fraction.slice(digits)))
    throw new Unwritable(value, `a time with at most ${digits} digits after the second, and no leap second`);
  const after = Number(fraction.slice(0, digits).padEnd(digits, "0"));
  const whole = (clock - offset) * 10 ** digits;
  return Math.abs(whole) < 2 ** 52 ? whole + after : BigInt(clock - offset) * BigInt(10 ** digits) + BigInt(after);
}

function outside(expected: string, found: number | Decimal, at: number): FaultError {
  return new FaultError("UNDECODABLE", `The Avro value at byte ${at} is not ${expected}`, {
    found: String(found),
    expected,
    remedy:
      "Check the unit that the producer writes. To read the field as a number, take its logicalType out of the .avsc.",
  });
}
