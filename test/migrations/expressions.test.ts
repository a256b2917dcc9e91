import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../src/base/limits.ts";
import { FUNCTION_NAMES } from "../../src/core/expressions/calls.ts";
import { EvaluationError } from "../../src/core/expressions/evaluation.ts";
import { Expression } from "../../src/core/expressions/expression.ts";
import { withBudget } from "../../src/core/json/budget.ts";
import { parseJson, stringifyJson } from "../../src/index.ts";

const DATA = `{"id":9223372036854775807,"price":19.90,"name":"Zoë 😀 Ng","none":null,"at":"2026-03-29T00:30:00.123456789Z",
  "list":[3,1,2],"constructor":1,"lines":[{"n":2},{"n":1}]}`;

function run(text, data = DATA) {
  try {
    return stringifyJson(new Expression(text, "expr").evaluate(parseJson(data), {}) ?? "(none)");
  } catch (thrown) {
    if (thrown instanceof EvaluationError) return `${thrown.text} ${thrown.reason}`;
    throw thrown;
  }
}

test.each([
  ["0.1 + 0.2", "0.3"],
  ["data.id + 1", "9223372036854775808"],
  ["data.id - 9223372036854775806", "1"],
  ["[7 / 2, 1999 / 100.0, 1 / 3 * 3, -7 % 2, 5.5 % 2, 0 * -1, data.price * 100]", "[3.5,19.99,1,-1,1.5,0,1990]"],
  ["0.1000000000000000000001 > 0.1 && 1 == 1.0 && data.id != 9223372036854775806", "true"],
  [
    "[round(2.5), round(-2.5), roundEven(2.5), roundEven(3.5), floor(-0.1), ceil(0.1), int(-1.9)]",
    "[3,-3,2,4,-1,1,-1]",
  ],
  ["[round(10 / 3, 2), math.round(1250, -2), abs(-2), sign(-0.5), trunc(1.99, 1)]", "[3.33,1300,2,-1,1.9]"],
  [
    "[fixed(data.price, 2), string(1e21), string(-0.05), string(true)]",
    '["19.90","1000000000000000000000","-0.05","true"]',
  ],
  ["[int('12'), decimal('1.50'), double(2), bool('TRUE')]", "[12,1.5,2,true]"],
  ["[size(data.name), data.name.indexOf('N'), data.name.charAt(4), data.name.substring(6)]", '[8,6,"😀","Ng"]'],
  ["[data.name.upper(), data.name.upperAscii(), '7'.padStart(3, '0')]", '["ZOË 😀 NG","ZOë 😀 NG","007"]'],
  [
    "['a.b.c'.split('.', 2), 'a.b.c'.replace('.', '$&'), 'a.b.c'.replace('.', '', 1)]",
    '[["a","b.c"],"a$&b$&c","ab.c"]',
  ],
  [
    "['ab1'.matches('b\\\\d$'), regex.extract('x-12', '-(\\\\d+)'), regex.replace('ab', '(a)(b)', r'\\2\\1')]",
    '[true,"12","ba"]',
  ],
  ["[data.list.sort(), data.list.sum(), max(data.list), min(1, 0.5), data.list.slice(1, 2)]", "[[1,2,3],6,3,0.5,[1]]"],
  ["[[1, 1.0, 'a', 'a', [1], [1]].distinct(), [[1], [2]].flatten(), [].first(), [1].last()]", '[[1,"a",[1]],[1,2],1]'],
  [
    "[data.lines.sortBy(l, l.n), data.list.map(x, x > 1, x * 2), data.list.exists_one(x, x == 1)]",
    '[[{"n":1},{"n":2}],[6,4],true]',
  ],
  ["data.list.map(x, data.list.filter(y, y < x).size() + x)", "[5,1,3]"],
  ["{'__proto__': data.constructor, 1: 2}.merge({'b': data.?x})", '{"1":2,"__proto__":1}'],
  ["[has(data.none), has(data.x.y), has(data.toString), 'id' in data, 2 in data.list]", "[true,false,false,true,true]"],
  ["[data.?x.?y.orValue(1), data.list[?5].or(data.list[?0]), data.?price.optMap(p, p * 2)]", "[1,3,39.8]"],
  ["[type(20) == int, type(20) == double, type(0.5) == int, type(data.none) == null_type]", "[true,true,false,true]"],
  ["'u\\u0308'.normalize()", '"ü"'],
  ["data.x > 1 || true", "true"],
  ["cel.bind(x, 2, x * x)", "4"],
  ["data.?x", '"(none)"'],
  ["timestamp(data.at) + duration('1h0.000000001s')", '"2026-03-29T01:30:00.123456790Z"'],
  [
    "cel.bind(t, timestamp(data.at), [t.date('America/Lima'), t.getHours('Europe/Oslo'), t.getMonth(), t.getDayOfYear(), t.millis()])",
    '["2026-03-28",1,2,87,1774744200123.456789]',
  ],
  [
    "[timestamp('2026-01-01T12:00:00', 'Europe/Oslo') - timestamp(1767225600), int(timestamp(-0.5))]",
    '["PT39600S",-1]',
  ],
  ["string(base64.decode(base64.encode(bytes('é'))))", '"é"'],
])("%s is %s", (text, result) => expect(run(text)).toBe(result));

