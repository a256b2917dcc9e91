import { type Decimal, decimalWriter } from "./decimal.ts";
import { NUMBER_MARKER } from "./marker.ts";

const MARKED_NUMBER = new RegExp(`"${NUMBER_MARKER}([^"]+)"`, "g");
const PREVIEW_LENGTH = 120;

let wroteDecimal = false;

function markDecimal(decimal: Decimal): string {
  wroteDecimal = true;
  return NUMBER_MARKER + decimal.text;
}

/** `JSON.stringify` that writes each Decimal as the number it is. */
export function stringifyJson(value: unknown, indent?: number): string {
  wroteDecimal = false;
  decimalWriter.write = markDecimal;
  try {
    const text = JSON.stringify(value, undefined, indent);
    return wroteDecimal ? text.replace(MARKED_NUMBER, "$1") : text;
  } finally {
    decimalWriter.write = undefined;
  }
}

/** A value as short JSON text for an error message. */
export function previewJson(value: unknown): string {
  return value === undefined ? "nothing" : shorten(stringifyJson(value));
}

export function shorten(text: string, length = PREVIEW_LENGTH): string {
  return text.length <= length ? text : `${text.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…`;
}
