import { Decimal, exactNumber } from "../../json/decimal.ts";
import { isJsonNumber } from "../../json/value.ts";
import { Unwritable } from "../binary/values.ts";
import type { Input } from "./input.ts";
import type { Conversion } from "./logical.ts";
import { Output } from "./output.ts";
import type { DecimalType } from "./types.ts";

/** Converting longer numbers would let one message take seconds. */
const MOST_DIGITS = 10_000;
const MOST_BYTES = Math.ceil((MOST_DIGITS * Math.log2(10) + 1) / 8);
/** Six bytes have at most 15 digits, which a double keeps; and a quotient of two exact doubles is the nearest one. */
const SHORT_BYTES = 6;
const SHORT_SCALE = 22;
const LONGEST_PLAIN_SCALE = 100;

/** `size` is that of the fixed type, if it is one. */
export function decimalConversion({ precision, scale }: DecimalType, size: number | undefined): Conversion {
  const factor = scale <= SHORT_SCALE ? Number(`1e${scale}`) : Number.NaN;
  const mostShort = Math.min(Number(`1e${precision}`), 2 ** 47);
  const mostDigits = Math.min(precision, MOST_DIGITS);
  const expected = `a number of at most ${precision - scale} digits before the point and ${scale} after it`;
  return {
    schema: {
      type: "number",
      format: "decimal",
      multipleOf: exactNumber(textOf("1", scale)),
      exclusiveMinimum: exactNumber(powerOfTen("-", precision - scale)),
      exclusiveMaximum: exactNumber(powerOfTen("", precision - scale)),
    },
    read(input) {
      const unscaled = readUnscaled(input, size ?? input.length());
      if (typeof unscaled === "number" && scale <= SHORT_SCALE) return unscaled / factor;
      return input.paid(exactNumber(textOf(String(unscaled), scale)));
    },
    write(output, value) {
      const short = typeof value === "number" ? Math.round(value * factor) : Number.NaN;
      if (Math.abs(short) < mostShort && short / factor === value) return writeShort(output, short, size);
      if (!isJsonNumber(value)) throw new Unwritable(value, expected);
      const { sign, digits, exponent } = new Decimal(String(value)).parts;
      const zeros = sign === 0 ? 0 : Number(exponent) + scale;
      if (zeros < 0 || digits.length + zeros > mostDigits) throw new Unwritable(value, expected);
      const bytes = twosComplement(BigInt(sign) * BigInt(digits + "0".repeat(zeros)), size);
      return size === undefined ? output.sized(bytes) : output.raw(bytes);
    },
  };
}

/** Its scale is part of the value, so 19.90 keeps its zero. */
export const BIG_DECIMAL: Conversion = {
  schema: { type: "number", format: "decimal" },
  read(input) {
    const end = input.blockEnd();
    const unscaled = readUnscaled(input, input.length());
    const text = textOf(String(unscaled), input.int());
    if (input.at !== end) throw input.fault("a big-decimal does not have the length that it states");
    const number = exactNumber(text);
    return input.paid(String(number) === text ? number : new Decimal(text));
  },
  write(output, value) {
    const parts = isJsonNumber(value) ? /^(-?\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(String(value)) : null;
    const [, whole, fraction = "", exponent = 0] = parts ?? [];
    const scale = fraction.length - Number(exponent);
    if (whole === undefined || whole.length + fraction.length > MOST_DIGITS || (scale | 0) !== scale)
      throw new Unwritable(value, `a number of at most ${MOST_DIGITS} digits, with an exponent of 32 bits`);
    const inner = new Output();
    inner.sized(twosComplement(BigInt(whole + fraction), undefined));
    inner.int32(scale);
    output.sized(inner.finish());
  },
};

function powerOfTen(sign: string, exponent: number): string {
  return exponent <= LONGEST_PLAIN_SCALE ? `${sign}1${"0".repeat(exponent)}` : `${sign}1e${exponent}`;
}

function textOf(unscaled: string, scale: number): string {
  if (scale === 0) return unscaled;
  if (scale < 0 || scale > LONGEST_PLAIN_SCALE) return `${unscaled}e${-scale}`;
  const sign = unscaled.startsWith("-") ? "-" : "";
  const digits = unscaled.slice(sign.length).padStart(scale + 1, "0");
  return `${sign}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function readUnscaled(input: Input, length: number): number | bigint {
  const { bytes } = input;
  let start = input.take(length);
  const end = start + length;
  if (length === 0) throw input.fault("a decimal has no bytes");
  while (end - start > SHORT_BYTES && bytes.readInt8(start) === bytes.readInt8(start + 1) >> 7) start++;
  if (end - start <= SHORT_BYTES) return bytes.readIntBE(start, end - start);
  if (end - start > MOST_BYTES) throw input.fault(`a decimal has over ${MOST_DIGITS} digits`, start);
  return BigInt.asIntN((end - start) * 8, BigInt(`0x${bytes.toString("hex", start, end)}`));
}

function writeShort(output: Output, unscaled: number, size: number | undefined): void {
  let needed = 1;
  for (let most = 0x80; unscaled >= most || unscaled < -most; most *= 0x100) needed++;
  if (size === undefined) output.int32(needed);
  for (let padding = (size ?? needed) - needed; padding > 0; padding--) output.byte(unscaled < 0 ? 0xff : 0);
  const at = output.extend(needed);
  output.bytes.writeIntBE(unscaled, at, needed);
}

function twosComplement(value: bigint, size: number | undefined): Buffer {
  const magnitude = value < 0n ? ~value : value;
  const length = size ?? (magnitude.toString(2).length >> 3) + 1;
  return Buffer.from(
    BigInt.asUintN(length * 8, value)
      .toString(16)
      .padStart(length * 2, "0"),
    "hex",
  );
}
