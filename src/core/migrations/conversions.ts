import { numberText } from "../json/number-text.ts";
import type { JsonValue } from "../json/value.ts";
import { readUsualTime, writeUsualTime } from "../time/usual-time.ts";
import { Zone } from "../time/zones.ts";
import { byteConversion } from "./byte-conversions.ts";
import type { Fraction } from "./java-time.ts";
import { type NumberOptions, numberConversion, UNSCALED_KINDS } from "./number-conversions.ts";
import type { Transform } from "./operation.ts";
import { TIME_KINDS, timeConversion } from "./time-conversions.ts";

export const KINDS = [
  "string",
  "integer",
  "number",
  "decimal",
  "boolean",
  "bytes",
  ...UNSCALED_KINDS,
  ...TIME_KINDS,
] as const;
export type Kind = (typeof KINDS)[number];

export interface ConversionOptions extends NumberOptions {
  /** Of a date-time that states none. */
  zone?: string;
  fraction?: Fraction;
}

/** Throws an Error when the kinds have no conversion. The result throws a StepError rather than lose anything. */
export function conversion(from: Kind, to: Kind, options: ConversionOptions = {}): Transform {
  const exact = exactConversion(from, to, options);
  const shortcut = options.scale === undefined ? shortcutFor(from, to) : undefined;
  return shortcut ? (value) => shortcut(value) ?? exact(value) : exact;
}

/** The same result for everyday values, with no BigInt or Decimal. Undefined for the others. */
function shortcutFor(from: Kind, to: Kind): ((value: JsonValue) => JsonValue | undefined) | undefined {
  const unit = [from, to].includes("epoch-seconds") ? 1000 : [from, to].includes("epoch-millis") ? 1 : undefined;
  if (unit && to === "date-time") {
    return (value) => (Number.isInteger(value) ? writeUsualTime((value as number) * unit) : undefined);
  }
  if (unit && from === "date-time") {
    return (value) => {
      const time = typeof value === "string" ? readUsualTime(value) : Number.NaN;
      return time % unit === 0 ? time / unit : undefined;
    };
  }
  if ((from === "number" || from === "integer") && (to === "string" || to === "decimal")) {
    return (value) => {
      const text =
        typeof value === "number" && (from === "number" || Number.isInteger(value)) ? numberText(value) : undefined;
      return text?.includes("e") ? undefined : text;
    };
  }
  return undefined;
}

export function exactConversion(from: Kind, to: Kind, options: ConversionOptions = {}): Transform {
  if (from === "bytes" || to === "bytes") return byteConversion(from, to);
  const zone = options.zone === undefined ? undefined : Zone.named(options.zone);
  const ofTime = timeConversion(from, to, { ...options, zone });
  if (ofTime && options.scale !== undefined)
    throw new Error('"scale" is for numbers; a time has the digits of its kind');
  return ofTime ?? numberConversion(from, to, options);
}
