import fc from "fast-check";
import * as lossless from "lossless-json";
import { describe, expect, test } from "vitest";
import { Decimal, exactNumber } from "../../src/core/json/decimal.ts";
import { parseJson } from "../../src/core/json/parse.ts";
import { stringifyJson } from "../../src/core/json/stringify.ts";
import { cloneJson, equalJson, toJsonValue } from "../../src/core/json/value.ts";

const numberText = fc.stringMatching(/^-?(0|[1-9][0-9]{0,24})(\.[0-9]{1,24})?([eE][+-]?[0-9]{1,3})?$/);

describe("exact numbers", () => {
  test.each(["9007199254740993", "0.1234567890123456789012", "-9223372036854775808", "1e999", "1e-999"])(
    "%s comes out as it went in, wherever it stands",
    (number) => {
      for (const text of [number, `[${number}]`, `{"a":[1,${number}],"b":"${number}","__proto__":${number}}`]) {
        expect(stringifyJson(parseJson(text))).toBe(text);
      }
    },
  );

  test("any number keeps its value, as an independent parser reads it", () => {
    const property = fc.property(fc.array(numberText), fc.string(), (numbers, noise) => {
      const text = `{"noise":${JSON.stringify(`${noise},12345678901234567890,`)}, "n": [ ${numbers.join(" , ")} ]}`;
      const output = lossless.parse(stringifyJson(parseJson(text)));
      expect(output.noise).toBe(`${noise},12345678901234567890,`);
      expect(output.n.map(({ value }, i) => lossless.compareNumber(value, numbers[i]) + 0)).toEqual(
        numbers.map(() => 0),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test("a number alone in its message keeps its value, whichever path parses it", () => {
    const short = fc.stringMatching(/^-?[1-9][0-9]{0,8}(\.[0-9]{1,8})?([eE][+-]?[0-9]{1,4})?$/);
    const property = fc.property(short, (number) => {
      const [{ value }] = lossless.parse(stringifyJson(parseJson(`[${number}]`)));
      expect(lossless.compareNumber(value, number) + 0).toBe(0);
    });
    fc.assert(property, { seed: 3, numRuns: 3000 });
  });

  test("comparison agrees with an independent implementation", () => {
    const property = fc.property(numberText, numberText, (left, right) => {
      expect(Math.sign(new Decimal(left).compare(new Decimal(right))) + 0).toBe(
        lossless.compareNumber(left, right) + 0,
      );
    });
    fc.assert(property, { seed: 2, numRuns: 1000 });
  });

  test("numbers that a double holds stay ordinary", () => {
    expect(parseJson("[0.30000000000000004,1e3,9007199254740991,12.50]")).toEqual([0.1 + 0.2, 1000, 2 ** 53 - 1, 12.5]);
    expect(exactNumber("9007199254740992")).toBeInstanceOf(Decimal);
  });

  test("a Decimal converts without rounding, or refuses", () => {
    expect(new Decimal("1.5e20").toBigInt()).toBe(150000000000000000000n);
    expect(new Decimal("-15e-4").toPlainString()).toBe("-0.0015");
    expect(new Decimal("+007.50").text).toBe("7.50");
    expect(() => new Decimal("1.5").toBigInt()).toThrow("not a whole number");
    expect(() => new Decimal("1e999999999").toBigInt()).toThrow("too long");
    expect(() => new Decimal("12,5")).toThrow("not a decimal number");
  });
});

describe("parsing", () => {
  test.each(["", "{12345678901234567890:1}", "[012345678901234567890]", "[1e5,12345678901234567890,]", "[1.e5]"])(
    "refuses %j",
    (text) => expect(() => parseJson(text)).toThrow("Not valid JSON"),
  );

  test("limits depth, not counting brackets in strings", () => {
    const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
    expect(parseJson(`${nested(256)}   `)).toBeInstanceOf(Array);
    expect(parseJson(JSON.stringify(`\\"${nested(300)}`))).toHaveLength(602);
    expect(() => parseJson(nested(257))).toThrow("over the limit of 256");
  });
});

describe("values", () => {
  test("a copy is equal and independent, with `__proto__` as data", () => {
    const original = parseJson('{"__proto__":{"a":[1]},"n":1e400}');
    const copy = cloneJson(original);
    expect(equalJson(copy, original)).toBe(true);
    Object.values(copy)[0].a.push(2);
    expect(equalJson(copy, original)).toBe(false);
    expect(Object.getPrototypeOf(copy)).toBe(Object.prototype);
  });

  test("user values become JSON data, or are refused with their path", () => {
    const made = { id: 2n ** 63n, at: new Date(0), tags: new Set(["a"]), by: new Map([["k", 1]]), gone: undefined };
    expect(stringifyJson(toJsonValue(made))).toBe(
      '{"id":9223372036854775808,"at":"1970-01-01T00:00:00.000Z","tags":["a"],"by":{"k":1}}',
    );
    expect(() => toJsonValue({ a: [Number.NaN] })).toThrow("NaN at /a/0 has no JSON form");
    const loop = {};
    loop.self = loop;
    expect(() => toJsonValue(loop)).toThrow("a cycle");
  });
});
