import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createConverter, createRegistry, defineType, loadRegistry } from "upcaster";
import { expect, test } from "vitest";
import { draftMigration } from "../../../src/tooling/draft/draft.ts";
import { EXAMPLE_SCHEMAS, runCli } from "../../support/cli.ts";
import { folderWith, writeFiles } from "../../support/folders.ts";

const object = (properties, required = Object.keys(properties)) => ({ type: "object", required, properties });
const list = (items) => ({ type: "array", items });
const closed = (properties) => ({ ...object(properties), additionalProperties: false });
const map = (additionalProperties) => ({ type: "object", additionalProperties });
const [text, whole, number] = ["string", "integer", "number"].map((type) => ({ type }));
const time = { ...text, format: "date-time" };
const json = { ...text, contentMediaType: "application/json" };
const field = (schema) => object({ a: schema });

function registryOf(old, next, migration = undefined) {
  const versions = [
    { version: "1", schema: old },
    { version: "2", schema: next, migration },
  ];
  return createRegistry([defineType({ name: "T", versions })]);
}

function draft(old, next) {
  return draftMigration(...registryOf(old, next).types[0].versions);
}

const withoutNestedTypes = (steps) => steps.map(({ DECIDE: _question, ...step }) => step);

function migrate(old, next, steps, data) {
  const converter = createConverter(registryOf(old, next, withoutNestedTypes(steps)));
  const [result] = converter.convert({ body: JSON.stringify(data), properties: { type: "T@1" } });
  return result.ok ? result.data : result.error.message;
}

// biome-ignore format: a table
test.each([
  ["a name in another style", object({ order_id: whole }), object({ orderId: whole }), { order_id: 1 }, { orderId: 1 }],
  ["a rename within items", field(list(object({ Sku: text }))), field(list(object({ sku: text }))), { a: [{ Sku: "x" }] }, { a: [{ sku: "x" }] }],
  ["nesting", object({ customer_name: text, email: text }), object({ customer: object({ name: text, email: text }) }), { customer_name: "n", email: "e" }, { customer: { name: "n", email: "e" } }],
  ["hoisting", object({ meta: object({ id: whole }) }), object({ id: whole }), { meta: { id: 1 } }, { id: 1 }],
  ["hoisting from an object that stays", object({ meta: object({ id: whole }) }), object({ id: whole, meta: object({}) }), { meta: { id: 1 } }, { id: 1, meta: {} }],
  ["an optional field nested in a required object", object({ note: text }, []), object({ extra: object({ note: text }, []) }), {}, { extra: {} }],
  ["a move and a conversion", object({ total: number }), object({ price: object({ total: { ...text, format: "decimal" } }) }), { total: 1.5 }, { price: { total: "1.5" } }],
  ["a new field with a default", object({}), field({ ...text, default: "x" }), {}, { a: "x" }],
  ["a default that changed", object({ a: { ...whole, default: 1 } }, []), object({ a: { ...whole, default: 2 } }, []), {}, { a: 1 }],
  ["an enum with stated names", field({ enum: [1, 5], "x-enum-varnames": ["Paid", "New"] }), field({ enum: ["NEW", "PAID"] }), { a: 1 }, { a: "PAID" }],
  ["labels in another style", field({ enum: ["in-transit", "done"] }), field({ enum: ["IN_TRANSIT", "done"] }), { a: "in-transit" }, { a: "IN_TRANSIT" }],
  ["a stated epoch unit", field({ ...whole, description: "Unix time in seconds" }), field(time), { a: 1 }, { a: "1970-01-01T00:00:01.000Z" }],
  ["0 and 1 to a boolean", field({ enum: [0, 1] }), field({ type: "boolean" }), { a: 1 }, { a: true }],
  ["a number to a list", field(whole), field(list(text)), { a: 1 }, { a: ["1"] }],
  ["a value to an object", field(whole), field(object({ value: whole })), { a: 1 }, { a: { value: 1 } }],
  ["a map to entries", field({ type: "object", additionalProperties: whole }), field(list(object({ key: text, value: text }))), { a: { k: 1 } }, { a: [{ key: "k", value: "1" }] }],
  ["a map to named pairs", field(map(whole)), field(list(object({ sku: text, qty: whole }))), { a: { k: 1 } }, { a: [{ sku: "k", qty: 1 }] }],
  ["a map to records", field(map(object({ Qty: whole }))), field(list(object({ sku: text, qty: whole }))), { a: { k: { Qty: 1 } } }, { a: [{ sku: "k", qty: 1 }] }],
  ["a bumped version", field({ const: 1 }), field({ const: 2 }), { a: 1 }, { a: 2 }],
  ["a bumped tag", field({ enum: ["s3.put.v1"] }), field({ enum: ["s3.put.v2"] }), { a: "s3.put.v1" }, { a: "s3.put.v2" }],
  ["JSON text to an object", field(json), field(field(whole)), { a: '{"a":1}' }, { a: { a: 1 } }],
  ["a list to JSON text", field(list(whole)), field(json), { a: [1] }, { a: "[1]" }],
  ["a nullable field", field({ anyOf: [whole, { type: "null" }] }), field({ type: ["string", "null"] }), { a: 1 }, { a: "1" }],
  ["keys with / and ~", object({ "a/b~": whole }), object({ "A/B~": text }), { "a/b~": 1 }, { "A/B~": "1" }],
])("the schemas settle %s", (_name, old, next, before, after) => {
  const steps = draft(old, next);
  expect(steps.filter(({ DECIDE }) => DECIDE)).toEqual([]);
  expect(migrate(old, next, steps, before)).toEqual(after);
});

