import { Decimal } from "../json/decimal.ts";

export type JsonNumber = number | Decimal;

/** A double tells apart all numbers of up to 15 digits. */
const EXACT_BELOW = 1e15;
const DIGITS_PER_STEP = 200;

/** Gives a function that is negative, zero or positive as its argument is below, at or above `bound`. */
export function comparerTo(bound: JsonNumber): (value: JsonNumber) => number {
  const nearestBound = Number(bound);
  return (value) => {
    // Rounding keeps order, so only numbers that round alike need their digits compared.
    const nearest = typeof value === "number" ? value : value.toNumber();
    if (nearest !== nearestBound) return nearest - nearestBound;
    return value === bound ? 0 : asDecimal(value).compare(bound);
  };
}

/** Gives a test that judges numbers by their decimal digits, so that 19.99 is a multiple of 0.01. */
export function multipleTest(divisor: JsonNumber): (value: JsonNumber) => boolean {
  const { digits, exponent } = asDecimal(divisor).parts;
  const modulus = BigInt(digits);
  const scale = exponent < 0n ? Number(`1e${-exponent}`) : 1;
  const step = Number(exponent < 0n ? digits : divisor);
  const fitsDoubles = scale <= EXACT_BELOW && step < EXACT_BELOW;
  // Further zeros add only factors 2 and 5, and the modulus has fewer than four of either for each digit.
  const usefulZeros = BigInt(digits.length * 4);
  return (value) => {
    if (fitsDoubles && typeof value === "number") {
      const scaled = Math.round(value * scale);
      if (Math.abs(scaled) < EXACT_BELOW) return scaled / scale === value && scaled % step === 0;
    }
    const parts = asDecimal(value).parts;
    if (parts.sign === 0) return true;
    const zeros = parts.exponent - exponent;
    if (zeros < 0n) return false;
    return (remainder(parts.digits, modulus) * 10n ** (zeros < usefulZeros ? zeros : usefulZeros)) % modulus === 0n;
  };
}

function remainder(digits: string, modulus: bigint): bigint {
  let rest = 0n;
  for (let at = 0; at < digits.length; at += DIGITS_PER_STEP) {
    rest = BigInt(`${rest}${digits.slice(at, at + DIGITS_PER_STEP)}`) % modulus;
  }
  return rest;
}

export function asDecimal(value: JsonNumber): Decimal {
  return typeof value === "number" ? new Decimal(value) : value;
}
