import { Decimal } from "../../../json/decimal.ts";
import type { Cursor } from "../cursor.ts";
import { Mismatch } from "../custom-data.ts";
import type { JavaObject, JavaValue } from "../graph.ts";
import { asLong, customData, field, inPackage, intField, type JdkReader, valueOfField } from "./access.ts";

/** The Gregorian calendar repeats after 400 years, which brings any instant into the range of a Date. */
const SECONDS_IN_400_YEARS = 146_097n * 86_400n;
const OFFSET_IN_SECONDS = 127;

export function padded(value: number, digits = 2): string {
  return String(value).padStart(digits, "0");
}

function within(value: number, least: number, most: number): number {
  if (value < least || value > most) throw new Mismatch(`${value} is not between ${least} and ${most}`);
  return value;
}

export function yearText(year: number): string {
  return `${year < 0 ? "-" : year > 9999 ? "+" : ""}${padded(Math.abs(year), 4)}`;
}

/** Three, six or nine digits, as Java prints them. */
function fraction(nanos: number): string {
  if (within(nanos, 0, 999_999_999) === 0) return "";
  return `.${nanos % 1e6 === 0 ? padded(nanos / 1e6, 3) : nanos % 1e3 === 0 ? padded(nanos / 1e3, 6) : padded(nanos, 9)}`;
}

function instant(seconds: number | Decimal, fractionText: string): string {
  let [near, cycles] = [seconds as number, 0];
  if (!(typeof seconds === "number" && Math.abs(seconds) < 1e12)) {
    const far = asLong(seconds);
    [near, cycles] = [Number(far % SECONDS_IN_400_YEARS), Number(far / SECONDS_IN_400_YEARS)];
  }
  // The getters are several times faster than toISOString.
  const at = new Date(near * 1000);
  const date = `${yearText(at.getUTCFullYear() + 400 * cycles)}-${padded(at.getUTCMonth() + 1)}-${padded(at.getUTCDate())}`;
  return `${date}T${padded(at.getUTCHours())}:${padded(at.getUTCMinutes())}:${padded(at.getUTCSeconds())}${fractionText}Z`;
}

export function fromMillis(millis: JavaValue, nanos?: number): string {
  const rest =
    ((Number.isSafeInteger(millis) ? (millis as number) % 1000 : Number(asLong(millis) % 1000n)) + 1000) % 1000;
  const seconds =
    typeof millis === "number" ? (millis - rest) / 1000 : new Decimal((asLong(millis) - BigInt(rest)) / 1000n);
  return instant(seconds, fraction(nanos ?? rest * 1e6) || ".000");
}

const month = (input: Cursor): string => padded(within(input.int8(), 1, 12));
const day = (input: Cursor): string => padded(within(input.int8(), 1, 31));
const date = (input: Cursor): string => `${yearText(input.int32())}-${month(input)}-${day(input)}`;
const dateTime = (input: Cursor): string => `${date(input)}T${time(input)}`;

/** The last unit that is not zero is written inverted, and those after it are left out. */
function time(input: Cursor): string {
  const units = ["00", "00", "00"];
  for (let index = 0; index < 3; index++) {
    const unit = input.int8();
    units[index] = padded(within(unit < 0 ? ~unit : unit, 0, index === 0 ? 23 : 59));
    if (unit < 0) return units.join(":");
  }
  return units.join(":") + fraction(input.int32());
}

function offset(input: Cursor): string {
  const quarters = input.int8();
  const total = within(quarters === OFFSET_IN_SECONDS ? input.int32() : quarters * 900, -64_800, 64_800);
  if (total === 0) return "Z";
  const size = Math.abs(total);
  const seconds = size % 60 === 0 ? "" : `:${padded(size % 60)}`;
  return `${total < 0 ? "-" : "+"}${padded(Math.floor(size / 3600))}:${padded(Math.floor(size / 60) % 60)}${seconds}`;
}

export function durationText(nanos: bigint): string {
  const [sign, size] = nanos < 0n ? ["-", -nanos] : ["", nanos];
  const seconds = size / 1_000_000_000n;
  const rest = `${seconds % 60n}${fraction(Number(size % 1_000_000_000n)).replace(/0+$/, "")}`;
  const unit = (amount: string, letter: string): string => (amount === "0" ? "" : sign + amount + letter);
  return `PT${unit(`${seconds / 3600n}`, "H") + unit(`${(seconds / 60n) % 60n}`, "M") + unit(rest, "S") || "0S"}`;
}

function period(input: Cursor): string {
  const units = ["Y", "M", "D"].map((letter) => `${input.int32()}${letter}`);
  return `P${units.filter((unit) => !unit.startsWith("0")).join("") || "0D"}`;
}

/** By the first byte that java.time.Ser writes. */
const TIME_FORMS: Record<number, (input: Cursor) => string> = {
  1: (input) => durationText(input.bigint() * 1_000_000_000n + BigInt(input.int32())),
  2: (input) => instant(input.int64(), fraction(input.int32())),
  3: date,
  4: time,
  5: dateTime,
  // The zone's name follows, for which RFC 3339 has no place.
  6: (input) => dateTime(input) + offset(input),
  7: (input) => input.text(input.uint16()),
  8: offset,
  9: (input) => time(input) + offset(input),
  10: (input) => dateTime(input) + offset(input),
  11: (input) => yearText(input.int32()),
  12: (input) => `${yearText(input.int32())}-${month(input)}`,
  13: (input) => `--${month(input)}-${day(input)}`,
  14: period,
};

function javaTime(object: JavaObject): string {
  const input = customData(object).block;
  const form = TIME_FORMS[input.uint8()];
  if (!form) throw new Mismatch("it is of no known java.time class");
  return form(input);
}

export const TIME_READERS: [string, JdkReader][] = inPackage<JdkReader>("", {
  "java.time.Ser": javaTime,
  "java.util.Date": (object) => fromMillis(customData(object).block.int64()),
  "java.sql.Timestamp": (object) => fromMillis(customData(object).block.int64(), intField(object, "nanos")),
  "java.util.Calendar": (object) => fromMillis(field(object, "time")),
  "java.util.TimeZone sun.util.calendar.ZoneInfo": valueOfField("ID"),
});
