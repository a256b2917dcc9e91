import { Decimal, isDecimalText } from "../json/decimal.ts";
import type { JsonValue } from "../json/value.ts";
import { readDateTime } from "../time/date-times.ts";
import { readUsualTime } from "../time/usual-time.ts";
import type { Origins } from "./origins.ts";

/** By a schema's `format`. A value of another kind, such as null, stays as it is. */
export const SCALAR_REVIVERS: ReadonlyMap<unknown, (value: JsonValue, origins: Origins) => unknown> = new Map([
  ["date-time", reviveDate],
  ["int64", reviveBigInt],
  ["decimal", reviveDecimal],
]);

export function asItIs(value: JsonValue): unknown {
  return value;
}

/** Milliseconds since the epoch, or NaN. A leap second counts as the last millisecond before it. */
export function timeOf(text: string): number {
  const usual = readUsualTime(text);
  if (!Number.isNaN(usual)) return usual;
  const read = readDateTime(text);
  // No format takes such text for an instant, but a model's own `new Date(text)` must still count as unchanged.
  if (read?.offset === undefined) return Date.parse(text);
  return (read.clock - read.offset) * 1000 + Number(read.fraction.slice(0, 3).padEnd(3, "0"));
}

function reviveDate(value: JsonValue, origins: Origins): unknown {
  if (typeof value !== "string") return value;
  const time = timeOf(value);
  const date = new Date(time);
  origins.note(date, value, time);
  return date;
}

export function reviveBigInt(value: JsonValue): unknown {
  // `BigInt(1e23)` would give the double's binary value, not the number that was sent.
  if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) return new Decimal(value).toBigInt();
  if (value instanceof Decimal) return value.isInteger() ? value.toBigInt() : value;
  return Number.isInteger(value) || (typeof value === "string" && /^-?\d+$/.test(value))
    ? BigInt(value as number)
    : value;
}

function reviveDecimal(value: JsonValue): unknown {
  return typeof value === "number" || (typeof value === "string" && isDecimalText(value)) ? new Decimal(value) : value;
}
