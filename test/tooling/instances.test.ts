import fc from "fast-check";
import { expect, test } from "vitest";
import { stringifyJson } from "../../src/core/json/stringify.ts";
import { AjvValidator } from "../../src/core/schemas/ajv-validator.ts";
import { InstanceGenerator } from "../../src/tooling/instances/generator.ts";
import { findText } from "../../src/tooling/instances/text-search.ts";
import { nodeOf } from "../schemas/support.ts";
import { anySchema, node2020, SAMPLE_VALUES } from "./instances-arbitraries.ts";

function generate(schema, seed = 1) {
  const generator = new InstanceGenerator(seed);
  const values = generator.all([nodeOf(schema)]).map(({ value }) => value);
  return { values, texts: values.map((value) => stringifyJson(value)), gaps: generator.gaps.list() };
}

test("fits agrees with Ajv, which accepts every instance", () => {
  const property = fc.property(anySchema, (schema) => {
    const [node, ajv] = [node2020(schema), new AjvValidator(true, true)];
    expect(SAMPLE_VALUES.filter((value) => node.fits(value) !== ajv.fits(node, value))).toEqual([]);
    expect(new InstanceGenerator(1).all([node]).filter(({ value }) => ajv.firstViolation(node, value))).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test.each([
  [{ enum: ["a", 2, null, { b: 1 }] }, ["a", 2, null, { b: 1 }]],
  [{ type: "integer", minimum: 100, exclusiveMaximum: 1000 }, [100, 999]],
  [{ type: "number", minimum: 0.07, maximum: 19.99, multipleOf: 0.01 }, [0.07, 19.99, 1]],
  [{ type: ["string", "null"], minLength: 2, maxLength: 5 }, ["aa", "aaaaa", null]],
  [{ type: "array", items: { const: 1 }, maxItems: 4 }, [[], [1], [1, 1, 1, 1]]],
  [{ type: "array", items: { type: "integer" }, minItems: 3, uniqueItems: true }, [[1, 2, 3]]],
  [{ type: "array", items: { enum: [1, 2] }, contains: { const: 2 } }, [[2], [1, 2]]],
  [{ type: "object", properties: { a: { const: 1 }, b: { const: 2 } } }, [{}, { a: 1 }, { b: 2 }, { a: 1, b: 2 }]],
  [{ type: "object", properties: { a: { const: 1 } }, dependencies: { a: ["b"] } }, [{ a: 1, b: "a" }]],
  [{ type: "object", oneOf: [{ required: ["a"] }, { required: ["b"] }] }, [{ a: "a" }, { b: "a" }]],
  [{ type: "object", patternProperties: { "^x-": { const: 1 } }, additionalProperties: false }, [{ "x-": 1 }]],
  [
    {
      type: "object",
      required: ["k"],
      properties: { k: { enum: [1, 2] }, o: { const: 0 } },
      if: { properties: { k: { const: 1 } } },
      then: { required: ["x"] },
    },
    [{ k: 1, x: "a" }, { k: 2 }, { k: 2, o: 0 }],
  ],
  [{ type: "object", properties: { next: { $ref: "#" } } }, [{}, { next: {} }, { next: { next: {} } }]],
])("%j gives its values, branches and boundaries", (schema, wanted) => {
  const { values, gaps } = generate(schema);
  expect(values).toEqual(expect.arrayContaining(wanted));
  expect(gaps).toEqual([]);
});

test("boundaries are exact, and any name is a field", () => {
  expect(generate('{"type":"integer","exclusiveMaximum":9007199254740994}').texts).toContain("9007199254740993");
  expect(generate({ type: "integer", format: "int64" }).texts).toContain("-9223372036854775808");
  expect(generate('{"required":["__proto__"],"properties":{"__proto__":{"const":1}}}').texts[0]).toBe(
    '{"__proto__":1}',
  );
});

test.each([
  ..."date-time iso-date-time time iso-time date duration email hostname ipv4 ipv6 uri url uri-reference uri-template uuid regex json-pointer json-pointer-uri-fragment relative-json-pointer byte decimal int32 int64"
    .split(" ")
    .map((format) => ({ format })),
  { pattern: "^(?=.*\\d)(\\w)\\1[\\w-.]{3,}$" },
  { pattern: "^\\p{Script=Greek}+$", minLength: 40 },
  { allOf: [{ pattern: "^[a-z]+-\\d+$" }, { pattern: "x.*7" }], maxLength: 3 },
])("there is a string for %j", (keywords) => {
  expect(generate({ type: "string", ...keywords }).values.length).toBeGreaterThan(0);
});

test("what cannot be generated is named, at its innermost place", () => {
  const code = { type: ["string", "null"], pattern: "^(?=a)b" };
  const { gaps } = generate({ type: "object", properties: { inner: { required: ["code"], properties: { code } } } });
  const message = "no string could be generated that fits it, with the pattern ^(?=a)b";
  expect(gaps).toEqual([{ file: "s.json", at: "/properties/inner/properties/code", message }]);
  expect(generate({ type: "object", required: ["self"], properties: { self: { $ref: "#" } } }).values).toEqual([]);
});

test("a schema that refers to itself from many fields stays small", () => {
  const properties = Object.fromEntries([..."abcdefghij"].map((name) => [name, { $ref: "#" }]));
  const { values, gaps } = generate({ type: "object", properties });
  expect(values).toContainEqual({ j: { a: {} } });
  expect([values.length < 1000, gaps]).toEqual([true, []]);
});

test("the seed decides the mixes", () => {
  const schema = {
    type: "object",
    properties: { a: { type: "string" }, b: { type: "number" }, c: { type: "boolean" } },
  };
  expect(generate(schema, 7).texts).toEqual(generate(schema, 7).texts);
  expect(generate(schema, 7).texts).not.toEqual(generate(schema, 8).texts);
});

test("the search for a text agrees with the engine on every short text", () => {
  const atom = fc.constantFrom("a", "b", ".", "[^a]", "(a|b)", "(ab|)", "(^a|b$)", "\\s");
  const piece = fc.tuple(atom, fc.constantFrom("", "", "*", "+", "?", "{2}", "{1,2}")).map((parts) => parts.join(""));
  const pattern = fc
    .array(fc.oneof(piece, piece, fc.constantFrom("^", "$", "|")), { maxLength: 4 })
    .map((parts) => parts.join(""));
  const texts = [""];
  for (const text of texts) if (text.length < 4) texts.push(...[..."ab \nc"].map((char) => text + char));
  const property = fc.property(pattern, pattern, fc.nat(3), (wanted, unwanted, least) => {
    const [yes, no] = [new RegExp(wanted, "u"), new RegExp(unwanted, "u")];
    const isRight = (text) => text.length >= least && yes.test(text) && !no.test(text);
    const found = findText({ matching: [wanted], failing: [unwanted], least, most: 4 });
    expect(found === null ? !texts.some(isRight) : isRight(found)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});
