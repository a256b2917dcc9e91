import { describe, expect, test } from "vitest";
import { parseJson } from "../../src/core/json/parse.ts";
import { complaint, DRAFT_2020, fits, nodeOf } from "./support.ts";

describe("where plain Ajv goes wrong", () => {
  test.each([
    ['{"uniqueItems":true}', '[{"valueOf":1},{"valueOf":2}]', true],
    ['{"enum":[{"toString":1}]}', '{"toString":1}', true],
    ['{"enum":[]}', "1", false],
    ['{"required":["constructor"]}', "{}", false],
    ['{"required":[""]}', "{}", false],
    ['{"properties":{"toString":{"type":"string"}}}', "{}", true],
    ['{"properties":{"__proto__":{"type":"string"}}}', '{"__proto__":1}', false],
    ['{"properties":{"__proto__":{}},"additionalProperties":false}', '{"__proto__":1}', true],
    ['{"dependencies":{"valueOf":["a"],"toString":false}}', "{}", true],
    ['{"pattern":"^\\\\-\\\\_$"}', '"-_"', true],
  ])("%s on %s is %s", (schema, data, expected) => {
    expect(fits(nodeOf(schema), parseJson(data))).toBe(expected);
  });

  test("Infinity is no integer, and an object needs no prototype", () => {
    expect(fits(nodeOf({ type: "integer" }), Number.POSITIVE_INFINITY)).toBe(false);
    expect(fits(nodeOf({ const: { a: 1 } }), Object.assign(Object.create(null), { a: 1 }))).toBe(true);
  });

  test("data too deep for the stack is a violation, not an exception", () => {
    const deep = JSON.parse("[".repeat(100_000) + "]".repeat(100_000));
    expect(nodeOf({ items: { $ref: "#" } }).validate(deep).message).toContain("could not be checked");
  });

  test("an object may declare thousands of properties", () => {
    const names = Array.from({ length: 3000 }, (_, index) => `p${index}`);
    const properties = Object.fromEntries(names.map((name) => [name, { type: "string" }]));
    const node = nodeOf({ properties, additionalProperties: false });
    expect(node.validate({ p0: "", p2999: "" })).toBeUndefined();
    expect(node.validate({ p2999: 1 }).message).toBe("/p2999 must be a string, found 1");
    expect(node.validate({ other: 1 }).message).toBe("/other is not allowed");
  }, 30_000);

  test.each(["anyOf", "oneOf"])(
    "%s may have thousands of branches",
    (keyword) => {
      const node = nodeOf({ [keyword]: Array.from({ length: 3000 }, (_, index) => ({ const: index || 1 })) });
      expect(node.validate(2999)).toBeUndefined();
      expect(node.validate(-1).message).toContain("20 and 2979 more");
      expect(node.validate(1) === undefined).toBe(keyword === "anyOf");
    },
    30_000,
  );

  test("long arrays and deep recursion finish", () => {
    const items = Array.from({ length: 100_000 }, (_, id) => ({ id }));
    expect(nodeOf({ uniqueItems: true }).validate([...items, { id: 7 }]).path).toBe("/100000");
    const tree = nodeOf({
      $schema: DRAFT_2020,
      anyOf: [{ properties: { a: { $ref: "#" } } }],
      unevaluatedProperties: false,
    });
    expect(fits(tree, JSON.parse(`${'{"a":'.repeat(100)}{}${"}".repeat(100)}`))).toBe(true);
  }, 30_000);

  test.each(["anyOf", "oneOf", "allOf"])("a recursive %s does not double its work at each level", (keyword) => {
    const branch = (kind) => ({
      type: "object",
      properties: { child: { $ref: "#" }, kind: keyword === "allOf" ? {} : { const: kind } },
    });
    const tree = nodeOf({ [keyword]: [branch("a"), branch("b")] });
    const nested = (leaf) => JSON.parse(`${'{"kind":"b","child":'.repeat(250)}${leaf}${"}".repeat(250)}`);
    expect(fits(tree, nested('{"kind":"b"}'))).toBe(true);
    expect(fits(tree, nested("1"))).toBe(false);
    expect(tree.validate(nested("1")).path).toMatch(/^(\/child){50}/);
  });
});

