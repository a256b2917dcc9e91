import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { createConverter } from "../../src/core/converter.ts";
import { loadRegistry } from "../../src/core/loading/load.ts";
import { offeredByFiles } from "../../src/tooling/import/files.ts";
import { carryOut, planImport } from "../../src/tooling/import/plan.ts";
import { SchemaServer } from "../../src/tooling/import/server.ts";
import { offeredByServer } from "../../src/tooling/import/subjects.ts";
import { folderWith } from "../support/folders.ts";
import { printedBy } from "../support/in-process.ts";
import { startSchemaServer } from "../support/schema-server.ts";

const record = (name, fields, more = {}) => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  ...more,
});
const refs = (references) => references.map(([name, subject, version]) => ({ name, subject, version }));
const avro = (id, schema, ...references) => ({ id, schema: JSON.stringify(schema), references: refs(references) });
const json = (...parts) => ({ ...avro(...parts), schemaType: "JSON" });
const proto = (id, text, ...references) => ({
  id,
  schemaType: "PROTOBUF",
  schema: `syntax = "proto3"; package shop; ${text}`,
  references: refs(references),
});
const simple = (id) => [avro(id, record("R", { [`f${id}`]: "int" }))];
const filesIn = (dir) =>
  readdirSync(dir, { recursive: true })
    .filter((name) => /\.(?:json|avsc|proto)$/.test(name))
    .sort();

async function serving(subjects, intercept) {
  const server = await startSchemaServer(subjects, intercept);
  onTestFinished(server.stop);
  return server;
}

async function carriedOut(dir, offering) {
  const schemas = join(dir, "schemas");
  const plan = await planImport(schemas, offering);
  carryOut(schemas, plan);
  const converter = plan.outcomes.length > 0 && createConverter(await loadRegistry(schemas));
  const said = (list) => list.map(({ file, message }) => `${file.replace(`${dir}/`, "")}: ${message}`);
  return {
    dir,
    schemas,
    added: plan.outcomes.flatMap(({ type, version, file }) => (file ? `${type}@${version}` : [])),
    notes: said(plan.notes),
    problems: said(plan.problems),
    read(hex, text = "", type = undefined) {
      const body = Buffer.concat([Buffer.from(hex.replaceAll(" ", ""), "hex"), Buffer.from(text)]);
      const [result] = converter.convert({ body, properties: { type } });
      return result.ok ? { [`${result.type}@${result.fromVersion}`]: result.data } : result.error.code;
    },
  };
}

async function imported(url, { dir = folderWith(), env = {}, timeoutMs = 20_000, subject = [] } = {}) {
  return carriedOut(dir, await offeredByServer(new SchemaServer(url, env, timeoutMs), { only: [], subject }));
}

const refusal = (url, options) => imported(url, options).catch(({ message }) => message);

