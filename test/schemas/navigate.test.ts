import { expect, test } from "vitest";
import { allowedTypes, applicableNodes, itemNodes, propertyNodes } from "../../src/core/schemas/navigate.ts";
import { nodeOf } from "./support.ts";

const pointers = (nodes) => nodes.map(({ pointer }) => pointer);

const node = nodeOf({
  allOf: [{ $ref: "#/$defs/base" }],
  anyOf: [{ properties: { id: {} } }],
  properties: { id: {} },
  patternProperties: { "^i": {} },
  items: [{}],
  additionalItems: {},
  $defs: { base: { additionalProperties: {}, items: {} } },
});

test("finds what always applies, and leaves out alternatives", () => {
  expect(pointers(applicableNodes(node))).toEqual(["", "/allOf/0", "/$defs/base"]);
  expect(pointers(propertyNodes(node, "id"))).toEqual([
    "/properties/id",
    "/patternProperties/^i",
    "/$defs/base/additionalProperties",
  ]);
  expect(pointers(itemNodes(node, 0))).toEqual(["/items/0", "/$defs/base/items"]);
  expect(pointers(itemNodes(node, 1))).toEqual(["/additionalItems", "/$defs/base/items"]);
});

test.each([
  [{ type: "number" }, ["integer", "number"]],
  [{ type: "number", allOf: [{ type: ["integer", "string"] }] }, ["integer"]],
  [{ oneOf: [{ const: null }, { enum: ["a", 1] }] }, ["null", "integer", "string"]],
  [{ $ref: "#/$defs/never", $defs: { never: false } }, []],
  [true, ["null", "boolean", "integer", "number", "string", "array", "object"]],
])("the types of %j", (schema, types) => {
  expect([...allowedTypes(nodeOf(schema))]).toEqual(types);
});
