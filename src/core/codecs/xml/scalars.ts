import { Decimal, isDecimalText } from "../../json/decimal.ts";
import type { JsonValue } from "../../json/value.ts";
import { bigIntegerIn } from "../binary/values.ts";
import type { Element, Name } from "./document.ts";
import { SERIALIZATION, XSD } from "./names.ts";
import type { Place } from "./place.ts";
import type { Style } from "./settings.ts";

export type Scalar = string | number | boolean | Decimal;
export type ScalarKind = "string" | "integer" | "number" | "boolean";

/** The names that XML Schema, .NET and XStream have for plain values. */
const KINDS: readonly [RegExp, ScalarKind][] = [
  [/^(?:(?:unsigned)?(?:int|long|short|byte)|integer|big-int|U?Int(?:16|32|64)|SByte)$/i, "integer"],
  [/^(?:decimal|double|float|single|big-decimal)$/i, "number"],
  [/^boolean$/i, "boolean"],
  [/^(?:string|guid|uuid|date|dateTime|instant|duration|base64Binary|byte-array|anyURI)$/i, "string"],
];
export const NON_FINITE: ReadonlyMap<string, number> = new Map([
  ["NaN", Number.NaN],
  ...["INF", "+INF", "Infinity"].map((word) => [word, Number.POSITIVE_INFINITY] as const),
  ...["-INF", "-Infinity"].map((word) => [word, Number.NEGATIVE_INFINITY] as const),
]);
/** Up to here a number is written without an exponent, which xsd:decimal does not have. */
const MOST_ZEROS = 40n;
const XSTREAM_DATE = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)\.(\d{1,3}) (?:UTC|GMT)$/;

export function scalarKindOf(typeName: string | undefined): ScalarKind | undefined {
  return typeName === undefined ? undefined : KINDS.find(([names]) => names.test(typeName))?.[1];
}

export function isScalar(value: JsonValue | undefined): value is Scalar {
  return value instanceof Decimal || (value !== undefined && typeof value !== "object");
}

export function scalarText(value: Scalar): string {
  if (typeof value === "string" || typeof value === "boolean") return String(value);
  if (Object.is(value, -0)) return "-0";
  const decimal = value instanceof Decimal ? value : new Decimal(value);
  const { exponent } = decimal.parts;
  return exponent > MOST_ZEROS || exponent < -MOST_ZEROS ? decimal.text : decimal.toPlainString();
}

/** The same for all spellings of one value. */
export function canonical(text: string): string {
  if (!isDecimalText(text.trim())) return `"${text}`;
  const { sign, digits, exponent } = new Decimal(text.trim()).parts;
  return `${sign}${digits}e${exponent}`;
}

/** Whether a value may be written under a type's name. One that is not known, such as an enum's, takes text. */
export function suits(typeName: string, value: Scalar): boolean {
  const kind = scalarKindOf(typeName) ?? "string";
  if (typeof value === "string" || typeof value === "boolean") return kind === typeof value;
  if (kind !== "integer") return kind === "number";
  if (/^(?:integer|big-int)$/.test(typeName)) return new Decimal(String(value)).isInteger();
  const bits = /byte/i.test(typeName) ? 8n : /short|16/i.test(typeName) ? 16n : /long|64/i.test(typeName) ? 64n : 32n;
  const isUnsigned = /^(?:u|Byte)/i.test(typeName) && typeName !== "byte";
  const least = isUnsigned ? 0n : -(2n ** (bits - 1n));
  return bigIntegerIn(value, least, least + 2n ** bits - 1n) !== undefined;
}

/** The type that the schema's `format` names, in XML Schema's words. */
export function typeByFormat(place: Place): string | undefined {
  const format = place.isBytes ? "byte" : place.keyword("format");
  const types = { int32: "int", int64: "long", uint32: "unsignedInt", uint64: "unsignedLong", float: "float" };
  const others = { double: "double", decimal: "decimal", uuid: "guid", "date-time": "dateTime", byte: "base64Binary" };
  return Object.entries({ ...types, ...others }).find(([name]) => name === format)?.[1];
}

/** The name of a type that takes all the values. */
export function scalarTypeOf(values: readonly Scalar[], place: Place, style: Style): Name {
  const formatted = typeByFormat(place);
  const isLong = [place.keyword("maximum"), place.keyword("minimum")].some(
    (end) => isScalar(end) && !suits("int", end),
  );
  const wholes = place.asks("number") ? [] : [...(isLong ? [] : ["int"]), "long", "integer"];
  const names = [...wholes, values.some((each) => each instanceof Decimal) ? "decimal" : "double", "boolean", "string"];
  const local = [formatted ?? [], names].flat().find((name) => values.every((each) => suits(name, each))) ?? "anyType";
  if (style !== "xstream") return { uri: local === "guid" ? SERIALIZATION : XSD, prefix: "", local };
  const aliases = { integer: "big-int", unsignedInt: "long", unsignedLong: "big-int", decimal: "big-decimal" };
  const others = { guid: "uuid", dateTime: "instant", base64Binary: "byte-array" };
  return { uri: "", prefix: "", local: new Map(Object.entries({ ...aliases, ...others })).get(local) ?? local };
}

/** XStream's `2024-03-09 10:15:30.5 UTC` as RFC 3339. What follows the point counts milliseconds, so that is 5 ms. */
export function fromXStreamDate(text: string): string | undefined {
  const [, day, time, millis] = XSTREAM_DATE.exec(text) ?? [];
  return millis === undefined ? undefined : `${day}T${time}.${millis.padStart(3, "0")}Z`;
}

export function toXStreamDate(text: string): string | undefined {
  const [, day, time, millis = ""] = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(?:\.(\d{1,3}))?Z$/.exec(text) ?? [];
  return time === undefined ? undefined : `${day} ${time}.${Number(millis.padEnd(3, "0"))} UTC`;
}

/** DataContract writes a DateTimeOffset as the time in UTC and the offset in minutes. */
export function fromDateTimeOffset({ children }: Element): string | undefined {
  const [utc, offset] = children;
  if (children.length !== 2 || utc?.local !== "DateTime" || offset?.local !== "OffsetMinutes") return undefined;
  const minutes = /^-?\d{1,3}$/.test(offset.texts[0] as string) ? Number(offset.texts[0]) : Number.NaN;
  const local = /Z$/.test(utc.texts[0] as string) ? shifted(utc.texts[0] as string, minutes) : undefined;
  const two = (count: number): string => String(Math.floor(count)).padStart(2, "0");
  return local && `${local}${minutes < 0 ? "-" : "+"}${two(Math.abs(minutes) / 60)}:${two(Math.abs(minutes) % 60)}`;
}

export function toDateTimeOffset(text: string): [utc: string, minutes: string] | undefined {
  const [zone, sign, hours = "0", rest = "0"] = /(?:Z|([+-])(\d\d):(\d\d))$/.exec(text) ?? [];
  const minutes = (Number(hours) * 60 + Number(rest)) * (sign === "-" ? -1 : 1);
  const utc = zone && shifted(text, -minutes);
  return utc ? [`${utc}Z`, String(minutes)] : undefined;
}

/** Without its zone, and with every digit of its fraction. */
function shifted(text: string, minutes: number): string | undefined {
  const [, seconds, fraction = ""] = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?[Z+-]/.exec(text) ?? [];
  const time = Date.parse(`${seconds}Z`);
  if (Number.isNaN(time + minutes) || !new Date(time).toISOString().startsWith(seconds as string)) return undefined;
  return new Date(time + minutes * 60_000).toISOString().slice(0, -5) + fraction;
}