describe("subjects", () => {
  test("Avro versions keep the edition of each type that they refer to", async () => {
    const money = (id, type) => avro(id, record("Money", { sum: type, in: "Unit" }, { namespace: "pay" }), unit);
    const unit = ["pay.Unit", "unit", 1];
    const order = record("shop.Order", { net: "pay.Money", tax: ["null", "pay.Money"] });
    const { url } = await serving({
      unit: [avro(1, { type: "enum", name: "Unit", namespace: "pay", symbols: ["EUR"] })],
      money: [money(2, "int"), money(3, "double")],
      "orders-value": [1, 2].map((version) => avro(3 + version, order, ["pay.Money", "money", version])),
      "orders-key": simple(6),
    });
    const { added, notes, read } = await imported(url);
    expect(added).toEqual(["orders@1", "orders@2"]);
    expect(notes.map((note) => note.split(":")[0])).toEqual(["money", "orders-key", "unit"]);
    expect(read("00 00000004 0e 00 00")).toEqual({ "orders@1": { net: { sum: 7, in: "EUR" }, tax: null } });
    expect(read("00 00000005 000000000000e03f 00 00")["orders@2"].net.sum).toBe(0.5);
  });

  test("so do Protobuf versions, whose message is the one that no other holds", async () => {
    const order = 'import "a/money.proto"; message Line { Money m = 1; } message Order { Line line = 1; }';
    const { url } = await serving({
      "a/money.proto": [proto(1, "message Money { int32 a = 1; }"), proto(2, "message Money { sint32 a = 1; }")],
      "orders-value": [1, 2].map((version) => proto(2 + version, order, ["a/money.proto", "a/money.proto", version])),
    });
    const { read, schemas } = await imported(url);
    expect(read("00 00000003 0202 0a040a020802")).toEqual({ "orders@1": { line: { m: { a: 2 } } } });
    expect(read("00 00000004 0202 0a040a020802")).toEqual({ "orders@2": { line: { m: { a: 1 } } } });
    expect(filesIn(join(schemas, "_imports"))).toHaveLength(2);
  });

  test("subjects that are named after the messages of one file share its id", async () => {
    const file = [proto(1, "message A { int32 a = 1; } message B { int32 b = 1; }")];
    const { read, added } = await imported(
      (await serving({ "shop.A": file, "shop.B": file, "topic-value": file })).url,
    );
    expect(added).toEqual(["shop.A@1", "shop.B@1"]);
    expect([read("00 00000001 00"), read("00 00000001 0202")]).toEqual([
      { "shop.A@1": { a: 0 } },
      { "shop.B@1": { b: 0 } },
    ]);
  });

  test("a JSON Schema gets its references by their names", async () => {
    const properties = { a: { $ref: "zip.json" }, b: { $ref: "urn:shop:zip#/definitions/short" } };
    const { url } = await serving({
      zip: [json(1, { type: "string", definitions: { short: { maxLength: 1 } } })],
      "to-value": [json(2, { $id: "urn:shop:to", properties }, ["zip.json", "zip", 1], ["urn:shop:zip", "zip", 1])],
    });
    const { read } = await imported(url);
    expect(['{"a":"x"}', '{"a":1}', '{"b":"xy"}'].map((text) => read("00 00000002", text))).toEqual([
      { "to@1": { a: "x" } },
      "INVALID",
      "INVALID",
    ]);
  });

  test("importing again adds only what is new, and keeps edits", async () => {
    const subjects = { "a-value": simple(1), "a-retry-value": simple(1) };
    const { url } = await serving(subjects);
    const { dir, schemas, notes } = await imported(url);
    expect(notes).toEqual(["a-retry-value, version 1: has the same id as a@1, so its messages are read as that"]);
    const [schema, settings] = ["v1.avsc", "type.json"].map((name) => join(schemas, "a", name));
    const edited = readFileSync(schema, "utf8").replace('"int"', '"int", "x-sensitive": true');
    writeFileSync(schema, edited);
    writeFileSync(settings, '{ "description": "Mine", "confluent": { "ids": { "1": "1" } } }');
    const guid = "aaaaaaaa-0000-4000-8000-000000000001";
    subjects["a-value"].push({ ...simple(2)[0], guid });
    expect(await imported(url, { dir })).toMatchObject({ added: ["a@2"], problems: [] });
    expect(await imported(url, { dir })).toMatchObject({ added: [], problems: [] });
    expect(readFileSync(schema, "utf8")).toBe(edited);
    expect(JSON.parse(readFileSync(settings, "utf8"))).toEqual({
      description: "Mine",
      confluent: { ids: { 1: "1", 2: "2", [guid]: "2" } },
    });
    const other = await serving({ "b-value": [{ ...simple(9)[0], id: 1 }] });
    expect((await imported(other.url, { dir })).problems[0]).toContain("has the id 1 of a@1, which is another schema");
  });

  test("no name from the server leaves the registry folder, and what is bad is left out", async () => {
    const names = ["../../out", "/etc/x", "_imports", "..", "a\u001b[2J"];
    const { url } = await serving({
      ...Object.fromEntries(names.map((name, at) => [name, simple(at + 1)])),
      "../../v1.proto": [proto(6, "message M {}")],
      "p-value": [proto(7, 'import "../../v1.proto"; message P { M m = 1; }', ["../../v1.proto", "../../v1.proto", 1])],
      broken: [avro(8, record("R", { a: "Missing" }))],
      dangling: [avro(9, "X", ["X", "gone", 1])],
      odd: [{ id: 10, schemaType: "THRIFT", schema: "" }],
    });
    const { dir, added, problems } = await imported(url);
    expect(added.toSorted()).toEqual(["../../out@1", "/etc/x@1", "_imports@1", "p@1"]);
    expect(filesIn(dir).filter((file) => !/^schemas\/[\w.-]+\/[\w.-]+$/.test(file))).toEqual([]);
    expect(problems.map((each) => each.split(/[:,]/)[0])).toEqual(["..", "a?[2J", "dangling", "odd", "broken"]);
  });

  test("the command fetches only the chosen subjects", async () => {
    const { url, requests } = await serving({ "a-value": simple(1), "a-key": simple(2), "b-value": simple(3) });
    const dir = folderWith();
    expect(await printedBy(["import", url, "--subject", "a-*"], dir)).toMatch(/\na +1 +added +a-value, version 1\n$/);
    expect(requests).toHaveLength(3);
    expect(await refusal(url, { subject: ["c-*"] })).toContain('has no subject "c-*"');
  });
});

