import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { reserveText, spend } from "../evaluation.ts";
import { type Overload, on } from "../overloads.ts";
import { Optional } from "../values.ts";

const load = createRequire(import.meta.url);

/** The functions whose second argument is an RE2 pattern, which runs in linear time. */
export const PATTERN_FUNCTIONS: Readonly<Record<string, (pattern: RE2JS) => Overload>> = {
  matches: (pattern) => on(["string", "string"], "bool", (text) => paid(pattern, text.length).test(text)),
  "regex.extract": (pattern) =>
    on(["string", "string"], "optional", (text) => {
      const matcher = paid(pattern, text.length).matcher(text);
      return new Optional(matcher.find() ? (matcher.group(Math.min(1, pattern.groupCount())) ?? undefined) : undefined);
    }),
  "regex.replace": (pattern) =>
    on(["string", "string", "string"], "string", (text, _, by) => replaced(pattern, text, by)),
};

/** Throws an Error that says what is wrong with it. */
export function compilePattern(source: string): RE2JS {
  return (load("re2js") as typeof import("re2js")).RE2JS.compile(source);
}

/** In `replacement`, `\1` stands for the first group. */
function replaced(pattern: RE2JS, text: string, replacement: string): string {
  const matcher = pattern.matcher(text);
  const groupText = (written: string, group: string): string => {
    const found = Number(group) <= pattern.groupCount() ? (matcher.group(Number(group)) ?? "") : written;
    reserveText(found.length);
    return found;
  };
  let [result, end] = ["", 0];
  paid(pattern, text.length);
  while (matcher.find()) {
    // A search may read on to the end of the text before it settles on a short match.
    spend(Math.ceil((text.length - end) / 64));
    reserveText(replacement.length);
    result += text.slice(end, matcher.start()) + replacement.replace(/\\(\d)/g, groupText);
    end = matcher.end();
  }
  return result + text.slice(end);
}

function paid(pattern: RE2JS, length: number): RE2JS {
  spend(Math.ceil((length * pattern.programSize()) / 4));
  return pattern;
}
