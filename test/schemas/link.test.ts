import { describe, expect, test } from "vitest";
import { linkSchemas } from "../../src/core/schemas/link.ts";
import { complaint, DRAFT_04, DRAFT_2019, DRAFT_2020, firstOf, fits, link, nodeOf } from "./support.ts";

describe("drafts", () => {
  test("each schema keeps its own draft across a reference", () => {
    const node = firstOf({
      "a/v1.json": { $schema: DRAFT_2020, prefixItems: [{ $ref: "../old.json" }, { $ref: "pair.json" }], items: false },
      "old.json": { $schema: DRAFT_04, maximum: 5, exclusiveMaximum: true },
      "a/pair.json": { items: [{ type: "string" }], additionalItems: false },
    });
    expect(complaint(node, [4, ["x"]])).toBeUndefined();
    expect(complaint(node, [5])).toBe("/0 must be less than 5, found 5");
    expect(complaint(node, [4, ["x", 1]])).toBe("/1/1 is not allowed");
  });

  test.each([
    "https://json-schema.org/draft-04/schema",
    "http://iglucentral.com/schemas/com.snowplowanalytics.self-desc/schema/jsonschema/1-0-0#",
    "urn:vendor:meta",
  ])("%s means draft 04", ($schema) => {
    const { roots, problems, warnings } = link({
      "s.json": { $schema, self: {}, minimum: 1, exclusiveMinimum: true },
      "meta.json": { $schema: DRAFT_04, id: "urn:vendor:meta" },
    });
    expect([...problems, ...warnings]).toEqual([]);
    expect(roots.get("s.json").keywords).toEqual({ self: {}, exclusiveMinimum: 1 });
  });

  test("keywords beside $ref count from 2019-09 on, and warn before", () => {
    const schema = { $ref: "#/$defs/any", maximum: 1, title: "Small", $defs: { any: {} } };
    expect(fits(nodeOf(schema), 2)).toBe(true);
    expect(fits(nodeOf({ ...schema, $schema: DRAFT_2019 }), 2)).toBe(false);
    expect(link({ s: schema }).warnings).toEqual([expect.stringContaining('"maximum" has no effect beside "$ref"')]);
  });

  test("$dynamicRef finds the outermost anchor", () => {
    const { roots } = link({
      "tree.json": { $schema: DRAFT_2020, $dynamicAnchor: "n", properties: { child: { $dynamicRef: "#n" } } },
      "strict.json": { $schema: DRAFT_2020, $dynamicAnchor: "n", $ref: "tree.json", unevaluatedProperties: false },
    });
    expect(complaint(roots.get("tree.json"), { child: { x: 1 } })).toBeUndefined();
    expect(complaint(roots.get("strict.json"), { child: { x: 1 } })).toBe("/child/x is not allowed");
  });
});

