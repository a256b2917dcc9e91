import { isDecimalText } from "../../json/decimal.ts";
import type { NonFiniteReading } from "../../json/non-finite.ts";
import { formatPointer } from "../../json/pointer.ts";
import type { JsonValue } from "../../json/value.ts";
import { typeOf } from "../../schemas/navigate.ts";
import { fromNonFinite } from "../binary/values.ts";
import { ambiguous, countedNumber, inferScalar, type Path } from "../text/scalars.ts";
import { isBlank } from "./document.ts";
import type { Place } from "./place.ts";
import { fromXStreamDate, NON_FINITE, type ScalarKind } from "./scalars.ts";
import type { Style } from "./settings.ts";

export interface TextReading {
  readonly style: Style;
  readonly path: Path;
  readonly nonFinite: NonFiniteReading | undefined;
  /** Gives text the type that it looks like, where nothing else gives it one. */
  readonly infers: boolean;
}

/**
 * Text as the type that the schema gives it, or else the document's `stated` one. What fits no type stays text, for
 * validation to report. Undefined when its field is to be left out. Throws a FaultError.
 */
export function readText(
  text: string,
  place: Place,
  stated: ScalarKind | undefined,
  reading: TextReading,
): JsonValue | undefined {
  const { guide } = place;
  if (!guide.isTyped && stated === undefined) return reading.infers && text !== "null" ? inferScalar(text) : text;
  const allows = (kind: ScalarKind): boolean =>
    guide.isTyped ? guide.allows(kind) : kind === stated || (kind === "integer" && stated === "number");
  const asText = guide.isTyped ? spelled(text, place, reading.style) : text;
  if (stated === "string" && allows("string")) return asText;
  const bare = text.trim();
  const mayBeText = guide.isTyped && guide.allows("string") && stated === undefined;
  const isNull = isBlank(text) || (reading.style === "nservicebus" && bare === "null");
  if (isNull && guide.allows("null") && !guide.allows("string")) return null;
  const nonFinite = NON_FINITE.get(bare);
  if (nonFinite !== undefined && allows("number") && !(guide.allows("string") && guide.isTyped && guide.accepts(text)))
    return reading.infers ? text : fromNonFinite(nonFinite, reading.nonFinite, formatPointer(reading.path));

  let typed: JsonValue | undefined;
  if (/^(?:true|false)$/i.test(bare)) typed = bare.length === 4;
  else if (/^[01]$/.test(bare) && allows("boolean") && (stated === "boolean" || !allows("integer")))
    typed = bare === "1";
  else if (allows("integer") && isDecimalText(bare)) typed = countedNumber(bare);
  if (typed === undefined || !allows(typeOf(typed) as ScalarKind)) return asText;
  if (!mayBeText || !guide.accepts(text)) return typed;
  if (!guide.accepts(typed)) return text;
  throw ambiguous(reading.path, text, typed, "Give the field one type in the schema, or have its xsi:type sent.");
}

function spelled(text: string, place: Place, style: Style): string {
  if (place.isBytes) return text.replace(/[ \t\r\n]/g, "");
  return (style === "xstream" && place.isTime && fromXStreamDate(text)) || text;
}
