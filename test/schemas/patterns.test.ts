import { parseRegExpLiteral } from "@eslint-community/regexpp";
import fc from "fast-check";
import { RE2JS } from "re2js";
import { expect, test } from "vitest";
import { longestSafeText } from "../../src/core/schemas/patterns/backtracking.ts";
import { re2Source } from "../../src/core/schemas/patterns/re2-source.ts";
import { fits, link, nodeOf } from "./support.ts";

const parse = (pattern) => parseRegExpLiteral(new RegExp(pattern, "u")).pattern;

test.each(["^[A-Z]{3}$", "^\\d+\\.\\d+\\.\\d+$", "^[a-z]+(-[a-z]+)*$", "^(http|https)://", "^(?=.*\\d).{8,}$", "abc"])(
  "%s always runs natively",
  (pattern) => {
    expect(longestSafeText(parse(pattern))).toBe(Number.POSITIVE_INFINITY);
  },
);

test.each(["^(a+)+$", "^(a|a)*$", "^(a|aa)+$", "^(a*)*$", "^(\\w+\\s?)*$", "^(a?){40}a{40}$", "a*a*a*b", "a+$"])(
  "%s cannot be stalled",
  (pattern) => {
    const node = nodeOf({ pattern, patternProperties: { [pattern]: false } });
    for (const length of [39, 100_000]) {
      const text = `${"a".repeat(length)}!`;
      expect([fits(node, text), fits(node, { [text]: 1 })]).toEqual([false, true]);
    }
  },
  30_000,
);

test("a slow pattern that RE2 cannot run warns, and fails a slow text instead of hanging", () => {
  const { roots, warnings } = link({ s: { pattern: "^(?!b)(a+)+$" } });
  expect(warnings).toEqual([expect.stringContaining("may be slow")]);
  expect(fits(roots.get("s"), "a".repeat(50))).toBe(true);
  expect(roots.get("s").validate(`${"a".repeat(50)}!`).message).toContain("takes too long");
});

test("each pattern keeps its own expression", () => {
  const node = nodeOf({ items: [{ pattern: "^(a+)+$" }, { pattern: "^(b+)+$" }] });
  expect([fits(node, ["aaaaa", "bbbbb"]), fits(node, ["aaaaa", "aaaaa"])]).toEqual([true, false]);
});

test("lenient syntax is read, but not where it would change the meaning", () => {
  expect(fits(nodeOf({ pattern: "^[\\w-.]+$" }), "a-b.c")).toBe(true);
  expect(fits(nodeOf({ pattern: "^\\p{Lu}\\-$" }), "É-")).toBe(true);
  expect(link({ s: { pattern: "\\Aabc\\z" } }).problems).toEqual([expect.stringContaining("Invalid escape")]);
});

test("RE2 gives the native engine's answers", () => {
  const atom = fc.constantFrom(
    "a",
    "b",
    ".",
    "\\s",
    "\\W",
    "[^a]",
    "[^]",
    "[]",
    "😀",
    "\\p{Lu}",
    "(?:^)",
    "(?:$)",
    "(?:\\b)",
  );
  const { pattern } = fc.letrec((tie) => ({
    pattern: fc.oneof(
      { maxDepth: 4 },
      atom,
      fc.tuple(tie("pattern"), fc.constantFrom("", "|"), tie("pattern")).map((parts) => parts.join("")),
      fc.tuple(tie("pattern"), fc.constantFrom("*", "+?", "?", "{2}")).map(([body, times]) => `(${body})${times}`),
    ),
  }));
  const text = fc.string({ unit: fc.constantFrom(..."abÉ \n\r\u00a0😀"), maxLength: 5 });
  const property = fc.property(pattern, fc.array(text, { minLength: 5 }), (source, texts) => {
    const linear = RE2JS.compile(re2Source(parse(source)));
    return texts.every((sample) => linear.test(sample) === new RegExp(source, "u").test(sample));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
}, 30_000);