// biome-ignore format: a table
test.each([
  ["an abbreviation", object({ qty: whole, x: text }), object({ quantity: whole, x: text }), { qty: 1, x: "" }, { quantity: 1, x: "" }],
  ["an object under a new name", object({ address: object({ city: text, zip: text }) }), object({ shipTo: object({ city: text, zip: text }) }), { address: { city: "c", zip: "z" } }, { shipTo: { city: "c", zip: "z" } }],
  ["a field with two possible places", object({ id: whole }), object({ order: object({ id: whole }, []), user: object({ id: whole }, []) }, []), { id: 1 }, { order: { id: 1 } }],
  ["the order of an enum", field(whole), field({ enum: ["NEW", "PAID"] }), { a: 1 }, { a: "PAID" }],
  ["an enum object", field(object({ id: whole, description: text })), field({ enum: ["NEW", "PAID"] }), { a: { id: 1, description: "Paid" } }, { a: "PAID" }],
  ["a similar label", field({ enum: ["canceled", "new"] }), field({ enum: ["cancelled", "new"] }), { a: "canceled" }, { a: "cancelled" }],
  ["an epoch unit", field(whole), field(time), { a: 1 }, { a: "1970-01-01T00:00:00.001Z" }],
  ["Jackson's date array", field(list(whole)), field({ ...text, format: "date" }), { a: [2026, 1, 2] }, { a: "2026-01-02" }],
  ["Jackson's duration", field(number), field({ ...text, format: "duration" }), { a: 90 }, { a: "PT90S" }],
  ["days since 1970", field(whole), field({ ...text, format: "date" }), { a: 31 }, { a: "1970-02-01" }],
  ["a date to days", field({ ...text, format: "date" }), field(whole), { a: "1970-02-01" }, { a: 31 }],
  ["a duration to seconds", field({ ...text, format: "duration" }), field(number), { a: "PT1M0.5S" }, { a: 60.5 }],
  ["cents", field({ ...whole, description: "In cents" }), field({ ...text, format: "decimal" }), { a: 1990 }, { a: "19.90" }],
  ["text to a number", field(text), field(whole), { a: "7" }, { a: 7 }],
  ["a separator", field(text), field(list(whole)), { a: "1,2" }, { a: [1, 2] }],
  ["a move into an object that may be absent", object({ b: text, box: field(text) }, []), object({ box: object({ a: text, b: text }, ["a"]) }, []), { b: "", box: { a: "" } }, { box: { a: "", b: "" } }],
  ["a constant that is no version", field({ const: "EUR" }), field({ const: "USD" }), { a: "EUR" }, { a: "USD" }],
  ["a constant with another number", field({ const: "tls1.2" }), field({ const: "tls1.3" }), { a: "tls1.2" }, { a: "tls1.3" }],
  ["pairs to a map", field(list(object({ qty: whole, sku: text }))), field(map(whole)), { a: [{ sku: "k", qty: 1 }] }, { a: { k: 1 } }],
  ["records to a map", field(list(object({ id: whole, name: text, qty: whole }))), field(map(object({ name: text, Qty: whole }))), { a: [{ id: 7, name: "n", qty: 1 }] }, { a: { 7: { name: "n", Qty: 1 } } }],
  ["records that keep their key", field(list(object({ note: text, id: text }))), field(map(object({ note: text, id: text }))), { a: [{ note: "n", id: "k" }] }, { a: { k: { note: "n", id: "k" } } }],
  ["an object that closes", object({ A: text }), closed({ a: text }), { A: "", b: 1 }, { a: "" }],
  ["many removals", closed({ A: text, b: whole, c: whole, d: closed({ e: text, f: whole }) }), object({ a: text, d: object({ e: text }) }), { A: "", b: 1, c: 1, d: { e: "", f: 1 } }, { a: "", d: { e: "" } }],
  ["a removal", object({ a: text, b: text }), field(text), { a: "", b: "" }, { a: "" }],
])("%s is proposed, and marked", (_name, old, next, before, after) => {
  const steps = draft(old, next);
  expect(steps.filter(({ DECIDE }) => DECIDE)).toHaveLength(1);
  expect(() => registryOf(old, next, steps)).toThrow(/DECIDE/);
  expect(migrate(old, next, steps, before)).toEqual(after);
});

