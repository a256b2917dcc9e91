import { FaultError, messageOf } from "../../base/fault.ts";
import { DEFAULT_LIMITS, type Limits, limitExceeded } from "../../base/limits.ts";
import {
  type Budget,
  CHAR_BYTES,
  currentBudget,
  highestIndex,
  INDEX_BYTES,
  keyBytes,
  OBJECT_BYTES,
  VALUE_BYTES,
} from "./budget.ts";
import { Decimal, exactNumber } from "./decimal.ts";
import { NUMBER_MARKER } from "./marker.ts";
import type { JsonValue } from "./value.ts";

// A double keeps any number of up to 15 digits whose exponent has at most two. A match inside a string only costs time.
// The repeats are written out because V8 then skips through the text, which is several times faster than `{16}`.
const LONG_DIGITS = new RegExp("[\\d.]".repeat(16));
const LONG_EXPONENT = /\d[eE][-+\d]\d\d\d*[\s,\]}]/;
const NUMBER_TOKEN = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?=\s*(?:[,\]}]|$))/y;
/** Nothing takes more for its length than `[]`. */
const MOST_BYTES_PER_CHAR = (VALUE_BYTES + OBJECT_BYTES) / 2;

/** Parses JSON without rounding any number. Throws a FaultError. Of repeated keys, the last counts. */
export function parseJson(text: string, limits: Limits = DEFAULT_LIMITS): JsonValue {
  const budget = currentBudget(limits);
  if (mayBeDeeper(text, limits.depth) || !budget.takeGuess(text.length * MOST_BYTES_PER_CHAR))
    measure(text, limits, budget);
  if (!LONG_DIGITS.test(text) && !LONG_EXPONENT.test(text)) {
    const data = parseNatively(text, text);
    return typeof data === "number" ? exactNumber(text.trim()) : data;
  }
  const decimals: Decimal[] = [];
  const data = parseNatively(markInexactNumbers(text, decimals, budget), text);
  return decimals.length === 0 ? data : restoreDecimals(data, decimals);
}

function parseNatively(text: string, original: string): JsonValue {
  try {
    return JSON.parse(text);
  } catch (error) {
    // Parsing the original again makes the error quote what was sent.
    if (text !== original) parseNatively(original, original);
    const reason = original.trim() === "" ? "it is empty" : messageOf(error).replace(/\r?\n/g, "\\n");
    throw new FaultError("UNDECODABLE", `Not valid JSON: ${reason}`, { expected: "JSON" });
  }
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** From here on, a native search for the end of a string is faster than a loop. */
const LONG_STRING = 32;

function markInexactNumbers(text: string, decimals: Decimal[], budget: Budget): string {
  let marked = "";
  let copied = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text.charCodeAt(at);
    if (char === QUOTE) {
      at = closingQuote(text, at);
    } else if (char === 0x2d || isDigit(char)) {
      let end = at + 1;
      while (isDigit(text.charCodeAt(end)) || text.charCodeAt(end) === 0x2e) end++;
      if (end - at > 15 || (text.charCodeAt(end) | 0x20) === 0x65) {
        NUMBER_TOKEN.lastIndex = at;
        const token = NUMBER_TOKEN.exec(text)?.[0];
        if (token === undefined) return text;
        end = at + token.length;
        const number = exactNumber(token);
        if (number instanceof Decimal) {
          budget.takeObjects(1);
          marked += `${text.slice(copied, at)}"${NUMBER_MARKER}${decimals.push(number) - 1}"`;
          copied = end;
        }
      }
      at = end - 1;
    }
  }
  return marked + text.slice(copied);
}

function restoreDecimals(value: JsonValue, decimals: readonly Decimal[]): JsonValue {
  if (typeof value === "string") {
    const isMarked = value.charCodeAt(0) === 0x23 && value.startsWith(NUMBER_MARKER);
    return isMarked ? (decimals[Number(value.slice(NUMBER_MARKER.length))] as Decimal) : value;
  }
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++)
      value[index] = restoreDecimals(value[index] as JsonValue, decimals);
  } else if (typeof value === "object" && value !== null && !(value instanceof Decimal)) {
    for (const key in value) {
      const member = value[key] as JsonValue;
      const restored = restoreDecimals(member, decimals);
      if (restored !== member) value[key] = restored;
    }
  }
  return value;
}

function mayBeDeeper(text: string, depth: number): boolean {
  return text.length > depth * 2 && countUpTo(text, "{", depth + 1) + countUpTo(text, "[", depth + 1) > depth;
}

/** Runs before parsing, since the parser would build everything first. Whoever made the text has paid for its length. */
function measure(text: string, limits: Limits, budget: Budget): void {
  let depth = 0;
  let objects = 0;
  let opening = 0;
  let closing = 0;
  const highestIndexes = [0];
  // An escape can double the width of every character beside it.
  let bytes = /\\u(?!00)/.test(text) ? text.length * CHAR_BYTES : 0;
  for (let at = 0; at < text.length; at++) {
    const char = text.charCodeAt(at);
    if (char === QUOTE) {
      opening = at;
      closing = closingQuote(text, at);
      at = closing;
    } else if (char === 0x2c) bytes += VALUE_BYTES;
    else if (char === 0x3a) {
      bytes += keyBytes(closing - opening);
      const first = text.charCodeAt(opening + 1);
      if (isDigit(first) || first === BACKSLASH) {
        const before = highestIndexes[depth] ?? 0;
        const highest = highestIndex(before, unescapedDigits(text.slice(opening + 1, Math.min(closing, opening + 26))));
        bytes += (highest - before) * INDEX_BYTES;
        highestIndexes[depth] = highest;
      }
    } else if (char === 0x5d || char === 0x7d) depth--;
    else if (char === 0x5b || char === 0x7b) {
      if (++depth > limits.depth) throw limitExceeded("The nesting depth", "depth", limits);
      objects++;
      highestIndexes[depth] = 0;
    }
  }
  budget.takeObjects(objects, bytes + objects * VALUE_BYTES);
}

function unescapedDigits(key: string): string {
  return key.includes("\\") ? key.replaceAll("\\u003", "") : key;
}

function countUpTo(text: string, char: string, most: number): number {
  let count = 0;
  for (let at = text.indexOf(char); at >= 0 && count < most; at = text.indexOf(char, at + 1)) count++;
  return count;
}

export function closingQuote(text: string, opening: number): number {
  for (let at = opening + 1; at < text.length; at++) {
    if (at - opening === LONG_STRING) {
      const quote = text.indexOf('"', at);
      if (quote >= 0 && text.charCodeAt(quote - 1) !== BACKSLASH) return quote;
    }
    const char = text.charCodeAt(at);
    if (char === QUOTE) return at;
    if (char === BACKSLASH) at++;
  }
  return text.length;
}

function isDigit(char: number): boolean {
  return char >= 0x30 && char <= 0x39;
}
