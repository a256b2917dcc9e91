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
  return value === undefined ? "nothing" : shorten(stringifyJson(startOf(value, { room: PREVIEW_LENGTH + 1 })));
}

/** A value whose JSON starts as that of `value` does, so that a huge one is not printed for its first line. */
function startOf(value: unknown, left: { room: number }): unknown {
  if (typeof value === "string") {
    const start = value.slice(0, Math.max(0, left.room));
    left.room -= start.length + 1;
    return start;
  }
  left.room--;
  if (Array.isArray(value)) {
    const items: unknown[] = [];
    while (items.length < value.length && left.room > 0) items.push(startOf(value[items.length], left));
    return items;
  }
  if (typeof value !== "object" || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  const entries: unknown[][] = [];
  for (const key in value) {
    if (left.room <= 0) break;
    const member = (value as Record<string, unknown>)[key];
    if (member !== undefined) entries.push([key.slice(0, PREVIEW_LENGTH + 1), startOf(member, left)]);
  }
  return Object.fromEntries(entries);
}

export function shorten(text: string, length = PREVIEW_LENGTH): string {
  return text.length <= length ? text : `${text.slice(0, length).replace(/[\ud800-\udbff]$/, "")}…`;
}
