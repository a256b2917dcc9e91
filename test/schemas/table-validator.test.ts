import fc from "fast-check";
import { expect, test } from "vitest";
import { Decimal } from "../../src/core/json/decimal.ts";
import { AjvValidator } from "../../src/core/schemas/ajv-validator.ts";
import { DRAFT_2020, nodeOf } from "./support.ts";

const name = fc.constantFrom("a", "b", "c", "", "0", "constructor", "__proto__");
const number = fc.constantFrom(
  0,
  -0,
  1,
  2,
  -1,
  1.5,
  0.1,
  2 ** 31,
  new Decimal("1.0"),
  new Decimal("9007199254740993"),
  new Decimal("1.00000000000000000001"),
);
const scalar = fc.oneof(
  number,
  fc.constantFrom(null, true, false, "", "a", "ab", "😀", "😀😀", "1", "2024-05-17T09:30:00Z"),
);
const objectOf = (member) => fc.array(fc.tuple(name, member), { maxLength: 4 }).map(Object.fromEntries);
const count = fc.nat(3);
const type = fc.constantFrom("null", "boolean", "integer", "number", "string", "array", "object");

const { data, schema } = fc.letrec((tie) => {
  const list = fc.array(tie("schema"), { minLength: 1, maxLength: 3 });
  const keywords = (entries) =>
    fc
      .array(fc.oneof(...Object.entries(entries).map(([key, value]) => fc.tuple(fc.constant(key), value))), {
        maxLength: 3,
      })
      .map(Object.fromEntries);
  const plain = keywords({
    type: fc.oneof(type, fc.uniqueArray(type, { minLength: 1 })),
    enum: fc.array(tie("data"), { maxLength: 4 }),
    const: scalar,
    minimum: number,
    maximum: number,
    exclusiveMinimum: number,
    exclusiveMaximum: number,
    multipleOf: fc.constantFrom(1, 0.5, 2),
    minLength: count,
    maxLength: fc.oneof(count, fc.constant(new Decimal("1.0"))),
    minItems: count,
    maxItems: count,
    minProperties: count,
    maxProperties: count,
    uniqueItems: fc.boolean(),
    pattern: fc.constantFrom("^a", "^.$"),
    format: fc.constantFrom("date-time", "int32", "int64", "decimal", "double"),
    required: fc.array(name, { maxLength: 2 }),
    dependentRequired: objectOf(fc.array(name, { maxLength: 1 })),
  });
  const nesting = keywords({
    properties: objectOf(tie("schema")),
    additionalProperties: tie("schema"),
    patternProperties: fc.record({ "^a": tie("schema") }),
    items: fc.oneof(tie("schema"), fc.constant({ $ref: "#" })),
    prefixItems: list,
    contains: tie("schema"),
    maxContains: count,
    propertyNames: tie("schema"),
    dependentSchemas: objectOf(tie("schema")),
    unevaluatedProperties: fc.boolean(),
    allOf: list,
    anyOf: list,
    oneOf: list,
    not: tie("schema"),
    if: tie("schema"),
    ...Object.fromEntries(["then", "else"].map((branch) => [branch, tie("schema")])),
    $ref: fc.constant("#/$defs/text"),
  });
  return {
    data: fc.oneof({ maxDepth: 2 }, scalar, fc.array(tie("data"), { maxLength: 3 }), objectOf(tie("data"))),
    schema: fc.oneof({ maxDepth: 2 }, fc.oneof(fc.boolean(), plain, plain), {
      weight: 3,
      arbitrary: fc.tuple(plain, nesting).map(([left, right]) => ({ ...left, ...right })),
    }),
  };
});

test("the screen and Ajv agree", () => {
  const verdicts = { true: 0, false: 0 };
  const cases = fc.tuple(schema, fc.array(data, { minLength: 30, maxLength: 30 }));
  const agree = ([written, values]) => {
    const node = nodeOf({ $schema: DRAFT_2020, $defs: { text: { type: "string" } }, allOf: [written] });
    const ajv = new AjvValidator(true, true);
    for (const value of values) {
      const verdict = ajv.firstViolation(node, value) === undefined;
      verdicts[`${verdict}`]++;
      if (node.fits(value) !== verdict) return false;
    }
    return true;
  };
  fc.assert(fc.property(cases, agree), { seed: 8, numRuns: 500 });
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(5000);
});
