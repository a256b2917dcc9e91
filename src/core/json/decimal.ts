const DECIMAL_TEXT = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/** Longest run of digits written out in full, so that `1e999999999` cannot exhaust memory. */
const MAX_EXPANDED_DIGITS = 10_000n;

/** The value is `sign × digits × 10^exponent`; `digits` has no outer zeros and is empty for zero. */
export interface DecimalParts {
  sign: -1 | 0 | 1;
  digits: string;
  exponent: bigint;
}

/** An exact, immutable decimal number of any size. It compares and converts; it does no arithmetic. */
export class Decimal {
  /** The number as JSON writes it, trailing zeros included. */
  readonly text: string;

  constructor(value: string | number | bigint) {
    const text = String(value);
    this.text = JSON_NUMBER.test(text) ? text : asJsonNumber(text);
  }

  get parts(): DecimalParts {
    const [, sign, whole = "", fraction = "", exponent = "0"] = DECIMAL_TEXT.exec(this.text) ?? [];
    const written = whole + fraction;
    let start = 0;
    let end = written.length;
    while (start < end && written[start] === "0") start++;
    while (end > start && written[end - 1] === "0") end--;
    if (start === end) return { sign: 0, digits: "", exponent: 0n };
    return {
      sign: sign === "-" ? -1 : 1,
      digits: written.slice(start, end),
      exponent: BigInt(exponent) + BigInt(written.length - end - fraction.length),
    };
  }

  isInteger(): boolean {
    return !/[.eE]/.test(this.text) || this.parts.exponent >= 0n;
  }

  /** Negative, zero or positive as this number is less than, equal to or greater than `other`. */
  compare(other: Decimal | number | bigint): number {
    // Rounding keeps order, so only numbers that round alike need their digits compared.
    const gap = this.toNumber() - (other instanceof Decimal ? other.toNumber() : Number(other));
    if (gap !== 0 && Number.isFinite(gap)) return Math.sign(gap);
    const left = this.parts;
    const right = (other instanceof Decimal ? other : new Decimal(other)).parts;
    if (left.sign !== right.sign) return left.sign - right.sign;
    const order = left.exponent + BigInt(left.digits.length) - right.exponent - BigInt(right.digits.length);
    if (order !== 0n) return order > 0n ? left.sign : -left.sign;
    if (left.digits === right.digits) return 0;
    return left.digits > right.digits ? left.sign : -left.sign;
  }

  equals(other: Decimal | number | bigint): boolean {
    return this.compare(other) === 0;
  }

  /** The number without an exponent. Throws a RangeError when that takes over 10,000 zeros. */
  toPlainString(): string {
    if (!/[eE]/.test(this.text)) return this.text;
    const { sign, digits, exponent } = this.parts;
    if (sign === 0) return "0";
    if (exponent > MAX_EXPANDED_DIGITS || exponent < -MAX_EXPANDED_DIGITS) {
      throw new RangeError(`${this.text} is too long to write without an exponent`);
    }
    const shift = Number(exponent);
    const minus = sign < 0 ? "-" : "";
    if (shift >= 0) return minus + digits + "0".repeat(shift);
    const padded = digits.padStart(1 - shift, "0");
    return `${minus}${padded.slice(0, shift)}.${padded.slice(shift)}`;
  }

  /** Throws a RangeError unless the number is whole. */
  toBigInt(): bigint {
    if (!this.isInteger()) throw new RangeError(`${this.text} is not a whole number`);
    const plain = this.toPlainString();
    const point = plain.indexOf(".");
    return BigInt(point < 0 ? plain : plain.slice(0, point));
  }

  /** The nearest double, which may differ. */
  toNumber(): number {
    return Number(this.text);
  }

  toString(): string {
    return this.text;
  }

  /** `JSON.stringify` cannot write such a number, so it gets the digits as a string. */
  toJSON(): string {
    return decimalWriter.write ? decimalWriter.write(this) : this.text;
  }
}

/** Lets `stringifyJson` see each Decimal without the cost of a replacer function. */
export const decimalWriter: { write: ((decimal: Decimal) => string) | undefined } = { write: undefined };

/** A `number` when printing it gives the same value back, otherwise a Decimal. Throws unless `text` is a number. */
export function exactNumber(text: string): number | Decimal {
  const decimal = new Decimal(text);
  const nearest = Number(text);
  // Whole numbers past 2^53 stay Decimal even when they print back: arithmetic on them would round.
  if (!(Math.abs(nearest) <= Number.MAX_SAFE_INTEGER)) return decimal;
  return String(nearest) === text || decimal.equals(nearest) ? nearest : decimal;
}

export function isDecimalText(text: string): boolean {
  return /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/.test(text);
}

function asJsonNumber(text: string): string {
  if (!isDecimalText(text)) throw new RangeError(`${JSON.stringify(text)} is not a decimal number`);
  const [, sign, whole = "", fraction, exponent] = DECIMAL_TEXT.exec(text) ?? [];
  const integerPart = whole.replace(/^0+/, "") || "0";
  return `${sign === "-" ? "-" : ""}${integerPart}${fraction ? `.${fraction}` : ""}${exponent ? `e${exponent}` : ""}`;
}
