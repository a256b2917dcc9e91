import { expect, test } from "vitest";
import { createConverter, createRegistry, defineType } from "../../src/index.ts";
import { checkRegistry } from "../../src/tooling/check/check.ts";
import { inferSchema } from "../../src/tooling/infer/inference.ts";
import { Samples } from "../../src/tooling/infer/samples.ts";
import { objectOf, typeOf } from "../codecs/support.ts";
import { senderOf } from "../original/support.ts";

const migrating = (migration, schema = { type: "object" }, more = {}) =>
  defineType({
    name: "shop.Pay",
    versions: [
      { version: "1", schema },
      { version: "2", schema, migration },
    ],
    ...more,
  });

function convert(types, data, properties = {}, options = {}) {
  const [result] = createConverter(createRegistry(types), options).convert({ body: JSON.stringify(data), properties });
  return result.ok ? result.data : result.error;
}

const V1 = { type: "shop.Pay@1" };
const amount = { type: "object", required: ["amount"] };
const booked = (entry) => typeOf("Booked", objectOf({ entry }));
const entryOf = (types, entry) => convert(types, { $type: "Booked", entry }).entry;

test("a tag stays when its object would fit another registered alternative", () => {
  const choice = booked({ oneOf: [{ $ref: "Charge@1" }, { $ref: "Refund@1" }, { $ref: "Note@1" }] });
  const types = [choice, typeOf("Charge", amount), typeOf("Refund", amount), typeOf("Note", { required: ["text"] })];
  const entry = entryOf(types, { $type: "Refund", amount: 20 });
  expect(entry).toEqual({ $type: "Refund", amount: 20 });
  expect(convert(types, { entry }, { type: "Booked@1" })).toEqual({ entry });
  expect(entryOf(types, { $type: "Note", text: "a" })).toEqual({ text: "a" });
});

test("a kept tag needs no place in a closed schema, and states the new version in every output", async () => {
  const closed = (name) => ({ required: [name], properties: { [name]: {} }, additionalProperties: false });
  const versions = [
    { version: "1", schema: closed("sum") },
    { version: "2", schema: closed("amount"), migration: [{ op: "rename", path: "/sum", to: "amount" }] },
  ];
  const choice = booked({ oneOf: [{ $ref: "Charge@2" }, { $ref: "Refund@2" }] });
  const types = [choice, ...["Charge", "Refund"].map((name) => defineType({ name, versions, model: class {} }))];
  const entry = { $type: "Refund@1", sum: 20 };
  expect(entryOf(types, entry)).toEqual({ $type: "Refund@2", amount: 20 });
  const { send } = await senderOf(types);
  expect(String(send({ body: { $type: "Booked", entry } }).body)).toBe(
    '{"$type":"Booked","entry":{"$type":"Refund@2","amount":20}}',
  );
  const current = '{ "$type": "Booked", "entry": { "$type": "Charge", "amount": 1 } }';
  expect(String(send({ body: current }).body)).toBe(current);
});

test("an unregistered tag stays between alternatives or items that look alike", () => {
  const refund = { $type: "Acme.Refund", amount: 20 };
  expect(entryOf([booked({ anyOf: [amount, { type: "object" }] })], refund)).toEqual(refund);
  expect(entryOf([booked({ anyOf: [amount, { type: "null" }] })], refund)).toEqual({ amount: 20 });
  const items = [refund, { $type: "Acme.Charge", amount: 5 }];
  expect(entryOf([booked(true)], [...items, { $type: "Acme.Note", text: "a" }])).toEqual([...items, { text: "a" }]);
  expect(entryOf([booked(true)], [refund, refund])).toEqual([{ amount: 20 }, { amount: 20 }]);
});