describe("the server", () => {
  const BASIC = `Basic ${Buffer.from("key:s/cret").toString("base64")}`;

  test.each([
    ["key:s%2Fcret@", {}, BASIC],
    ["", { SCHEMA_REGISTRY_USER_INFO: "key:s/cret" }, BASIC],
    [":s%2Fcret@", {}, "Bearer s/cret"],
    ["", { SCHEMA_REGISTRY_TOKEN: "s/cret\n" }, "Bearer s/cret"],
  ])("gets the credentials %s %j, and no error repeats them", async (inUrl, env, authorization) => {
    const { url, requests } = await serving({}, (_, answer) => answer({ message: `${authorization} s/cret` }, 401));
    const message = await refusal(url.replace("//", `//${inUrl}`), { env });
    expect(requests[0].headers.authorization).toBe(authorization);
    expect(message).toMatch(/^http:\/\/127[\d.:]+: GET \/subjects was answered with 401 \(\w+ \*\*\* \*\*\*\)\. Set /);
  });

  test("a secret that breaks the URL is not shown", () => {
    const ways = [
      () => new SchemaServer("http://key:s/cret@127.0.0.1", {}, 1),
      () => new SchemaServer("http://key:1/cret@127.0.0.1", {}, 1),
      () => offeredByFiles(["key:s/cret@127.0.0.1"], { only: [], schemas: "schemas" }),
    ];
    for (const way of ways) expect(way).toThrow(/^(?!.*cret)(?:import: takes a URL|\*\*\*@)/);
  });

  test("is followed to its own address only, and asked again when it is busy", async () => {
    const other = await serving({});
    const away = await serving({}, (_, answer) => answer("", 302, { location: `${other.url}/subjects` }));
    expect(await refusal(away.url)).toContain(`is redirected to ${other.url}`);
    expect(other.requests).toEqual([]);
    const { url, requests } = await serving({ a: simple(1) }, ({ url: path }, answer) =>
      requests.length === 1
        ? answer("", 429, { "retry-after": "0" })
        : path.startsWith("/old/") && answer("", 308, { location: path.slice(4) }),
    );
    expect((await imported(`${url}/old/`)).added).toEqual(["a@1"]);
  });

  test("that is silent, hangs up or is something else gets a clear error", async () => {
    const silent = await serving({}, (_request, _answer, response) => response.write("["));
    expect(await refusal(silent.url, { timeoutMs: 30 })).toContain("did not answer GET /subjects within 0.03 s");
    const rude = await serving({}, ({ socket }) => socket.destroy());
    expect(await refusal(rude.url)).toContain("cannot be reached: other side closed");
    const page = await serving({}, (_, answer) => answer("<html>"));
    expect(await refusal(page.url)).toContain("was not answered as a Confluent-compatible schema registry does");
  });
});

test("local .proto and .avsc files are imported with what they use", async () => {
  const dir = folderWith({
    "in/shop/order-v2.proto": '\ufeffsyntax = "proto3";\r\nimport "pay/money.proto";\r\nmessage O { Money m = 1; }',
    "in/pay/money.proto": 'syntax = "proto3"; message Money { int32 a = 1; }',
    "in/refund.avsc": JSON.stringify(record("Refund", { unit: "Unit" })),
    "in/unit.avsc": JSON.stringify({ type: "enum", name: "Unit", symbols: ["EUR"] }),
  });
  const paths = ["shop/order-v2.proto", "refund.avsc", "unit.avsc"].map((name) => join(dir, "in", name));
  const run = () => carriedOut(dir, offeredByFiles(paths, { only: [], schemas: join(dir, "schemas") }));
  const { added, read } = await run();
  expect(added).toEqual(["order@2", "refund@1"]);
  expect([read("0a020802", "", "order"), read("00", "", "refund")]).toEqual([
    { "order@2": { m: { a: 2 } } },
    { "refund@1": { unit: "EUR" } },
  ]);
  expect(await run()).toMatchObject({ added: [], problems: [] });
});
