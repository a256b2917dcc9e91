import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { exactNumber } from "../../src/core/json/decimal.ts";
import { parseJson } from "../../src/core/json/parse.ts";
import { stringifyJson } from "../../src/core/json/stringify.ts";
import { cloneJson, equalJson } from "../../src/core/json/value.ts";
import { compileMigration } from "../../src/core/migrations/migration.ts";

const functions = { double: (n) => n * 2, halve: (n) => n / 2, toNaN: () => Number.NaN };
const STATUS = { op: "enumToString", path: "/a", values: ["NEW", "PAID"] };

function compile(...operations) {
  const problems = [];
  const migration = compileMigration(operations, { file: "v2.migration.json", functions }, problems);
  const follow = (steps) => (data) => steps.reduce((current, step) => step.apply(current), cloneJson(data));
  return { problems, irreversible: migration.irreversible, up: follow(migration.up), down: follow(migration.down) };
}
const convert = (from, to) => ({ op: "convert", path: "/a", from, to });

test.each([
  [STATUS, '{"a":1}', '{"a":"PAID"}'],
  [STATUS, '{"a":"paid"}', '{"a":"PAID"}'],
  [STATUS, '{"a":{"id":0,"description":"Just in"}}', '{"a":"NEW"}'],
  [STATUS, '{"a":null}', '{"a":null}'],
  [STATUS, "{}", "{}"],
  [{ op: "mapValues", path: "/*", values: { x: "y" } }, '{"a":"x","b":"constructor"}', '{"a":"y","b":"constructor"}'],
  [{ op: "rename", path: "/*/a", to: "__proto__" }, '[{"a":1,"z":2}]', '[{"__proto__":1,"z":2}]'],
  [{ op: "move", from: "/l/*/a", to: "/l/*/a/b" }, '{"l":[{"a":1},{}]}', '{"l":[{"a":{"b":1}},{}]}'],
  [{ op: "default", path: "/*/a", value: 1 }, '[{},{"a":null}]', '[{"a":1},{"a":null}]'],
  [{ op: "set", path: "/a", value: 1 }, '{"a":2}', '{"a":1}'],
  [{ op: "remove", path: "/a" }, '{"a":2,"b":3}', '{"b":3}'],
  [convert("string", "integer"), '{"a":"9007199254740993"}', '{"a":9007199254740993}'],
  [convert("date-time", "epoch-nanos"), '{"a":"1970-01-01T00:59:59.5+01:00"}', '{"a":-500000000}'],
  [convert("epochSeconds", "date-time"), '{"a":1710000000.123456789}', '{"a":"2024-03-09T16:00:00.123456789Z"}'],
  [{ op: "split", path: "/a", separator: ",", items: "integer" }, '{"a":"1, 2"}', '{"a":[1,2]}'],
  [{ op: "format", path: "/a", template: "{x}/{y}" }, '{"a":{"x":"$&","y":2}}', '{"a":"$&/2"}'],
])("%j takes %s to %s", (operation, before, after) => {
  expect(stringifyJson(compile(operation).up(parseJson(before)))).toBe(after);
});

test.each([
  [STATUS, { a: 2 }, "/a must be one of 0 (NEW), 1 (PAID), found 2"],
  [STATUS, { a: { id: 0, description: "PAID" } }, "could be NEW or PAID"],
  [{ op: "rename", path: "/*/a", to: "b" }, [{}, { a: 1, b: 2 }], "/1/b must be absent"],
  [{ op: "move", from: "/a", to: "/b/c" }, { a: 1, b: 2 }, "/b must be an object"],
  [convert("number", "integer"), { a: 1.5 }, "a whole number"],
  [convert("string", "integer"), { a: "007" }, "leading zeros"],
  [convert("date-time", "epoch-seconds"), { a: "2024-01-01T00:00:00.5Z" }, "whole in epoch-seconds"],
  [convert("date-time", "epoch-seconds"), { a: "2023-02-30T00:00:00Z" }, "RFC 3339"],
  [{ op: "join", path: "/a", separator: "," }, { a: ["x,y"] }, "told apart"],
  [{ op: "unwrap", path: "/a" }, { a: [1, 2] }, "exactly one item"],
  [{ op: "format", path: "/a", template: "{x}" }, { a: { x: 1, y: 2 } }, "with only x"],
  [{ op: "call", name: "toNaN" }, {}, "toNaN: NaN"],
])("%j refuses %j", (operation, data, reason) => {
  expect(() => compile(operation).up(data)).toThrow(reason);
});

test("reports every faulty step, and the first with no way down", () => {
  const { problems, irreversible } = compile(
    { op: "renam" },
    { op: "rename", path: "a" },
    { op: "remove", path: "/a" },
    { op: "call", name: "doubel" },
  );
  expect(problems.map(({ at }) => at)).toEqual([
    "step 1",
    "step 2 (rename).path",
    "step 2 (rename).to",
    "step 4 (call)",
  ]);
  expect(problems[0].message).toContain('Did you mean "rename"');
  expect(irreversible.at).toBe("step 3 (remove)");
});

describe("down after up restores the data", () => {
  const big = fc.bigInt({ min: -(2n ** 70n), max: 2n ** 70n }).map((n) => exactNumber(String(n)));
  const fraction = fc.stringMatching(/^-?[1-9][0-9]{0,20}\.[0-9]{0,20}[1-9]$/).map(exactNumber);
  const anything = fc.oneof(fc.jsonValue({ maxDepth: 2 }), big, fraction);
  const present = anything.filter((value) => value !== null);
  test.each([
    [STATUS, fc.constantFrom(0, 1, null)],
    [{ ...STATUS, op: "stringToEnum", values: { 10: "A", x: "B" } }, fc.constantFrom("A", "B")],
    [{ op: "mapValues", path: "/a", values: { x: "y", y: "x" } }, fc.oneof(fc.constantFrom("x", "y"), anything)],
    [{ op: "rename", path: "/a", to: "b" }, anything],
    [{ op: "move", from: "/a", to: "/b/c/d" }, anything],
    [{ op: "default", path: "/b", value: [1] }, anything],
    [{ op: "remove", path: "/a", restore: 5 }, fc.constant(5)],
    [convert("integer", "string"), big],
    [convert("number", "decimal"), fraction],
    [convert("boolean", "string"), fc.boolean()],
    [convert("boolean", "integer"), fc.boolean()],
    [convert("epoch-millis", "date-time"), fc.integer({ min: -6e13, max: 2e14 })],
    [
      convert("epoch-nanos", "date-time"),
      fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n }).map((n) => exactNumber(String(n))),
    ],
    [{ op: "split", path: "/a", separator: "," }, fc.string()],
    [{ op: "join", path: "/a", separator: ";", items: "number" }, fc.array(fc.oneof(big, fraction))],
    [{ op: "wrap", path: "/a" }, anything],
    [{ op: "wrap", path: "/a", key: "k" }, anything],
    [{ op: "unwrap", path: "/a" }, present.map((value) => [value])],
    [{ op: "toEntries", path: "/a" }, fc.dictionary(fc.string(), anything)],
    [{ op: "fromEntries", path: "/a" }, anything.map((value) => [{ key: "__proto__", value }])],
    [{ op: "call", path: "/a", name: "double", inverse: "halve" }, fc.integer()],
  ])("%j", (operation, values) => {
    const { up, down } = compile(operation);
    const property = fc.property(values, anything, (a, other) =>
      equalJson(down(parseJson(stringifyJson(up({ a, other })))), { a, other }),
    );
    expect(fc.check(property, { seed: 7, numRuns: 200 }).counterexample).toBeNull();
  });
});