describe("formats", () => {
  test.each([
    ["date-time", '"2024-05-17T09:30:00Z"', '"2024-05-17T09:30:00"'],
    ["date", '"2024-02-29"', '"2023-02-29"'],
    ["email", '"a@example.com"', '"a"'],
    ["int32", "-2147483648", "2147483648"],
    ["int64", "9223372036854775807", "9223372036854775808"],
    ["int64", '"-9223372036854775808"', '"-9223372036854775809"'],
    ["int64", "1e18", "1e30"],
    ["int64", '"007"', '"1.5"'],
    ["decimal", '"19.990"', '"19,99"'],
    ["byte", '"aGk="', '"!!!\\n"'],
    ["url", '"https://example.com/a"', '"example"'],
  ])("%s takes %s and refuses %s", (format, good, bad) => {
    expect([good, bad].map((text) => fits(nodeOf({ format }), parseJson(text)))).toEqual([true, false]);
    expect(fits(nodeOf({ format }, { formats: false }), parseJson(bad), { formats: false })).toBe(true);
  });
});

describe("violations", () => {
  const kind = (name, properties) => ({ properties: { kind: { const: name }, ...properties }, required: ["kind"] });
  const payment = { oneOf: [kind("card", { pan: { minLength: 12 } }), kind("bank", { iban: { type: "string" } })] };

  test("give the path, what was expected and what was found", () => {
    expect(nodeOf({ properties: { total: { maximum: 100 } } }).validate({ total: 250 })).toEqual({
      path: "/total",
      message: "/total must be at most 100, found 250",
      expected: "at most 100",
      found: "250",
    });
  });

  test.each([
    [{ items: { required: ["a/b"] } }, [{}], "/0/a~1b is required but missing"],
    [
      { properties: { name: {} }, additionalProperties: false },
      { nmae: 1 },
      '/nmae is not allowed. Did you mean "name"?',
    ],
    [{ enum: ["NEW", "PAID"] }, "new", 'The value must be one of "NEW", "PAID", found "new"'],
    [{ type: ["integer", "null"] }, "1", 'The value must be an integer or null, found "1"'],
    [{ minItems: 1 }, [], "The value must have at least 1 item, found 0"],
    [{ uniqueItems: true }, [1, 2, 1], "/2 must be different from item 0, found 1"],
    [{ dependencies: { card: ["cvv"] } }, { card: 1 }, '/cvv is required with "card" but missing'],
    [{ propertyNames: { maxLength: 1 } }, { ab: 1 }, "/ab is not allowed: names must be at most 1 character long"],
    [{ contains: { title: "Gift", const: 1 } }, [2], 'The value must have at least 1 item that fits "Gift", found 0'],
    [{ not: { required: ["old"] } }, { old: 1 }, "/old is not allowed"],
    [{ not: { const: 0 } }, 0, "The value must be other than 0, found 0"],
    [{ if: { required: ["a"] }, then: { required: ["b"] } }, { a: 1 }, "/b is required but missing"],
    [payment, { kind: "bank", iban: 5, pan: "" }, "/iban must be a string, found 5"],
    [payment, { kind: "cash" }, '/kind must be one of "card", "bank", found "cash"'],
    [payment, {}, "/kind is required but missing"],
    [{ anyOf: [{ type: "null" }, { type: "object", required: ["id"] }] }, {}, "/id is required but missing"],
    [{ anyOf: [{ type: "null" }, { type: "string" }] }, 1, "The value must be null or a string, found 1"],
    [{ anyOf: [{ const: "a" }, { const: "b" }] }, "c", 'The value must be one of "a", "b", found "c"'],
    [{ anyOf: [{ maximum: 1 }, { minimum: 9 }] }, 5, "The value must be at most 1 or at least 9, found 5"],
    [{ anyOf: [{ required: ["email"] }, { required: ["phone"] }] }, {}, "/email or /phone is required but missing"],
    [
      { oneOf: [{ title: "A" }, {}] },
      1,
      'The value must fit exactly one alternative, but fits both "A" and s.json#/oneOf/1',
    ],
  ])("%j on %j", (schema, data, message) => {
    expect(complaint(nodeOf(schema), data)).toBe(message);
  });

  test("stay short", () => {
    const node = nodeOf({ additionalProperties: { enum: Array.from({ length: 500 }, (_, index) => index) } });
    const message = complaint(node, { ["k".repeat(9000)]: "v".repeat(9000) });
    expect(message).toContain("19 and 480 more");
    expect(message.length).toBeLessThan(350);
  });
});