const ops = (steps) => steps.map(({ op }) => op);
const described = { ...text, description: "An id" };

// biome-ignore format: a table
test.each([
  ["the only ones left", { coupon: text }, { warehouse: text }],
  ["a shared last word", { userId: text }, { orderId: text }],
  ["a shared first word", { priceMin: whole }, { priceMax: whole }],
  ["near spellings", { createdAt: time }, { deletedAt: time }],
  ["numbered names", { line1: text }, { line2: text }],
  ["letters in the same order", { age: whole }, { average: whole }],
  ["a word's start", { groupId: text }, { identity: text }],
  ["a short form of another kind", { count: whole }, { countries: list(text) }],
  ["one name in unrelated objects", { buyer: object({ city: text, age: whole }) }, { depot: object({ city: text, size: whole, bay: text }) }],
  ["a description that several have", { buyer: described, seller: described }, { depot: described }],
  ["content that several have", { buyer: field(text), seller: field(text) }, { depot: field(text) }],
])("fields are not paired for %s", (_name, old, next) => {
  expect(new Set(ops(draft(object(old), object(next))))).toEqual(new Set(["remove", "default"]));
});

test.each([
  ["name", "fullName"],
  ["addr", "address"],
  ["colour", "color"],
  ["created", "createdAt"],
  ["msgCount", "messageCount"],
  ["category", "categories"],
])("%s is proposed as %s", (old, next) => {
  expect(ops(draft(object({ [old]: text }), object({ [next]: text })))).toEqual(["rename"]);
});

test("a removal names the new fields that could have taken it over", () => {
  const [{ DECIDE }] = draft(object({ coupon: text }), object({ voucher: text, paid: { type: "boolean" } }));
  expect(DECIDE).toContain('a new field ("voucher")');
});

// biome-ignore format: a table
test.each([
  ["a rename", object({ qty: whole }), object({ quantity: text }), "convert", "/qty becomes /quantity"],
  ["a default", object({ qty: whole }, []), object({ quantity: { ...whole, default: 1 } }), "default", "/qty becomes /quantity"],
  ["an unwrap", field(object({ value: whole, unit: text })), field(text), "convert", '"value" is the new value'],
  ["a map's key", field(list(object({ id: text, Name: text }))), field(map(object({ id: text, name: text }))), "rename", '"id" is the map\'s key'],
])("a step that depends on a guess is marked: %s", (_name, old, next, op, guess) => {
  expect(draft(old, next).find((step) => step.op === op).DECIDE).toContain(`assumes that ${guess}`);
});

test.each([
  ["1.4.0", "2.0.0", "order/v1", "order/v2"],
  ["1-0-0", "1-0-1", "iglu:a/b/jsonschema/1-0-0", "iglu:a/b/jsonschema/1-0-1"],
  ["1", "2", 1, 2],
])("a tag bumped from version %s to %s goes up and down", (from, to, was, is) => {
  const versions = [
    { version: from, schema: field({ const: was }) },
    { version: to, schema: field({ const: is }) },
  ];
  const registry = () => createRegistry([defineType({ name: "T", versions })]);
  versions[1].migration = draftMigration(...registry().types[0].versions);
  const send = (version, toVersion, a) =>
    createConverter(registry(), { toVersion }).convert({
      body: JSON.stringify({ a }),
      properties: { type: `T@${version}` },
    })[0].data;
  expect([send(from, to, was), send(to, from, is)]).toEqual([{ a: is }, { a: was }]);
});

