import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { messageOf } from "../../../base/fault.ts";
import { shorten } from "../../json/stringify.ts";
import { longestBriefText, longestSafeText } from "./backtracking.ts";
import { re2Source } from "./re2-source.ts";
import { testInTime } from "./timed.ts";

export interface Matcher {
  test(text: string): boolean;
  /** Ajv tells patterns apart by this. */
  toString(): string;
}

interface Plan {
  native: RegExp;
  longestSafe: number;
  longestBrief: number;
  linearSource: string | undefined;
}

/** Characters times instructions that RE2 gets through in some tens of milliseconds at worst. */
const BRIEF_RE2_STEPS = 2 ** 20;

/** Matches every pattern that RE2 may be unable to run; the others need no analysis until they are used. */
const MAYBE_BEYOND_RE2 = /\(\?<?[=!]|\\[1-9k]|\{(?:\d*,)?\d{4}|\)\{/;

const load = createRequire(import.meta.url);
const matchers = new Map<string, Matcher>();
const inspections = new Map<string, Inspection>();

interface Inspection {
  problem?: string;
  warning?: string;
}

export function analysePattern(pattern: string): Inspection {
  const inspection = inspections.get(pattern) ?? inspect(pattern);
  inspections.set(pattern, inspection);
  return inspection;
}

function inspect(pattern: string): Inspection {
  try {
    nativeRegExp(pattern);
    if (!MAYBE_BEYOND_RE2.test(pattern)) return {};
    const { longestSafe, linearSource } = plan(pattern);
    if (longestSafe === Number.POSITIVE_INFINITY || linearSource !== undefined) return {};
  } catch (error) {
    return { problem: `is not a valid regular expression: ${messageOf(error).replace(/^.*: /s, "")}` };
  }
  return {
    warning:
      `The pattern ${shorten(pattern)} may be slow on some texts; a message that uses up limits.patternMs ` +
      "fails. Without lookaround, backreferences and repeat counts over 1000 it would run in linear time.",
  };
}

/** Runs on the native engine where that is sure to be quick, otherwise against the message's time, on RE2 if it can. */
export function matcherFor(pattern: string): Matcher {
  const matcher = matchers.get(pattern) ?? createMatcher(plan(pattern));
  matchers.set(pattern, matcher);
  return matcher;
}

function createMatcher({ native, longestSafe, longestBrief, linearSource }: Plan): Matcher {
  let linear: RE2JS | undefined;
  const testLinear = (source: string, text: string): boolean => {
    const engine = linear ?? (load("re2js") as typeof import("re2js")).RE2JS.compile(source);
    // A test that is cut short leaves the engine's state half written.
    linear = undefined;
    const matches = testInTime(engine, native, text, text.length * engine.programSize() <= BRIEF_RE2_STEPS);
    linear = engine;
    return matches;
  };
  return {
    test(text) {
      try {
        if (text.length <= longestSafe) return native.test(text);
      } catch {
        // Megabytes of text can overflow the native engine's stack.
      }
      if (linearSource !== undefined) return testLinear(linearSource, text);
      return testInTime(native, native, text, text.length <= longestBrief);
    },
    toString: () => String(native),
  };
}

function plan(pattern: string): Plan {
  const native = nativeRegExp(pattern);
  const { parseRegExpLiteral } = load("@eslint-community/regexpp") as typeof import("@eslint-community/regexpp");
  const tree = parseRegExpLiteral(native).pattern;
  return {
    native,
    longestSafe: longestSafeText(tree),
    longestBrief: longestBriefText(tree),
    linearSource: re2Source(tree),
  };
}

/** Unicode mode refuses needless escapes such as `\_` and classes such as `[\w-.]`, which published schemas have. */
function nativeRegExp(pattern: string): RegExp {
  const source = pattern.replace(/\\(.)/gsu, (escaped, char: string) =>
    /[A-Za-z0-9^$\\.*+?()[\]{}|/]/.test(char) ? escaped : `\\u{${char.codePointAt(0)?.toString(16)}}`,
  );
  try {
    return new RegExp(source, "u");
  } catch (error) {
    // The lenient mode would read `\p{L}`, or another language's `\A`, as plain letters.
    const letters = Array.from(pattern.matchAll(/\\(u\{|.)/gs), ([, letter]) => letter).join("");
    if (/[aeg-jlmopqyzACE-RTUVX-Z]|u\{/.test(letters)) throw error;
    return new RegExp(pattern);
  }
}
