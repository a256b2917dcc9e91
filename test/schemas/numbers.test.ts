import fc from "fast-check";
import { expect, test } from "vitest";
import { Decimal, exactNumber } from "../../src/core/json/decimal.ts";
import { parseJson } from "../../src/core/json/parse.ts";
import { multipleTest } from "../../src/core/schemas/numbers.ts";
import { complaint, DRAFT_2020, fits, nodeOf } from "./support.ts";

test.each([
  ['{"maximum":9007199254740992}', "9007199254740992", "9007199254740993"],
  ['{"exclusiveMinimum":0}', "1e-999", "-1e-999"],
  ['{"exclusiveMaximum":0.1}', "0.09999999999999999999", "0.10000000000000000001"],
  ['{"minimum":0.10000000000000000001}', "0.11", "0.1"],
  ['{"maximum":1e999}', "1e998", "1e1000"],
  ['{"type":"integer"}', "1e999999999", "1.00000000000000000001"],
  ['{"type":"object"}', "{}", "9007199254740993"],
  ['{"type":["string","null"]}', "null", "9007199254740993"],
  ['{"required":["id"],"additionalProperties":false}', "9007199254740993", "{}"],
  ['{"multipleOf":0.01}', "19.99", "19.990000001"],
  ['{"multipleOf":0.25}', "1e999999999", "1e-999999999"],
  ['{"multipleOf":3}', "3e999999999", "1e999999999"],
  ['{"const":9007199254740993}', "9007199254740993.0", "9007199254740992"],
  ['{"enum":[1,[1e30]]}', "[10e29]", '[{"text":"1e30"}]'],
  ['{"uniqueItems":true}', "[9007199254740992,9007199254740993]", "[1e30,10e29]"],
  ['{"uniqueItems":true}', '[1,2,3,4,5,6,7,"1",1e999,2e999]', '[1,2,3,4,5,6,7,{"a":1e999,"b":1},{"b":1,"a":10e998}]'],
  ['{"not":{"anyOf":[{"type":"object"},{"minimum":1e31}]}}', "1e30", "1e31"],
  [`{"$schema":"${DRAFT_2020}","unevaluatedProperties":false}`, "1e30", '{"a":1e30}'],
])("%s takes %s and refuses %s", (schema, good, bad) => {
  expect([good, bad].map((text) => fits(nodeOf(schema), parseJson(text)))).toEqual([true, false]);
});

test("a violation shows every digit, and frozen data can be judged", () => {
  const node = nodeOf('{"properties":{"id":{"maximum":9007199254740992}}}');
  const data = Object.freeze({ id: new Decimal("9007199254740993") });
  expect(complaint(node, data)).toBe("/id must be at most 9007199254740992, found 9007199254740993");
});

test("multipleOf agrees with whole-number arithmetic", () => {
  const exponent = fc.integer({ min: -20, max: 20 });
  const factor = fc.oneof(fc.bigInt(-999n, 999n), fc.bigInt(0n, 10n ** 25n));
  const property = fc.property(
    fc.bigInt(1n, 5000n),
    exponent,
    factor,
    fc.bigInt(0n, 1n),
    exponent,
    (b, q, k, off, p) => {
      const a = b * k + off;
      const expected = (a * 10n ** BigInt(p + 20)) % (b * 10n ** BigInt(q + 20)) === 0n;
      return multipleTest(exactNumber(`${b}e${q}`))(exactNumber(`${a}e${p}`)) === expected;
    },
  );
  fc.assert(property, { seed: 1, numRuns: 5000 });
});
