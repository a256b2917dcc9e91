import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { defineType } from "../../src/index.ts";
import { senderOf } from "./support.ts";

const rename = (from, to) => ({ op: "rename", path: `/${from}`, to });
const set = (key, value) => ({ op: "set", path: `/${key}`, value });
const properties = { type: "T@1" };

function senderWith(migration, schema = {}) {
  const versions = [
    { version: "1", schema: {} },
    { version: "2", schema, migration },
  ];
  return senderOf([defineType({ name: "T", versions })]);
}

test.each([
  [
    "in place",
    '{"a":20.0,"b":20,"c":[19.90,1.0E10,-0.0]}',
    [set("d", 20)],
    '{"a":20.0,"b":20,"c":[19.90,1.0E10,-0.0],"d":20}',
  ],
  ["with an exponent", '{"a":1e5,"b":2E3}', [rename("a", "c")], '{"c":1e5,"b":2E3}'],
  ["when moved", '{"a":{"x":20.0},"b":20}', [rename("a", "c")], '{"c":{"x":20.0},"b":20}'],
  [
    "unless two that moved were spelled differently",
    '{"a":2.0,"b":2}',
    [rename("a", "c"), rename("b", "d")],
    '{"c":2,"d":2}',
  ],
  ["unless they have changed", '{"a":2.0,"b":1.50}', [set("a", 3)], '{"a":3,"b":1.50}'],
  ["and text stays text", '{"a":"\\" 2.0 ","b":"2.0"}', [set("b", 2)], '{"a":"\\" 2.0 ","b":2}'],
  ["and lend none to a near value", '{"a":1.00000000000000000010}', [set("a", 1)], '{"a":1}'],
])("numbers keep their spelling %s", async (_name, body, migration, expected) => {
  const { send } = await senderWith(migration);
  expect(send({ body, properties }).body.toString()).toBe(expected);
  const packed = send({ body: gzipSync(body), properties: { ...properties, contentEncoding: "gzip" } });
  expect(gunzipSync(packed.body).toString()).toBe(expected);
});

test("a number that the new schema wants whole is written whole", async () => {
  const whole = { properties: { cents: { type: "integer" }, counts: { items: { type: ["integer", "null"] } } } };
  const { send } = await senderWith([rename("price", "cents")], whole);
  expect(send({ body: '{"price":0.0,"counts":[1.0],"rate":0.0}', properties }).body.toString()).toBe(
    '{"cents":0,"counts":[1],"rate":0.0}',
  );
});

test("whatever a migration does not touch is written as it was sent", async () => {
  const { send } = await senderWith([set("new", 1)]);
  const number = fc.stringMatching(/^-?(0|[1-9]\d{0,18})\.\d{0,18}0([eE][-+]?\d)?$/);
  const item = fc.oneof(
    number,
    fc.integer().map(String),
    fc.string().map((text) => JSON.stringify(text)),
  );
  const property = fc.property(fc.array(item), (items) => {
    expect(send({ body: `{"old":[${items}]}`, properties }).body.toString()).toBe(`{"old":[${items}],"new":1}`);
  });
  fc.assert(property, { seed: 16, numRuns: 300 });
});
