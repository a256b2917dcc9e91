import { describe, expect, test } from "vitest";
import { complaint, DRAFT_2020, fits, link, nodeOf } from "./support.ts";

describe("nullable", () => {
  const $defs = { code: { type: "string", maxLength: 1 } };
  const code = { $ref: "#/$defs/code" };
  const field = (schema, $schema?) => ({ $schema, $defs, properties: { a: schema } });

  test.each([
    $defs.code,
    { type: "string", enum: ["a"] },
    { const: "a" },
    code,
    { allOf: [code] },
    { type: "string", allOf: [code] },
    { oneOf: [code, { type: "integer" }] },
  ])("adds null, and nothing else, to %j", (schema) => {
    for (const draft of [undefined, DRAFT_2020]) {
      const [strict, node] = [false, true].map((nullable) => nodeOf(field({ ...schema, nullable }, draft)));
      expect([null, "a", "ab"].map((a) => fits(node, { a }))).toEqual([true, true, false]);
      expect(fits(strict, { a: null })).toBe(false);
    }
  });

  test("keeps the violation of the schema, leaves its target alone and gives no warning", () => {
    const { roots, warnings } = link({ s: { $defs, properties: { a: { ...code, nullable: true }, b: code } } });
    expect(warnings).toEqual([]);
    expect(complaint(roots.get("s"), { a: "ab" })).toContain("/a must be at most 1");
    expect(fits(roots.get("s"), { b: null })).toBe(false);
  });
});
