import { FaultError } from "../../../base/fault.ts";
import { currentBudget } from "../../json/budget.ts";
import { Decimal, exactNumber, isDecimalText } from "../../json/decimal.ts";
import { formatPointer } from "../../json/pointer.ts";
import { previewJson } from "../../json/stringify.ts";
import type { JsonValue } from "../../json/value.ts";
import { typeOf } from "../../schemas/navigate.ts";
import type { Guide } from "./schema-guide.ts";

export type Path = readonly (string | number)[];

/**
 * Text as the type that the schema gives it. What fits no type stays text, for validation to report.
 * Where the schema names no type it stays text too, unless `infer` is set.
 */
export function readScalar(text: string, guide: Guide, path: Path, infer: boolean): JsonValue {
  if (!guide.isTyped) return infer ? inferScalar(text) : text;
  const bare = text.trim();
  if ((bare === "null" || bare === "<null>") && guide.allows("null")) return null;
  const typed = /^(?:true|false)$/i.test(bare)
    ? bare.length === 4
    : isDecimalText(bare)
      ? countedNumber(bare)
      : undefined;
  if (typed === undefined || !guide.allows(typeOf(typed))) return text;
  if (!guide.allows("string") || !guide.accepts(text)) return typed;
  if (!guide.accepts(typed)) return text;
  throw ambiguous(path, text, typed, "Give the field one type in the schema.");
}

/** Only what would be written the same way again: `007` and `1e3` stay text. */
export function inferScalar(text: string): JsonValue {
  if (text === "null") return null;
  if (text === "true" || text === "false") return text === "true";
  return /^-?(?:0|[1-9]\d*)(?:\.\d+(?:E-?\d+)?)?$/.test(text) ? countedNumber(text) : text;
}

export function countedNumber(text: string): number | Decimal {
  const number = exactNumber(text);
  if (number instanceof Decimal) currentBudget().takeObjects(1);
  return number;
}

export function ambiguous(path: Path, one: JsonValue, other: JsonValue, remedy: string): FaultError {
  const pointer = formatPointer(path);
  const readings = `${previewJson(one)} or as ${previewJson(other)}`;
  return new FaultError("UNDECODABLE", `The text${pointer && ` at ${pointer}`} can be read as ${readings}`, {
    path: pointer,
    expected: "text with one reading",
    remedy,
  });
}
