import { FaultError } from "../../../base/fault.ts";
import { exactNumber, isDecimalText } from "../../json/decimal.ts";
import { formatPointer } from "../../json/pointer.ts";
import { previewJson } from "../../json/stringify.ts";
import type { JsonValue } from "../../json/value.ts";
import type { CsvLayout } from "../settings.ts";
import { readScalar } from "../text/scalars.ts";
import type { Guide } from "../text/schema-guide.ts";
import type { Row } from "./rows.ts";

/** How numbers are written. With neither key they have a point and no grouping. */
export type NumberStyle = Pick<CsvLayout, "decimal" | "grouping">;

/** In which columns `1.000` could be a thousand, as far as the body shows. */
export type Doubt = "nowhere" | "integers" | "numbers";

type Grouping = NonNullable<NumberStyle["grouping"]>;

/** Spreadsheets write no-break spaces and curly apostrophes. */
const GROUP_MARKS: Record<Grouping, string> = { ",": ",", ".": ".", " ": " \u00a0\u202f", "'": "'\u2019" };
const LONGEST_NUMBER = 400;
const POINT_OR_THOUSANDS = /^[+-]?[1-9]\d{0,2}\.\d{3}$/;
const DECIMAL_COMMA = /^\s*[+-]?\d[\d.]{0,40},\d+\s*$/;
const WHERE = "in type.json or in the worker config";

const STYLES: readonly NumberStyle[] = [
  { decimal: "," },
  ...(Object.keys(GROUP_MARKS) as Grouping[]).flatMap((grouping) =>
    ([".", ","] as const).flatMap((decimal) => (decimal === grouping ? [] : { decimal, grouping })),
  ),
];
const patterns = new Map<string, RegExp>();

/** The worker's style comes first, and as a whole. */
export function styleOfNumbers(worker: NumberStyle | undefined, own: NumberStyle): NumberStyle {
  return worker?.decimal || worker?.grouping ? worker : own;
}

export function decimalOf({ decimal, grouping }: NumberStyle): "." | "," {
  return decimal ?? (grouping === "." ? "," : ".");
}

/** Where the comma is not the delimiter, it may be the decimal separator. */
export function doubtIn(rows: readonly Row[], delimiter: string, sawDecimalCommas: boolean): Doubt {
  if (delimiter.includes(",")) return "nowhere";
  if (sawDecimalCommas) return "numbers";
  return rows.some(({ cells }) => cells.some((cell) => cell && DECIMAL_COMMA.test(cell))) ? "numbers" : "integers";
}

/** The number with a point and no grouping, if `text` is one in this style. Groups before the last may have two digits, as in India. */
function plainNumber(text: string, style: NumberStyle): string | undefined {
  const [decimal, marks] = [decimalOf(style), style.grouping ? GROUP_MARKS[style.grouping] : ""];
  let pattern = patterns.get(decimal + marks);
  if (!pattern) {
    const grouped = marks && `|[1-9]\\d{0,2}(?:[${marks}]\\d{2,3})*[${marks}]\\d{3}`;
    pattern = new RegExp(`^([+-]?)(\\d*${grouped})(?:[${decimal}](\\d*))?([eE][+-]?\\d+)?$`);
    patterns.set(decimal + marks, pattern);
  }
  const [, sign, whole, fraction, exponent = ""] = (text.length <= LONGEST_NUMBER && pattern.exec(text)) || [];
  if (!whole && !fraction) return undefined;
  return `${sign}${whole?.replace(/\D/g, "")}${fraction ? `.${fraction}` : ""}${exponent}`;
}

/**
 * A cell whose field may be a number. Undefined when the style has no bearing on it.
 * Throws a FaultError when it is a number in another style only, or has two readings.
 */
export function readNumber(
  cell: string,
  field: Guide,
  keys: readonly string[],
  style: NumberStyle,
  doubt: Doubt,
): JsonValue | undefined {
  const text = cell.trim();
  const isNumeric = field.isTyped && (field.allows("integer") || field.isDecimalString);
  if (!isNumeric || !/^[+-]?[\d.,]/.test(text) || /^[+-]?\d+$/.test(text)) return undefined;
  const isSet = style.decimal !== undefined || style.grouping !== undefined;
  const isDoubted = doubt === "numbers" || (doubt === "integers" && !field.allows("number"));
  const plain = isSet ? plainNumber(text, style) : isDecimalText(text) ? text : undefined;
  if (field.isDecimalString) {
    if (plain === undefined) return otherDecimalString(cell, field, keys, isSet);
    if (!isSet && doubt === "numbers" && POINT_OR_THOUSANDS.test(text)) throw twoReadings(text, keys);
    return isSet ? readScalar(plain, field, keys, false) : undefined;
  }
  const read = plain === undefined ? cell : readScalar(plain, field, keys, false);
  if (typeof read !== "string") {
    if (!isSet && isDoubted && POINT_OR_THOUSANDS.test(text)) throw twoReadings(text, keys);
    return read;
  }
  if (field.allows("string")) return cell;
  const fitting = otherStyles(isSet).filter((other) => {
    const number = plainNumber(text, other);
    return number !== undefined && typeof readScalar(number, field, keys, false) !== "string";
  });
  if (fitting.length === 0) return plain === undefined ? undefined : cell;
  throw otherStyle(cell, keys, field.allows("number") ? "a number" : "an integer", fitting);
}

function otherStyles(isSet: boolean): readonly NumberStyle[] {
  return isSet ? [{ decimal: "." }, ...STYLES] : STYLES;
}

/** For text that is no number in the style in force. Throws a FaultError when it is one in another. */
function otherDecimalString(cell: string, field: Guide, keys: readonly string[], isSet: boolean): undefined {
  const text = cell.trim();
  // The schema may allow other text too.
  if (!isDecimalText(text) && field.accepts(cell)) return undefined;
  const fitting = otherStyles(isSet).filter((other) => plainNumber(text, other) !== undefined);
  if (fitting.length > 0) throw otherStyle(cell, keys, "a decimal number", fitting);
  return undefined;
}

function twoReadings(text: string, keys: readonly string[]): FaultError {
  const path = formatPointer(keys);
  // In quotes, masking hides them with the text.
  const readings = `the number "${exactNumber(text)}" or as "${text.replace(".", "")}"`;
  return new FaultError("UNDECODABLE", `The text ${previewJson(text)} at ${path} can be read as ${readings}`, {
    path,
    expected: "text with one reading",
    remedy: `Set csv.decimal to "." for the first, or csv.grouping to "." for the second, ${WHERE}.`,
  });
}

function otherStyle(
  cell: string,
  keys: readonly string[],
  expected: string,
  styles: readonly NumberStyle[],
): FaultError {
  const [path, found] = [formatPointer(keys), previewJson(cell)];
  const settings = styles
    .filter(({ decimal }, index) => styles.findIndex((other) => other.decimal === decimal) === index)
    .map(
      ({ decimal, grouping }) => `csv.decimal to "${decimal}"${grouping ? ` and csv.grouping to "${grouping}"` : ""}`,
    );
  return new FaultError("INVALID", `${path} must be ${expected}, found ${found}`, {
    path,
    found,
    expected,
    remedy: `If the producer writes numbers so, set ${settings.join(", or ")}, ${WHERE}.`,
  });
}