test("infer declares a nested tag that has several values, which then stays", () => {
  const samples = new Samples({});
  for (const $type of ["Acme.Charge", "Acme.Refund"]) {
    const data = { $type: "Booked", entry: { $type, amount: 1 }, by: { $type: "Acme.User", id: 1 } };
    samples.add({ body: Buffer.from(JSON.stringify(data)), properties: {}, headers: {} });
  }
  const { schema, fields } = inferSchema(samples.tallies.get("Booked"));
  expect(fields.map(({ path }) => path).filter((path) => path.includes("$type"))).toEqual(["/entry/$type"]);
  const data = { $type: "Booked", entry: { $type: "Acme.Refund", amount: 1 }, by: { id: 1 } };
  expect(convert([typeOf("Booked", schema)], data).entry).toEqual(data.entry);
});

test.each([
  ["/shop/Pay/1", "/shop/Pay/2", { pattern: "/{type}/{version}" }, {}],
  ["shop.Pay@1", "shop.Pay@2", {}, {}],
  ["OldPay", "NewPay", {}, { aliases: ["OldPay@1", "NewPay@2"] }],
  ["OldPay", "shop.Pay@2", {}, { aliases: ["OldPay@1"] }],
])("the name %s in the body becomes %s, so a second pass changes nothing", (sent, written, tag, more) => {
  const types = [migrating([{ op: "wrap", path: "/n" }], undefined, more)];
  const options = { tag: { typePath: "/kind", ...tag } };
  const first = convert(types, { kind: sent, n: 5 }, {}, options);
  expect(first).toEqual({ kind: written, n: [5] });
  expect(convert(types, first, {}, options)).toEqual(first);
});

test("a default is not filled beside its field in another case", () => {
  const fill = { op: "default", path: "/currency", value: "EUR" };
  expect(convert([migrating([fill])], { Currency: "USD" }, V1)).toMatchObject({
    code: "MIGRATION_FAILED",
    path: "/Currency",
    message: expect.stringContaining("only in case"),
  });
  expect(convert([migrating([fill], objectOf({ Currency: {} }))], { Currency: 1 }, V1)).toEqual({
    Currency: 1,
    currency: "EUR",
  });
  const renaming = migrating([{ op: "rename", path: "/Currency", to: "currency" }, fill]);
  expect(convert([renaming], { Currency: "USD" }, V1)).toEqual({ currency: "USD" });
});

test("a text or array that every step would skip is refused, and check warns of the schema", async () => {
  const steps = [{ op: "rename", path: "/sku", to: "article" }];
  const loose = migrating(steps, { properties: { sku: {}, article: {} } });
  expect(convert([loose], "sku A", V1).remedy).toMatch('under "type"');
  expect(convert([loose], '{"sku":"A"}', V1)).toEqual({ article: "A" });
  expect(convert([loose], [{ sku: "A" }], V1).code).toBe("MIGRATION_FAILED");
  expect(convert([migrating(steps, { type: ["object", "string"] })], "as is", V1)).toBe("as is");
  expect(convert([migrating([{ op: "rename", path: "/*/sku", to: "article" }], true)], [], V1)).toEqual([]);
  const { findings } = await checkRegistry(createRegistry([migrating(steps, { required: ["id"] })]));
  expect(findings.filter(({ severity }) => severity === "error")).toEqual([]);
  expect(findings).toContainEqual(expect.objectContaining({ kind: "schema", remedy: 'Add "type": "object".' }));
});

test("Jackson's default typing is taken off beside @class, and written again", async () => {
  const types = [migrating([{ op: "rename", path: "/tags", to: "labels" }], undefined, { assumeVersion: "1" })];
  const extra = { "@class": "java.util.HashMap", n: ["java.lang.Long", 5] };
  const sent = { "@class": "shop.Pay", tags: ["java.util.ArrayList", ["a", "b"]], extra };
  expect(convert(types, sent)).toEqual({ labels: ["a", "b"], extra: { n: 5 } });
  const classes = ["java.util.List", "java.util.Map"];
  expect(convert(types, { "@class": "shop.Pay", classes })).toEqual({ classes });
  const { send } = await senderOf(types);
  expect(JSON.parse(send({ body: JSON.stringify(sent) }).body)).toEqual({
    "@class": "shop.Pay",
    labels: sent.tags,
    extra,
  });
});
