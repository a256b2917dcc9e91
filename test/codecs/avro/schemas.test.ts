import { expect, test } from "vitest";
import { avroFormat } from "../../../src/core/codecs/avro/format.ts";
import { stringifyJson } from "../../../src/index.ts";
import { hex, logical, recordOf, registryOf, typeWith } from "./support.ts";

const MONEY = recordOf({ cents: "long", currency: "Currency" }, "Money", { namespace: "common" });
const currency = (...symbols) => ({ type: "enum", name: "common.Currency", symbols });

test("the JSON Schema is open, and says what a writer needs and a reader gives", () => {
  const schema = recordOf({
    id: { is: "int", doc: "Its number." },
    card: { is: ["null", "string"], default: null, "x-sensitive": true },
    day: { is: logical("int", "date"), default: 1 },
    parent: ["null", "R"],
  });
  const { schemaFile } = typeWith(schema).version;
  expect(JSON.parse(stringifyJson(avroFormat.toJsonSchema(schemaFile.text, schemaFile)))).toEqual({
    $schema: "https://json-schema.org/draft/2020-12/schema",
    type: "object",
    properties: {
      id: { type: "integer", minimum: -(2 ** 31), maximum: 2 ** 31 - 1, description: "Its number." },
      card: { type: ["string", "null"], default: null, "x-sensitive": true },
      day: { type: "string", format: "date", default: "1970-01-02" },
      parent: { anyOf: [{ type: "null" }, { $ref: "#" }] },
    },
    required: ["id", "parent"],
    "x-always-read": ["card", "day"],
  });
});

test("a name comes from later in the file, or from any other file, and a shared file outranks a version's", () => {
  const schema = recordOf({ a: "Later", b: recordOf({}, "Later"), price: "common.Money", tax: "common.Money" });
  const type = typeWith(
    schema,
    {},
    {
      "common/money.avsc": Buffer.from(`\ufeff${JSON.stringify(MONEY)}`),
      "enums.avsc": [currency("EUR", "USD")],
      "Other/v1.avsc": currency("GBP"),
    },
  );
  expect(type.read(hex("02 02 04 00"))).toBe(
    '{"a":{},"b":{},"price":{"cents":1,"currency":"USD"},"tax":{"cents":2,"currency":"EUR"}}',
  );
});

test.each([
  [recordOf({ a: "strng" }), {}, /the field a of R: no .avsc file defines the type "strng".*"string"/],
  [recordOf({ a: [null, "int"] }), {}, /"null", in quotes/],
  [recordOf({ a: ["int", logical("int", "date")] }), {}, /branch "int" is there twice/],
  [recordOf({ a: [["int"]] }), {}, /holds another union/],
  [recordOf({ a: { type: "array" } }), {}, /no "items"/],
  [recordOf({ a: { is: "int", default: "1" } }), {}, /default "1" of the field a is no int/],
  [recordOf({ a: { is: "R", default: {} } }), {}, /holds itself/],
  [recordOf({ a: currency("A"), b: currency("B") }), {}, /common.Currency has another definition/],
  [recordOf({ a: currency("A", "A") }), {}, /symbol "A" is there twice/],
  [
    recordOf({ a: "common.Currency" }),
    { "a.avsc": currency("A"), "b.avsc": currency("B") },
    /differently in a.avsc and b.avsc/,
  ],
  [recordOf({ a: "common.Currency" }), { "a.avsc": Buffer.from('{"name":"Currency",') }, /a.avsc, which may define/],
  [
    recordOf({ a: currency("A"), b: "common.Money" }),
    { "a.avsc": [currency("B"), MONEY] },
    /another definition in T\/v1.avsc/,
  ],
])("schema %# is refused", (schema, files, words) => {
  expect(() => registryOf({ "T/v1.avsc": schema, ...files })).toThrow(words);
});
