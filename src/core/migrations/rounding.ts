import type { Decimal } from "../json/decimal.ts";

export const ROUNDINGS = ["down", "up", "half-even"] as const;
export type Rounding = (typeof ROUNDINGS)[number];

export const ROUND_REMEDY = 'If the rest may be dropped, add "round" to the step: "down", "up" or "half-even".';
/** Kept past the last place that counts: one true digit, and one that is 1 when any more follow. That decides every rounding. */
export const SPARE_DIGITS = 2;
/** So that `1e999999999` cannot exhaust memory. */
const MOST_DIGITS = 1000n;

/** The number as a count of 10^-places, with the spare digits after it. Undefined when that is too long. */
export function countOf(number: Decimal, places: number): bigint | undefined {
  const { sign, digits, exponent } = number.parts;
  if (sign === 0) return 0n;
  const length = BigInt(digits.length + places + 1) + exponent;
  if (length > MOST_DIGITS) return undefined;
  const kept = Math.max(0, Number(length));
  return BigInt(sign) * BigInt(digits.slice(0, kept).padEnd(kept, "0") + (digits.length > kept ? "1" : "0"));
}

/** Without its last digits, where `down` is towards zero. Undefined when they are not all zeros and there is no rounding. */
export function dropDigits(count: bigint, digits: number, round: Rounding | undefined): bigint | undefined {
  const unit = 10n ** BigInt(digits);
  const [whole, rest] = [count / unit, (count < 0n ? -count : count) % unit];
  if (rest === 0n || round === "down") return whole;
  if (round === undefined) return undefined;
  const isAway = round === "up" || rest * 2n > unit || (rest * 2n === unit && whole % 2n !== 0n);
  return isAway ? whole + (count < 0n ? -1n : 1n) : whole;
}

/** The same for a point in time, where `down` is earlier, before 1970 too. */
export function dropTimeDigits(count: bigint, digits: number, round: Rounding | undefined): bigint | undefined {
  const mirrored = round === "down" ? "up" : round === "up" ? "down" : round;
  return dropDigits(count, digits, count < 0n ? mirrored : round);
}