const three = { b: whole, c: whole, d: whole };

// biome-ignore format: a table
test.each([
  ["an open object", object({ a: text, ...three }), field(text)],
  ["an open object within", closed({ a: field(text), ...three }), field(field(text))],
  ["a guessed rename", closed({ qty: text, ...three }), object({ quantity: text })],
  ["parsed text", closed({ a: json, ...three }), field(field(text))],
  ["a renamed parent", closed({ A: closed({ a: text, ...three }) }), field(field(text))],
  ["a new schema that it would not trim", closed({ a: text, ...three }), { ...field(text), additionalProperties: whole }],
])("removals stay as they are, and prune is not used, with %s", (_name, old, next) => {
  expect(ops(draft(old, next)).filter((op) => op === "remove" || op === "prune")).toEqual(["remove", "remove", "remove"]);
});

// biome-ignore format: a table
test.each([
  ["a shorter text", text, { ...text, maxLength: 2 }, "abc", "ab"],
  ["a lower maximum", whole, { ...whole, maximum: 5 }, 9, 5],
  ["a higher minimum", number, { ...number, minimum: -0.5 }, -1, -0.5],
  ["a multiple", number, { ...number, multipleOf: 1 }, 1.2, 1],
  ["fewer items", list(whole), { ...list(whole), maxItems: 1 }, [1, 2], [1]],
  ["no repeats", list(whole), { ...list(whole), uniqueItems: true }, [1, 1], [1]],
  ["a needed item", list(true), { ...list(true), contains: whole }, [1, null], [1]],
  ["a rule for an object", object({}), { ...object({}), minProperties: 1 }, {}, { kind: "other" }],
  ["a pattern", text, { ...text, pattern: "^[a-z]+$" }, " Ab", "ab"],
  ["listed values", text, { enum: ["it's \"\\", "b"] }, "c", "it's \"\\"],
  ["null", { type: ["string", "null"] }, text, null, ""],
  ["fewer types", { type: ["string", "integer"] }, text, 1, "1"],
  ["an integer only", { type: ["string", "integer"] }, whole, "1", 1],
  ["a number only", { type: ["string", "number"] }, number, "1.5", 1.5],
  ["a tuple", { type: "array", items: [text, whole] }, object({ sku: text, "a b": whole }), ["k", 1], { sku: "k", "a b": 1 }],
  ["an object to text", object({ group: text, n: whole }), text, { group: "g", n: 1 }, "g:1"],
])("the example for %s works as it is written", (_name, was, is, before, after) => {
  const [old, next] = [object({ a: was }, []), object({ a: is }, [])];
  const [{ path, DECIDE }] = draft(old, next);
  const [expr, when] = [...DECIDE.matchAll(/`(.*?)`/g)].map(([, example]) => example);
  const steps = [{ op: "compute", path, expr, when }];
  expect(migrate(old, next, steps, { a: before })).toEqual({ a: after });
  if (before !== null) expect(migrate(old, next, steps, {})).toEqual({});
});

test("a new field's question shows how to derive it", () => {
  const [old, next] = [object({ sku: text, name: text }), object({ sku: text, name: text, displayName: text })];
  const [{ path, DECIDE }] = draft(old, next);
  const [, from, expr] = /"from" such as (\S+), .*`(.*)`/.exec(DECIDE);
  for (const step of [
    { op: "copy", from, to: path },
    { op: "compute", path, expr },
  ])
    expect(migrate(old, next, [step], { sku: "s", name: "n" })).toEqual({ sku: "s", name: "n", displayName: "n" });
});

const tree = (name) => object({ [name]: text, children: list({ $ref: "#" }) });

// biome-ignore format: a table
test.each([
  ["a new required field", object({}), field(text), /new and required/],
  ["a field that became required", object({ a: text }, []), field(text), /now required/],
  ["a narrower range", field({ ...whole, maximum: 9 }), field({ ...whole, maximum: 5 }), /maximum 5/],
  ["a new pattern", field(text), field({ ...text, pattern: "^x" }), /pattern/],
  ["null taken away", field({ type: ["string", "null"] }), field(text), /"a" may no longer be null/],
  ["a closed object around an open one", field(field(text)), closed({ a: field(text) }), /now refused/],
  ["a lost alternative", field({ oneOf: [field(text), object({ b: text })] }), field({ oneOf: [field(text), object({ c: text })] }), /alternatives/],
  ["a change at every depth", tree("Name"), tree("name"), /recurs/],
  ["a field named *", object({ "*": whole }), object({ "*": text }), /no path/],
])("%s cannot load even when the mark alone is deleted", (_name, old, next, question) => {
  const steps = draft(old, next);
  expect(steps.map(({ DECIDE }) => DECIDE).join()).toMatch(question);
  expect(() => registryOf(old, next, withoutNestedTypes(steps))).toThrow(/is required/);
});