test.each([
  ["(1 + 1) / 3", "(1 + 1) / 3 gives a number whose digits never end"],
  ["1 / (data.price - 19.9)", "1 / (data.price - 19.9) divides by zero"],
  ["data.nmae + 'x'", "data.nmae is absent"],
  ["data.none.x", "data.none.x looks into null"],
  ["data.none > 1", /^data.none > 1 gives \(null, number\) to >/],
  ["int(data.name)", "int(data.name) is given a text that is no whole number"],
  ["fixed(0.125, 2)", "fixed(0.125, 2) has more than 2 places"],
  ["timestamp('2026-01-01T12:00:00')", /no date and time with a zone/],
  [
    "timestamp(data.at).date(data.name)",
    "timestamp(data.at).date(data.name) is given a value or a zone that it cannot take",
  ],
  ["decimal('1e999999999') + 1", /over 1000 digits/],
  ["data.x > 1 || false", "data.x is absent"],
  ["data.price ? 1 : 2", "data.price gives number, where bool is needed"],
])("%s has no value", (text, reason) => expect(run(text)).toMatch(reason));

test.each([
  ["1 +", /Unexpected token: EOF, at character 4/],
  ["valeu", /no variable "valeu". Did you mean "?value/],
  ["total > 1", /written data.total/],
  ["value.lowr()", /no function "lowr". Did you mean "?lower/],
  ["'a' + 1", /gives \(string, number\) to \+/],
  ["size(value) == 'a'", /never equal/],
  ["value.matches(data.p)", /must be written out/],
  ["value.matches('(?=a)')", /no RE2 pattern/],
  ["value == 'Zu\u0308rich'", /separate accent/],
  ["now()", /a replay must give the same result/],
  ["value.all(x, 1)", /gives number, where bool is needed/],
])("%s is refused at load", (text, reason) => expect(() => new Expression(text, "expr")).toThrow(reason));

test.each([
  ["nested loops", "data.map(a, data.map(b, data.exists(c, c < 0))) == [] || true"],
  [
    "a text that doubles",
    `${"cel.bind(data, string(data) + string(data), ".repeat(40)}size(data)${")".repeat(40)}`,
    '"ab"',
  ],
  ["a list that shares its halves", `${"cel.bind(data, [data, data], ".repeat(40)}data${")".repeat(40)}`],
  ["a map that shares its halves", `${"cel.bind(data, {1: data, 2: data}, ".repeat(30)}data${")".repeat(30)}`],
  ["a replacement in each gap", "data.replace('', data)", JSON.stringify("a".repeat(20_000))],
])("%s ends at a limit", (_name, text, data = JSON.stringify(Array(300).fill(1))) => {
  const limits = { ...DEFAULT_LIMITS, expressionSteps: 100_000 };
  expect(() => withBudget(limits, () => run(text, data))).toThrow(/over the limit/);
});

test("the manual names every function", () => {
  const page = readFileSync(new URL("../../docs/expressions.md", import.meta.url), "utf8");
  expect(FUNCTION_NAMES.filter((name) => !new RegExp(`\`${name}[\`(]`).test(page))).toEqual([]);
});

describe("arithmetic equals that of scaled integers", () => {
  const PLACES = 12n;
  const ONE = 10n ** PLACES;
  const units = fc
    .tuple(
      fc.oneof(
        fc.bigInt(-1000n, 1000n),
        fc.bigInt(-(10n ** 8n), 10n ** 8n),
        fc.bigInt(10n ** 15n - 99n, 10n ** 15n + 99n),
        fc.bigInt(-(2n ** 54n), 2n ** 54n),
        fc.bigInt(-(2n ** 70n), 2n ** 70n),
      ),
      fc.bigInt(0n, PLACES),
    )
    .map(([digits, shift]) => digits * 10n ** (shift % 3n === 0n ? PLACES : shift));
  const written = (value, places = PLACES) => {
    const digits = String(value < 0n ? -value : value).padStart(Number(places) + 1, "0");
    return `${value < 0n ? "-" : ""}${digits.slice(0, -Number(places))}.${digits.slice(-Number(places))}`.replace(
      /\.?0*$/,
      "",
    );
  };
  const law = (text, expected) => {
    const expression = new Expression(`string(${text})`, "expr");
    const holds = (a, b) => {
      fc.pre(b !== 0n);
      expect(expression.evaluate(parseJson(`[${written(a)},${written(b)}]`), {})).toBe(expected(a, b));
    };
    test(text, () => fc.assert(fc.property(units, units, holds), { seed: 17, numRuns: 1000 }));
  };
  law("data[0] + data[1]", (a, b) => written(a + b));
  law("data[0] - data[1]", (a, b) => written(a - b));
  law("data[0] * data[1]", (a, b) => written(a * b, 2n * PLACES));
  law("data[0] % data[1]", (a, b) => written(a % b));
  law("data[0] / 100", (a) => written(a, PLACES + 2n));
  law("data[0] / data[1] * data[1]", (a) => written(a));
  law("trunc(data[0] / data[1], 12)", (a, b) => written((a * ONE) / b));
  law("round(data[0], 2)", (a) => written((a + (a < 0n ? -5n : 5n) * 10n ** 9n) / 10n ** 10n, 2n));
  law("data[0] < data[1]", (a, b) => String(a < b));
});