describe("references", () => {
  test.each([
    "../common/text%20%231.json",
    "https://example.com/text",
    "shop.Text@2",
    "shop.Text@2#/definitions/a~1b",
    "shop.Text@2#short",
  ])("resolves %s", ($ref) => {
    const text = {
      $id: "https://example.com/text",
      type: "string",
      definitions: { "a/b": { $id: "#short", type: "string" } },
    };
    const { roots, problems } = linkSchemas([
      { file: "shop/v1.json", schema: { $id: "https://example.com/shop/order", allOf: [{ $ref }] } },
      { file: "common/text #1.json", schema: text, uris: ["shop.Text@2"] },
    ]);
    expect(problems).toEqual([]);
    expect(complaint(roots.get("shop/v1.json"), 1)).toBe("The value must be a string, found 1");
  });

  test("a relative $id may be meant from the top of the registry", () => {
    const node = firstOf({
      "issues/opened.json": { $id: "issues$opened", items: { $ref: "common/user.json" } },
      "common/user.json": { $id: "common/user.json", items: { $ref: "name.json" } },
      "common/name.json": { $id: "common/name.json", type: "string" },
    });
    expect(complaint(node, [[1]])).toBe("/0/0 must be a string, found 1");
  });

  test.each([DRAFT_04, "http://json-schema.org/draft-06/schema#", DRAFT_2019, DRAFT_2020])("knows %s", ($ref) => {
    const { roots, warnings } = link({ s: { $ref } });
    expect(warnings).toEqual([]);
    expect(fits(roots.get("s"), { items: { minLength: 1 } })).toBe(true);
    expect(fits(roots.get("s"), { items: { minLength: -1 } })).toBe(false);
  });

  test("a repeated $id is a problem only for a reference from outside", () => {
    const version = (type) => ({ $id: "urn:order", items: { $ref: "urn:order#/$defs/x" }, $defs: { x: { type } } });
    const { roots, problems } = link({ v1: version("string"), v2: version("null"), other: { $ref: "urn:order" } });
    expect([fits(roots.get("v1"), [null]), fits(roots.get("v2"), [null])]).toEqual([false, true]);
    expect(problems).toEqual([
      'other: /$ref: cannot resolve "urn:order": 2 schemas have that id (v1, v2). Refer to one by its file path.',
    ]);
  });

  test("a loop is reported and cut; recursion into the data is fine", () => {
    const { roots, problems } = link({ a: { anyOf: [{ $ref: "b" }] }, b: { $ref: "a" }, c: { items: { $ref: "#" } } });
    expect(problems).toEqual([expect.stringMatching(/^b: \/\$ref: loops without end: .*a#/)]);
    expect(fits(roots.get("a"), 1) && fits(roots.get("c"), [[[]]])).toBe(true);
  });
});

test("reports every fault at once, by file and pointer", () => {
  const { problems } = link({
    "a.json": {
      $async: true,
      properties: { "x/y": { type: "strng", required: true }, z: 5, p: { pattern: "(" } },
      definitions: { unused: { $ref: "mony.json" }, gone: { $ref: "#/definitions/unusd" } },
    },
    "money.json": { $schema: DRAFT_2020, items: [{}], multipleOf: 0, $ref: "https://example.com/x" },
    "list.json": [],
  });
  expect(problems).toEqual([
    "a.json: /$async: asynchronous schemas are not supported",
    expect.stringMatching(/^a.json: \/properties\/x~1y\/type: .* found "strng". Did you mean "string"\?$/),
    "a.json: /properties/x~1y/required: must be an array of property names, found true",
    "a.json: /properties/z: must be a schema (an object, true or false), found 5",
    "a.json: /properties/p/pattern: is not a valid regular expression: Unterminated group",
    expect.stringMatching(/^a.json: \/definitions\/unused\/\$ref: .* Did you mean "money.json"\?$/),
    expect.stringMatching(/^a.json: \/definitions\/gone\/\$ref: .* Did you mean "unused"\?$/),
    expect.stringMatching(/^money.json: \/items: .*prefixItems/),
    "money.json: /multipleOf: must be a number above 0, found 0",
    expect.stringMatching(/^money.json: \/\$ref: .*nothing is fetched/),
    "list.json: must be a schema (an object, true or false), found []",
  ]);
});

test("warns once about each keyword or format that has no effect", () => {
  const typo = { maxLenght: 1, format: "date-tim", "x-owner": "me", example: 1 };
  const { roots, problems, warnings } = link({
    s: { $schema: "urn:mine", id: "s", nullable: "yes", prefixItems: [false], properties: { a: typo, b: typo } },
  });
  expect(problems).toEqual([]);
  expect(warnings).toEqual([
    expect.stringContaining("read as draft 07"),
    expect.stringContaining('"id" ended with draft 04'),
    expect.stringContaining('"nullable" has no effect unless'),
    expect.stringContaining('"prefixItems" came with draft 2020-12'),
    expect.stringMatching(/^s: \/properties\/a\/maxLenght: .* Did you mean "maxLength"/),
    expect.stringMatching(/^s: \/properties\/a\/format: .* Did you mean "date-time"/),
  ]);
  expect(fits(roots.get("s"), [1])).toBe(true);
});
