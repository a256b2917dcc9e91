import { occurrences } from "../../../base/occurrences.ts";
import type { Exact } from "../arithmetic.ts";
import { EvaluationError, reserveList, reserveText } from "../evaluation.ts";
import { type Functions, type Overload, on, range, wholeNumber } from "../overloads.ts";
import type { Value } from "../values.ts";

const SURROGATE = /[\ud800-\udfff]/;

/** CEL counts code points. */
export function charactersOf(text: string): string | string[] {
  if (!SURROGATE.test(text)) return text;
  reserveList(text.length);
  return [...text];
}

function substring(text: string, start: Exact, end?: Exact): string {
  const characters = charactersOf(text);
  const part = characters.slice(...range(start, end ?? characters.length, characters.length));
  return typeof part === "string" ? part : part.join("");
}

function positionIn(text: string, offset: number): number {
  return offset < 0 ? offset : charactersOf(text.slice(0, offset)).length;
}

/** With a `limit`, the last part is all the rest. */
function split(text: string, separator: string, limit: Exact = -1): string[] {
  reserveList(separator === "" ? text.length : occurrences(text, separator) + 1);
  const parts = separator === "" ? [...text] : text.split(separator);
  const most = wholeNumber(limit);
  if (most < 0 || parts.length <= most) return parts;
  return most === 0 ? [] : [...parts.slice(0, most - 1), parts.slice(most - 1).join(separator)];
}

function join(items: readonly Value[], separator = ""): string {
  if (!items.every((item) => typeof item === "string"))
    throw new EvaluationError("needs a list of strings", "Convert them first, as in list.map(x, string(x)).");
  reserveText(items.reduce((length, item) => length + item.length + separator.length, 0));
  return items.join(separator);
}

function replace(text: string, old: string, replacement: string, limit: Exact = -1): string {
  const most = wholeNumber(limit);
  return join(split(text, old, most < 0 ? most : most + 1), replacement);
}

function padded(pad: (text: string, padding: string) => string): Overload[] {
  const run = (text: string, length: Exact, filler: string): string => {
    if (charactersOf(filler).length !== 1) throw new EvaluationError("needs one character to pad with");
    const missing = Math.max(0, wholeNumber(length) - charactersOf(text).length);
    reserveText(missing);
    return pad(text, filler.repeat(missing));
  };
  return [on(["string", "number", "string"], "string", run)];
}

function changed(change: (text: string) => string): Overload[] {
  return [on(["string"], "string", change)];
}

export const textFunctions: Functions = {
  contains: [on(["string", "string"], "bool", (text, part) => text.includes(part))],
  startsWith: [on(["string", "string"], "bool", (text, part) => text.startsWith(part))],
  endsWith: [on(["string", "string"], "bool", (text, part) => text.endsWith(part))],
  indexOf: [on(["string", "string"], "number", (text, part) => positionIn(text, text.indexOf(part)))],
  lastIndexOf: [on(["string", "string"], "number", (text, part) => positionIn(text, text.lastIndexOf(part)))],
  lower: changed((text) => text.toLowerCase()),
  upper: changed((text) => text.toUpperCase()),
  lowerAscii: changed((text) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())),
  upperAscii: changed((text) => text.replace(/[a-z]+/g, (letters) => letters.toUpperCase())),
  normalize: changed((text) => text.normalize()),
  trim: changed((text) => text.trim()),
  padStart: padded((text, padding) => padding + text),
  padEnd: padded((text, padding) => text + padding),
  charAt: [on(["string", "number"], "string", (text, at) => substring(text, at, wholeNumber(at) + 1))],
  substring: [on(["string", "number"], "string", substring), on(["string", "number", "number"], "string", substring)],
  split: [on(["string", "string"], "list", split), on(["string", "string", "number"], "list", split)],
  join: [on(["list"], "string", join), on(["list", "string"], "string", join)],
  replace: [
    on(["string", "string", "string"], "string", replace),
    on(["string", "string", "string", "number"], "string", replace),
  ],
};
