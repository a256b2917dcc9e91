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

describe("discriminator", () => {
  const to = (name) => ({ $ref: `#/components/schemas/${name}` });
  const child = (parent, key) => ({
    allOf: [to(parent), { required: [key], properties: { [key]: { type: "integer" } } }],
  });
  const document = (mapping, by) => {
    const Vehicle = { type: "object", discriminator: { propertyName: "mode", mapping } };
    const schemas = {
      Vehicle,
      Van: child("Vehicle", "doors"),
      Ship: child("Vehicle", "decks"),
      Ferry: child("Ship", "cars"),
    };
    return { properties: { by }, components: { schemas } };
  };

  test.each([to("Vehicle"), { allOf: [to("Vehicle")], nullable: true }])("in a parent picks the child at %j", (by) => {
    const node = nodeOf(document({ road: to("Van").$ref, 7: "Ship" }, by));
    expect(complaint(node, { by: { mode: "road", doors: "x" } })).toContain("/by/doors must be");
    const good = [{ mode: "road", doors: 2 }, { mode: "Ferry", decks: 1, cars: 1 }, { mode: "air" }, {}];
    const bad = [{ mode: 7 }, { mode: "Ferry", decks: 1 }];
    expect([...good, ...bad].filter((by) => fits(node, { by }))).toEqual(good);
  });

  test("beside alternatives refuses an object that fits only another one", () => {
    const $defs = { Van: { required: ["doors"] }, Ship: { required: ["decks"] } };
    const node = nodeOf({ $defs, discriminator: "mode", oneOf: [{ $ref: "#/$defs/Van" }, { $ref: "#/$defs/Ship" }] });
    expect(["Van", "Ship"].map((mode) => fits(node, { mode, doors: 2 }))).toEqual([true, false]);
  });

  test("warns when only children refer to the parent", () => {
    const { warnings } = link({ s: document({}, { anyOf: [to("Van"), to("Ship")] }) });
    expect(warnings).toEqual([expect.stringContaining("only its children refer")]);
  });

  test("warns of a mapping that finds nothing, and of a fault in a child", () => {
    const s = document({ road: to("Vam").$ref }, to("Vehicle"));
    s.components.schemas.Van.minimum = "0";
    const { problems, warnings } = link({ s });
    expect(problems).toEqual([]);
    expect(warnings).toEqual([
      expect.stringMatching(/"road" has no effect.*"Van"/),
      expect.stringContaining("Van/minimum"),
    ]);
  });
});
