import { NANOS, writeFraction } from "./calendar.ts";

/** ISO 8601, with a sign before the whole as Python writes it, or before each amount as Java does. */
const DURATION =
  /^(-?)P(?!$)(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)W)?(?:(-?\d+)D)?(?:T(?!$)(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?\d+)(?:\.(\d+))?S)?)?$/;
const UNIT_SECONDS = [604_800n, 86_400n, 3600n, 60n, 1n];
/** Arithmetic on longer numbers would let one message take seconds. */
const LONGEST_COUNTED = 200;

export function isDuration(text: string): boolean {
  return DURATION.test(text);
}

/** The exact seconds, as decimal text. A day is 24 hours. Undefined for years and months, which have no fixed length. */
export function durationSeconds(text: string): string | undefined {
  const match = text.length <= LONGEST_COUNTED ? DURATION.exec(text) : null;
  if (!match) return undefined;
  const [, sign, years = 0, months = 0, ...amounts] = match;
  if (Number(years) !== 0 || Number(months) !== 0) return undefined;
  const fraction = amounts[5] ?? "";
  const whole = UNIT_SECONDS.reduce((sum, unit, at) => sum + unit * BigInt(amounts[at] ?? 0), 0n);
  const units = whole * 10n ** BigInt(fraction.length) + BigInt(fraction) * (amounts[4]?.startsWith("-") ? -1n : 1n);
  return `${sign ? -units : units}e-${fraction.length}`;
}

/** Nanoseconds. Undefined for text that is no duration, for years and months, and for digits past the nanosecond. */
export function readDuration(text: string): bigint | undefined {
  const [units, places] = durationSeconds(text)?.split("e-") ?? [];
  if (units === undefined || places === undefined) return undefined;
  const [scaled, divisor] = [BigInt(units) * NANOS, 10n ** BigInt(places)];
  return scaled % divisor === 0n ? scaled / divisor : undefined;
}

/** In seconds alone, such as `PT90.5S` or `-PT3600S`. */
export function writeDuration(nanos: bigint): string {
  const size = nanos < 0n ? -nanos : nanos;
  return `${nanos < 0n ? "-" : ""}PT${size / NANOS}${writeFraction(Number(size % NANOS)).replace(/0+$/, "")}S`;
}
