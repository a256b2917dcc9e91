import { Decimal, exactNumber } from "../json/decimal.ts";
import { EvaluationError, spend } from "./evaluation.ts";
import { shortProduct, shortQuotient, shortRounded, shortSum } from "./short-decimals.ts";

const MOST_DIGITS = 1000;
const TOO_LARGE = 10n ** BigInt(MOST_DIGITS);
const PLAIN = /^(-?\d+)(?:\.(\d+))?$/;

/** A result between two operators. The denominator is positive. */
export class Fraction {
  readonly numerator: bigint;
  readonly denominator: bigint;

  constructor(numerator: bigint, denominator: bigint) {
    this.numerator = numerator;
    this.denominator = denominator;
  }
}

/** A `number` stands for the decimal that it prints as. */
export type Exact = number | Decimal | Fraction;

export type Rounding = "half-up" | "half-even" | "floor" | "ceil" | "trunc";

export function isExact(value: unknown): value is Exact {
  return typeof value === "number" || value instanceof Decimal || value instanceof Fraction;
}

export function add(left: Exact, right: Exact): Exact {
  const short = shortSum(left, right);
  if (short !== undefined) return short;
  const [a, b] = [fractionOf(left), fractionOf(right)];
  return ratio(a.numerator * b.denominator + b.numerator * a.denominator, a.denominator * b.denominator);
}

export function negate(value: Exact): Exact {
  if (typeof value === "number") return 0 - value;
  const { numerator, denominator } = fractionOf(value);
  return ratio(-numerator, denominator);
}

export function multiply(left: Exact, right: Exact): Exact {
  const short = shortProduct(left, right);
  if (short !== undefined) return short;
  const [a, b] = [fractionOf(left), fractionOf(right)];
  return ratio(a.numerator * b.numerator, a.denominator * b.denominator);
}

export function divide(left: Exact, right: Exact): Exact {
  const short = shortQuotient(left, right);
  if (short !== undefined) return short;
  const [a, b] = [fractionOf(left), fractionOf(right)];
  if (b.numerator === 0n) throw new EvaluationError("divides by zero");
  const sign = b.numerator < 0n ? -1n : 1n;
  return ratio(sign * a.numerator * b.denominator, sign * a.denominator * b.numerator);
}

/** With the sign of `left`. */
export function remainder(left: Exact, right: Exact): Exact {
  if (isSmall(left) && isSmall(right) && right !== 0) return (left % right) + 0;
  return add(left, negate(multiply(right, round(divide(left, right), 0, "trunc"))));
}

export function compareNumbers(left: Exact, right: Exact): number {
  if (typeof left === "number" && typeof right === "number") return left < right ? -1 : Number(left > right);
  if (!(left instanceof Fraction || right instanceof Fraction))
    return left instanceof Decimal ? left.compare(right) : -(right as Decimal).compare(left);
  const [a, b] = [fractionOf(left), fractionOf(right)];
  const gap = a.numerator * b.denominator - b.numerator * a.denominator;
  return gap < 0n ? -1 : Number(gap > 0n);
}

/** `half-up` takes a half away from zero. Negative `places` round to tens, hundreds and so on. */
export function round(value: Exact, places: number, rounding: Rounding): Exact {
  if (Math.abs(places) > MOST_DIGITS) throw tooLong();
  const short = rounding === "half-up" ? shortRounded(value, places) : undefined;
  if (short !== undefined) return short;
  const unit = places < 0 ? ratio(10n ** BigInt(-places), 1n) : ratio(1n, 10n ** BigInt(places));
  const { numerator, denominator } = fractionOf(divide(value, unit));
  const [whole, rest] = [numerator / denominator, numerator % denominator];
  const away = rest < 0n ? -1n : 1n;
  const twice = 2n * rest * away;
  const goesAway = {
    "half-up": twice >= denominator,
    "half-even": twice > denominator || (twice === denominator && whole % 2n !== 0n),
    floor: rest < 0n,
    ceil: rest > 0n,
    trunc: false,
  }[rounding];
  return multiply(ratio(goesAway ? whole + away : whole, 1n), unit);
}

export function isWhole(value: Exact): boolean {
  if (typeof value === "number") return Number.isInteger(value);
  return value instanceof Decimal ? value.isInteger() : value.denominator === 1n;
}

/** Throws an EvaluationError for a number such as one third. */
export function toJsonNumber(value: Exact): number | Decimal {
  return value instanceof Fraction ? exactNumber(plainText(value)) : value;
}

/** With no exponent, and at least `places` digits after the point. */
export function plainText(value: Exact, places = 0): string {
  if (places === 0 && isSmall(value)) return String(value);
  const { numerator, denominator } = fractionOf(value);
  const scale = Math.max(places, placesOf(denominator));
  if (scale > MOST_DIGITS) throw tooLong();
  const digits = String(((numerator < 0n ? -numerator : numerator) * 10n ** BigInt(scale)) / denominator);
  const padded = digits.padStart(scale + 1, "0");
  return (numerator < 0n ? "-" : "") + (scale === 0 ? padded : `${padded.slice(0, -scale)}.${padded.slice(-scale)}`);
}

function placesOf(denominator: bigint): number {
  let [rest, places] = [denominator, 0];
  for (; rest !== 1n; places++) {
    const factor = (rest % 2n === 0n ? 2n : 1n) * (rest % 5n === 0n ? 5n : 1n);
    if (factor === 1n)
      throw new EvaluationError("gives a number whose digits never end", "Round it, as in round(a / b, 2).");
    rest /= factor;
  }
  spend(places);
  return places;
}

/** In lowest terms. `denominator` must be positive. */
export function ratio(numerator: bigint, denominator: bigint): Exact {
  let [divisor, rest, turns] = [denominator, numerator < 0n ? -numerator : numerator, 1];
  for (; rest !== 0n; turns++) [divisor, rest] = [rest, divisor % rest];
  spend(turns * 4);
  const [top, bottom] = [numerator / divisor, denominator / divisor];
  if (bottom === 1n && isSmall(Number(top))) return Number(top);
  if (top >= TOO_LARGE || top <= -TOO_LARGE || bottom >= TOO_LARGE) throw tooLong();
  return new Fraction(top, bottom);
}

export function fractionOf(value: Exact): Fraction {
  if (value instanceof Fraction) return value;
  if (isSmall(value)) return new Fraction(BigInt(value), 1n);
  const text = String(value);
  if (text.length > MOST_DIGITS) throw tooLong();
  const [, whole, places = ""] = PLAIN.exec(text) ?? [];
  if (whole !== undefined && !places.endsWith("0"))
    return new Fraction(BigInt(whole + places), 10n ** BigInt(places.length));
  const { sign, digits, exponent } = new Decimal(text).parts;
  if (exponent > MOST_DIGITS || exponent < -MOST_DIGITS) throw tooLong();
  const top = BigInt(sign) * BigInt(digits);
  return exponent < 0n ? new Fraction(top, 10n ** -exponent) : new Fraction(top * 10n ** exponent, 1n);
}

function isSmall(value: Exact): value is number & {} {
  return Number.isSafeInteger(value);
}

function tooLong(): EvaluationError {
  return new EvaluationError(`needs a number of over ${MOST_DIGITS} digits`);
}