test("a dropped enum value is asked about", () => {
  expect(draft(field({ enum: ["a", "b"] }), field({ enum: ["a"] }))).toMatchObject([
    { op: "mapValues", DECIDE: expect.stringContaining('What becomes of "b"?') },
  ]);
});

test("changes that take every old message need no step", () => {
  const old = object({ a: { ...whole, maximum: 5 }, b: { enum: ["x"] }, c: text, next: { $ref: "#" } }, ["a", "b"]);
  const properties = { a: number, b: { enum: ["x", "y"] }, c: { anyOf: [text, whole] }, d: text, next: { $ref: "#" } };
  expect(draft(old, object(properties, ["a"]))).toEqual([]);
});

test("a body's version field needs no step once it is named", async () => {
  const cwd = folderWith(
    Object.fromEntries([1, 2].map((v) => [`schemas/T/v${v}.schema.json`, object({ v: { const: v } })])),
  );
  const steps = async (...args) => JSON.parse((await runCli(["draft", "T", "--dry-run", ...args], { cwd })).stdout);
  expect(await steps()).toMatchObject([{ path: "/v" }, { path: "/v" }]);
  expect(await steps("--version-path", "/v")).toEqual([]);
});

test("it finds the example shop's own migration", async () => {
  const { stdout } = await runCli(["draft", "OrderPlaced@2", "--schemas", EXAMPLE_SCHEMAS, "--dry-run"]);
  const written = JSON.parse(readFileSync(join(EXAMPLE_SCHEMAS, "shop.OrderPlaced/v2.migration.json"), "utf8"));
  expect(withoutNestedTypes(JSON.parse(stdout))).toEqual(written);
});

test("an undecided draft stops every command that would use it, and edits are not overwritten", async () => {
  const cwd = folderWith({
    "schemas/T/v1.schema.json": object({ qty: whole }),
    "schemas/T/v2.schema.json": object({ quantity: whole }),
    "worker.json": {
      schemas: "schemas",
      source: { transport: "folder", path: "in" },
      destinations: [{ transport: "folder", path: "out" }],
    },
  });
  const run = (...args) => runCli(args, { cwd });
  expect(JSON.parse((await run("draft", "T", "--json")).stdout)).toMatchObject({
    written: true,
    questions: [{ step: 1, path: "/qty" }],
  });
  const refusal = { code: 2, stderr: expect.stringMatching(/T\/v2.migration.json: step 1 \(rename\).*DECIDE/) };
  expect(await run("run", "worker.json", "--drain")).toMatchObject(refusal);
  await expect(loadRegistry(join(cwd, "schemas"))).rejects.toThrow(/DECIDE/);
  expect(await run("draft", "T", "--force")).toMatchObject({ code: 0 });

  const byHand =
    '[{ "op": "compute", "path": "/quantity", "expr": "parent.qty", "when": "has(data.qty)" }, { "op": "prune" }';
  writeFiles(cwd, { "schemas/T/v2.migration.json": byHand });
  expect(await run("draft", "T")).toMatchObject({ code: 2, stderr: expect.stringContaining("--force") });
  expect(readFileSync(join(cwd, "schemas/T/v2.migration.json"), "utf8")).toBe(byHand);
  expect(await run("draft", "T@1")).toMatchObject({ code: 2, stderr: expect.stringContaining("no version before 1") });
});

test.each([
  ["zone", "UTC", { ...text, format: "iso-date-time" }, time, "2026-01-02T03:04", "2026-01-02T03:04:00.000Z"],
  ["scale", 2, { ...text, format: "byte" }, number, "B8Y=", 19.9],
])("a conversion that needs %s asks for it", (key, answer, old, next, before, after) => {
  const [proposed] = draft(field(old), field(next));
  expect(proposed.DECIDE).toContain(`"${key}"`);
  expect(migrate(field(old), field(next), [{ ...proposed, [key]: answer }], { a: before })).toEqual({ a: after });
});
