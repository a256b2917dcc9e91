import { Decimal } from "../../../json/decimal.ts";
import { Mismatch } from "../custom-data.ts";
import { JavaObject, type JavaValue } from "../graph.ts";
import { asLong, customData, field, inPackage, intField, itemsOf, type JdkReader, textField } from "../jdk/access.ts";
import { durationText, fromMillis, padded, yearText } from "../jdk/time.ts";

const MOST_KEPT_ZONES = 1000;
const PERIOD_UNITS = ["years", "months", "weeks", "days", "hours", "minutes", "seconds", "millis"];

const zoneFormats = new Map<string, Intl.DateTimeFormat>();

function asObject(value: JavaValue): JavaObject {
  if (value instanceof JavaObject) return value;
  throw new Mismatch("an object is missing");
}

function zoneId(zone: JavaObject): string {
  const { block } = customData(zone);
  return block.text(block.uint16());
}

/** The zone of the object's chronology. Another calendar's years and days would be misread. */
function isoZoneOf(object: JavaObject): string {
  const chronology = asObject(field(object, "iChronology"));
  if (chronology.type.name !== "org.joda.time.chrono.ISOChronology$Stub") throw new Mismatch("its calendar is not ISO");
  return zoneId(asObject(customData(chronology).object()));
}

/** Ends with the offset, such as `+01:00`, if there is one. The stream holds only the zone's id. */
function offsetText(zone: string, millis: bigint): string {
  if (zone === "UTC" || /^[+-]/.test(zone)) return zone;
  try {
    const format =
      zoneFormats.get(zone) ?? new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" });
    if (zoneFormats.size < MOST_KEPT_ZONES) zoneFormats.set(zone, format);
    return format.format(Number(millis));
  } catch {
    return "";
  }
}

/** In UTC when the offset is unknown or has seconds, for which RFC 3339 has no place. The instant is the same. */
function zoned(object: JavaObject, name: string): string {
  const millis = asLong(field(object, name));
  const [offset, sign, hours, minutes] = /([+-])(\d\d):(\d\d)$/.exec(offsetText(isoZoneOf(object), millis)) ?? [];
  const shift = offset ? (sign === "-" ? -60_000 : 60_000) * (Number(hours) * 60 + Number(minutes)) : 0;
  const text = fromMillis(new Decimal(millis + BigInt(shift)));
  return shift === 0 ? text : text.slice(0, -1) + offset;
}

function local(object: JavaObject): string {
  isoZoneOf(object);
  return fromMillis(field(object, "iLocalMillis")).replace(/(?:\.000)?Z$/, "");
}

function valuesOf(object: JavaObject, count: number): number[] {
  const values = itemsOf(field(object, "iValues"));
  if (values.length !== count || !values.every(Number.isInteger)) throw new Mismatch(`it does not hold ${count} ints`);
  return values as number[];
}

const partial =
  (text: (first: number, second: number) => string): JdkReader =>
  (object) => {
    isoZoneOf(object);
    return text(...(valuesOf(object, 2) as [number, number]));
  };

function period(object: JavaObject): string {
  const types = itemsOf(field(asObject(field(object, "iType")), "iTypes"));
  if (types.length > PERIOD_UNITS.length) throw new Mismatch("it has unknown units");
  const units = types.map((type) => textField(asObject(type), "iName"));
  if (units.some((unit) => !PERIOD_UNITS.includes(unit))) throw new Mismatch("it has unknown units");
  const values = valuesOf(object, units.length);
  const amount = (unit: string): number => values[units.indexOf(unit)] ?? 0;
  const text = (...names: string[]): string =>
    names.map((unit) => (amount(unit) === 0 ? "" : amount(unit) + unit.charAt(0).toUpperCase())).join("");
  const millis = amount("seconds") * 1000 + amount("millis");
  const [date, time] = [
    text("years", "months", "weeks", "days"),
    text("hours", "minutes") + (millis ? `${millis / 1000}S` : ""),
  ];
  return date || time ? `P${date}${time && `T${time}`}` : "PT0S";
}

const singleUnit =
  (prefix: string, letter: string): JdkReader =>
  (object) =>
    prefix + intField(object, "iPeriod") + letter;

export const JODA_READERS: [string, JdkReader][] = inPackage<JdkReader>("org.joda.time.", {
  "DateTime MutableDateTime DateMidnight": (object) => zoned(object, "iMillis"),
  Instant: (object) => fromMillis(field(object, "iMillis")),
  "Interval MutableInterval": (object) => `${zoned(object, "iStartMillis")}/${zoned(object, "iEndMillis")}`,
  LocalDateTime: local,
  LocalDate: (object) => local(object).replace(/T.*/, ""),
  LocalTime: (object) => local(object).replace(/.*T/, ""),
  YearMonth: partial((year, month) => `${yearText(year)}-${padded(month)}`),
  MonthDay: partial((month, day) => `--${padded(month)}-${padded(day)}`),
  Duration: (object) => durationText(asLong(field(object, "iMillis")) * 1_000_000n),
  "Period MutablePeriod": period,
  Years: singleUnit("P", "Y"),
  Months: singleUnit("P", "M"),
  Weeks: singleUnit("P", "W"),
  Days: singleUnit("P", "D"),
  Hours: singleUnit("PT", "H"),
  Minutes: singleUnit("PT", "M"),
  Seconds: singleUnit("PT", "S"),
  DateTimeZone$Stub: zoneId,
});
