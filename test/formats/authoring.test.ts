import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createConverter } from "../../src/core/converter.ts";
import { loadRegistry, loadWithFiles } from "../../src/core/loading/load.ts";
import { checkRegistry } from "../../src/tooling/check/check.ts";
import { folderWith, writeFiles } from "../support/folders.ts";
import { printedBy } from "../support/in-process.ts";
import { AVRO_ORDER, MONEY, ORDER, registryOf, shopFiles, writerFor } from "./shop.ts";

const proto = (fields) => `syntax = "proto3";\nmessage T { ${fields} }\n`;
const avsc = (fields) => ({
  type: "record",
  name: "T",
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const under = (files) => Object.fromEntries(Object.entries(files).map(([name, text]) => [`schemas/T/${name}`, text]));
const problemsIn = ({ findings }) =>
  findings
    .filter(({ severity, kind }) => severity !== "note" && kind !== "ambiguous")
    .map(({ severity, message }) => `${severity}: ${message}`);
const checked = async (files) => problemsIn(await checkRegistry(await registryOf(under(files))));

test("check sends what a reader would give, and no more", async () => {
  const strict = {
    required: ["id", "tags"],
    not: { required: ["card", "iban"] },
    properties: { id: { type: "string" } },
  };
  const fields = "string id = 1; repeated string tags = 2; oneof pay { string card = 3; string iban = 4; }";
  const files = { "v1.proto": proto(fields), "v2.schema.json": strict, "v2.migration.json": [] };
  expect(await checked(files)).toEqual([]);
  expect(await checked({ ...files, "v1.proto": proto(fields.replace("string id", "optional string id")) })).toEqual([
    expect.stringMatching(/^error: .*\/id/),
  ]);
});

test("check finds something to send for every kind of required field", async () => {
  const logical = (type, logicalType, more) => ({ type, logicalType, ...more });
  const fields = {
    bytes: "bytes",
    fixed: { type: "fixed", name: "F", size: 16 },
    float: "float",
    decimal: logical("bytes", "decimal", { precision: 6, scale: 2 }),
    uuid: logical("string", "uuid"),
    date: logical("int", "date"),
    time: logical("int", "time-millis"),
    at: logical("long", "timestamp-nanos"),
    local: logical("long", "local-timestamp-micros"),
    span: logical("fixed", "duration", { name: "D", size: 12 }),
    either: ["int", "long"],
  };
  expect(await checked({ "v1.avsc": avsc(fields), "v2.schema.json": { required: ["other"] } })).toEqual([
    expect.stringMatching(/^error: .*other/),
  ]);
});

test("check reports a result that the target's format cannot write", async () => {
  const v1 = proto("string id = 1; string old = 2; double price = 3; string a = 4; string b = 5;");
  const to = (fields, steps = []) =>
    checked({ "v1.proto": v1, "v2.proto": proto(`string id = 1; ${fields}`), "v2.migration.json": steps });
  const rest = "string a = 4; string b = 5;";
  expect(await to(`double price = 3; ${rest}`)).toContainEqual(
    expect.stringMatching(/^error: \/old cannot be written as Protobuf/),
  );
  expect(await to(`double price = 3; ${rest}`, [{ op: "remove", path: "/old" }])).toEqual([]);
  expect(await to(`string old = 2; float price = 3; ${rest}`)).toEqual([
    expect.stringMatching(/^error: \/price cannot be written/),
  ]);
  expect(await to(`string old = 2; double price = 3; oneof x { ${rest} }`)).toEqual([
    expect.stringMatching(/^error: .*oneof/),
  ]);

  const open = { "v1.schema.json": { type: "object" }, "v2.proto": proto("") };
  expect(await checked(open)).toEqual([expect.stringMatching(/^warning: \/extra cannot be written/)]);
});

test("check runs example files in each format, and sees a new number in a released version", async () => {
  const dir = folderWith(shopFiles());
  const schemas = join(dir, "schemas");
  const { registry, files } = await loadWithFiles(schemas);
  const write = writerFor(registry);
  const data = { id: "a", qty: 1, status: "PAID", card: "c" };
  const examples = {
    "v1.xml": ["xml", "1"],
    "v1-b.msgpack": ["msgpack", "1"],
    "v2.avro": ["avro", "2"],
    "v3.pb": ["protobuf", "3"],
    "v3-b.bin": ["protobuf", "3"],
  };
  for (const [name, [format, version]] of Object.entries(examples)) {
    const file = `schemas/shop.Order/examples/${name}`;
    writeFiles(dir, { [file]: write(format, version, data).body, [file.replace(/\w+$/, "expected.json")]: { data } });
  }
  const released = { name: "main", files };
  const report = await checkRegistry(registry, { dir: schemas, released });
  expect([problemsIn(report), report.checked.examples]).toEqual([[], 5]);

  writeFiles(dir, {
    "schemas/common/money.proto": MONEY.replace("cents = 1", "cents = 3"),
    "schemas/shop.Order/v2.avsc": { ...AVRO_ORDER, fields: AVRO_ORDER.fields.toReversed() },
  });
  expect(problemsIn(await checkRegistry(await loadRegistry(schemas), { released }))).toEqual([
    expect.stringContaining("edited since: /id: the position was 1, and is now 4"),
    expect.stringContaining("edited since: /total/cents: the field number was 1, and is now 3"),
  ]);
});

test("diff says when the same data has other bytes", async () => {
  const colour = (...symbols) => ({ type: "enum", name: "C", symbols });
  const cents = (scale) => ({ type: "bytes", logicalType: "decimal", precision: 9, scale });
  const cases = [
    [proto("int32 a = 1; T next = 2;"), proto("int64 a = 1; T next = 2; string b = 3;"), []],
    [proto("int32 a = 1;"), proto("sint32 a = 1;"), ["/a was written as int32, and now as sint32"]],
    [proto("string a = 1;"), proto("string b = 1;"), [" field number 1 was a, and is now b"]],
    [
      proto("enum E { A = 0; B = 1; } repeated E e = 1;"),
      proto("enum E { A = 0; B = 2; } repeated E e = 1;"),
      ["/e/* the number of B was 1, and is now 2"],
    ],
    [avsc({ c: colour("A") }), avsc({ c: colour("A", "B") }), []],
    [avsc({ a: "int" }), avsc({ a: "int", b: "int" }), [" b is now written at position 2"]],
    [
      avsc({ a: cents(2) }),
      avsc({ a: cents(3) }),
      ["/a was written as decimal of scale 2 in bytes, and now as decimal of scale 3 in bytes"],
    ],
    [
      avsc({ a: ["null", "int"] }),
      avsc({ a: ["int", "null"] }),
      ["/a the position of null was 1, and is now 2", "/a the position of int was 2, and is now 1"],
    ],
    [avsc({ a: "int" }), proto("int32 a = 1;"), [" was written as Avro, and now as Protobuf"]],
  ];
  for (const [before, after, changes] of cases) {
    const [older, newer] = [before, after].map((each, at) => `${at}.${typeof each === "string" ? "proto" : "avsc"}`);
    const { wireChanges } = JSON.parse(
      await printedBy(["diff", older, newer, "--json"], folderWith({ [older]: before, [newer]: after })),
    );
    expect(wireChanges.map(({ path, message }) => `${path} ${message}`)).toEqual(changes);
  }

  const dir = folderWith(shopFiles({ "schemas/next.proto": ORDER.replace("qty = 2", "qty = 9") }));
  expect(await printedBy(["diff", "schemas/shop.Order/v3.proto", "schemas/next.proto"], dir)).toMatch(
    /^No change in what is accepted.*Same bytes: no.*\/qty: the field number was 2, and is now 9\n$/s,
  );
  expect(await printedBy(["describe", "shop.Order"], dir)).toContain("schema: shop.Order/v3.proto");
});

test("draft leads from one language to another", async () => {
  const drafted = async (files) =>
    JSON.parse(await printedBy(["draft", "T", "--dry-run", "--json"], folderWith(under(files)))).steps;
  const numbers = { "v1.avsc": avsc({ a: "long", b: "int" }), "v2.proto": proto("int64 a = 1; int64 b = 2;") };
  expect(await drafted(numbers)).toEqual([]);
  expect(await drafted({ ...numbers, "v2.proto": proto("int32 a = 1; int32 b = 2;") })).toMatchObject([{ path: "/a" }]);
  const symbols = avsc({ status: { type: "enum", name: "S", symbols: ["NEW", "PAID"] } });
  expect(await drafted({ "v1.avsc": symbols, "v2.proto": proto("string status = 1;") })).toEqual([]);
  expect(
    await drafted({
      "v1.proto": proto("enum S { NEW = 0; PAID = 1; } S status = 1;"),
      "v2.avsc": avsc({ status: "string" }),
    }),
  ).toEqual([]);
  expect(
    await drafted({
      "v1.avsc": symbols,
      "v2.proto": proto("enum S { S_UNSPECIFIED = 0; S_NEW = 1; S_PAID = 2; } S status = 1;"),
    }),
  ).toMatchObject([{ op: "mapValues", values: { NEW: "S_NEW", PAID: "S_PAID" } }]);
  expect(await drafted({ "v1.proto": proto("int32 status = 1;"), "v2.avsc": symbols })).toMatchObject([
    { op: "enumToString", values: ["NEW", "PAID"] },
  ]);
});

test("a generated model keeps long numbers, nanoseconds, bytes and unknown fields", async () => {
  const fields = "int64 id = 1; uint64 n = 2; bytes raw = 3; google.protobuf.Timestamp at = 4;";
  const dir = folderWith(
    under({ "v1.proto": proto(fields).replace("message", 'import "google/protobuf/timestamp.proto"; message') }),
  );
  const cents = { type: "bytes", logicalType: "decimal", precision: 30, scale: 2 };
  writeFiles(dir, { "schemas/A/v1.avsc": avsc({ serial: "long", price: cents }) });
  await printedBy(["codegen", "--models"], dir);
  const registry = await loadRegistry(join(dir, "schemas"));
  const sent =
    '{"id":-9223372036854775808,"n":18446744073709551615,"raw":"AP8=","at":"2024-01-02T03:04:05.123456789Z"}';
  const [{ data }] = createConverter(registry).convert({ body: sent, properties: { type: "T" } });
  const write = writerFor(registry, "T");
  const known = write("protobuf", "1", data);
  const message = { ...known, body: Buffer.concat([known.body, Buffer.of(0x48, 1)]) };
  const [result] = createConverter(registry).convert(message);
  expect(result.object).toMatchObject({ id: -(2n ** 63n), at: expect.any(Date) });
  expect(result.data).toMatchObject({ at: "2024-01-02T03:04:05.123456789Z", $unknown: "SAE=" });
  expect(write("protobuf", "1", result.data).body).toEqual(message.body);
  expect(readFileSync(join(dir, "schemas/generated.ts"), "utf8")).toMatch(
    /readonly serial: bigint;\s+readonly price: Decimal;.*readonly n\?: number \| Decimal \| bigint;/s,
  );
});

test("a schema under a wrong name is told its right one", async () => {
  await expect(registryOf(under({ "v1.proto": proto(""), "order-v2.avsc": avsc({}) }))).rejects.toThrow(
    "name it v2.avsc",
  );
  const shared = { "v1.avsc": avsc({ m: "Money" }), "cash.avsc": { type: "fixed", name: "Money", size: 1 } };
  expect((await registryOf(under(shared))).warnings).toEqual([]);
});
