import { expect, test } from "vitest";
import { z } from "zod";
import { createConverter, createRegistry, defineType } from "../../src/index.ts";

function convert(body, { settings = {}, options = {}, type = "Price", headers = {} } = {}) {
  const versions = [
    { version: "1", schema: { properties: { amount: { maximum: 9007199254740992n } } } },
    { version: "2", schema: { required: ["amount"] }, migration: [{ op: "rename", path: "/unit", to: "currency" }] },
  ];
  const converter = createConverter(createRegistry([defineType({ name: "Price", versions, ...settings })]), options);
  return converter.convert({ body, properties: { type }, headers })[0];
}

test.each([
  ["UNDECODABLE", Buffer.from([0x22, 0xe9, 0x22]), {}],
  ["LIMIT_EXCEEDED", "[1,2]", { options: { limits: { bodyBytes: 4 } } }],
  ["UNTAGGED", "{}", { type: "" }],
  ["UNKNOWN_TYPE", "{}", { type: "Prize" }],
  ["UNKNOWN_VERSION", "{}", { type: "Price@3" }],
  ["AMBIGUOUS_VERSION", '{"amount":1,"unit":"EUR"}', {}],
  ["AMBIGUOUS_VERSION", "{}", { type: "Price@1", headers: { "x-schema-version": "2" } }],
  ["INVALID", '{"amount":9007199254740993}', { type: "Price@1" }],
  ["MIGRATION_FAILED", '{"unit":1,"currency":2}', { type: "Price@1" }],
  ["MIGRATED_INVALID", "{}", { type: "Price@1" }],
])("%s for %s", (code, body, context) => {
  expect(convert(body, context).error.code).toBe(code);
});

test("a message with no version passes when all versions agree, or the type says which to assume", () => {
  expect(convert('{"amount":1}')).toMatchObject({ ok: true, version: "2" });
  const assuming = (assumeVersion) => convert('{"amount":1,"unit":"EUR"}', { settings: { assumeVersion } }).fromVersion;
  expect(["oldest", "newest", "1"].map(assuming)).toEqual(["1", "2", "1"]);
});

test.each([
  [1, 2],
  ["1", "2"],
  ["v1", "v2"],
])("the version field %j is rewritten as %j", (before, after) => {
  expect(convert(JSON.stringify({ amount: 1, v: before }), { options: { tag: { versionPath: "/v" } } }).data.v).toBe(
    after,
  );
});

test("goes down to an older version", () => {
  expect(convert('{"amount":1,"currency":"EUR"}', { type: "Price@2", options: { toVersion: "1" } }).data).toEqual({
    amount: 1,
    unit: "EUR",
  });
});

test("takes a codec and an operation of the user's own", () => {
  const negate = { name: "negate", fields: z.strictObject({}), compile: () => ({ up: (n) => -n, down: (n) => -n }) };
  const hex = {
    name: "hex",
    mediaTypes: ["text/x-hex"],
    recognises: (body) => body.text().startsWith("0x"),
    decode: ({ message, bytes }) => [
      { message, data: null, tag: { name: "N", version: "1" }, readAs: () => Number(bytes.toString()) },
    ],
  };
  const versions = [
    { version: "1", schema: {} },
    { version: "2", schema: {}, migration: [{ op: "negate" }] },
  ];
  const registry = createRegistry([defineType({ name: "N", versions })], { operations: [negate] });
  expect(createConverter(registry, { codecs: [hex] }).convert({ body: "0x10" })).toMatchObject([
    { ok: true, data: -16 },
  ]);
});
