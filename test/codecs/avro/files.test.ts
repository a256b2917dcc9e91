import { readFileSync } from "node:fs";
import { deflateRawSync } from "node:zlib";
import { expect, test } from "vitest";
import { parseJson } from "../../../src/core/json/parse.ts";
import { createConverter, stringifyJson } from "../../../src/index.ts";
import { dataOf, faultFor, payloadsOf } from "../support.ts";
import { containerOf, hex, logical, recordOf, registryOf, senderFor } from "./support.ts";

const read = (path) => readFileSync(new URL(path, import.meta.url));
const FIXTURES = JSON.parse(read("fixtures.json"));
const fixture = (name) => Buffer.from(FIXTURES[name], "base64");
const NOTE = recordOf({ text: "string" }, "shop.Note");
const NOTES = containerOf(
  NOTE,
  [
    [2, hex("0261 02ff")],
    [0, hex("")],
    [1, hex("0263")],
  ],
  { owner: "x" },
);
const notes = registryOf({
  "Note/v1.avsc": { ...NOTE, doc: "This is no part of what is compared." },
  "Note/v2.avsc": recordOf({ body: "string", by: { is: ["null", "Author"], default: null } }, "shop.Note"),
  "Note/v2.migration.json": [{ op: "rename", path: "/text", to: "body" }],
  "author.avsc": recordOf({ name: "string" }, "Author"),
});
const convert = (registry, body, properties = {}) => createConverter(registry).convert({ body, properties });

test("what Apache Avro and fastavro wrote is read exactly", () => {
  const lines = String(read("../../../interop/formats/avro/samples.ndjson")).trim().split("\n");
  const registry = registryOf({ "Sample/v1.avsc": read("../../../interop/formats/avro/sample.avsc") });
  const byValue = (json) => stringifyJson(parseJson(json));
  expect(Object.keys(FIXTURES)).toHaveLength(19);
  for (const name of Object.keys(FIXTURES)) {
    const results = convert(registry, fixture(name), /bare|blocking/.test(name) ? { type: "Sample" } : {});
    const expected = name.includes("file") ? lines : [lines[name.at(-1)]];
    expect(
      results.map(({ data, error }) => error ?? byValue(stringifyJson(data))),
      name,
    ).toEqual(expected.map(byValue));
  }
});

test("each record is a message that stands alone, and fails alone", () => {
  expect(convert(notes, NOTES)).toMatchObject([
    { type: "Note", fromVersion: "1", data: { body: "a" } },
    { error: { code: "UNDECODABLE", path: "/text" } },
    { data: { body: "c" } },
  ]);
  const items = payloadsOf(NOTES, { properties: { messageId: "m" } }).map(({ message }) => message);
  expect(items.map(({ properties }) => properties.messageId)).toEqual(["m", "m#2", "m#3"]);
  expect(items.flatMap(({ body }) => convert(notes, body))).toEqual(convert(notes, NOTES));
  expect(dataOf(items[2].body)).toEqual({ text: "c" });
});

test("output: original writes a file of the new schema, with its shared names and the metadata", async () => {
  const send = await senderFor(notes, { output: "original" });
  const [{ body }] = send(NOTES);
  expect(dataOf(body)).toEqual({ body: "a", by: null });
  expect(convert(notes, body)).toMatchObject([{ fromVersion: "2" }]);
  expect(body.includes("\x0aowner\x02x")).toBe(true);
});

test("a file needs a version with its very schema, unless the type has no .avsc", () => {
  const at = (unit) => recordOf({ at: logical("long", `timestamp-${unit}`) }, "Event");
  const file = containerOf(at("micros"), [[1, hex("02")]]);
  expect(convert(registryOf({ "Event/v1.avsc": at("millis") }), file)[0].error).toMatchObject({
    code: "UNKNOWN_VERSION",
    message: expect.stringContaining("differs from Event@1 in its logical types"),
  });
  const data = { at: "1970-01-01T00:00:00.000001Z" };
  const both = registryOf({ "Event/v1.avsc": at("millis"), "Event/v2.avsc": at("micros") });
  expect(convert(both, file)).toMatchObject([{ fromVersion: "2", data }]);
  expect(convert(both, file, { type: "Event@1" })[0].error.message).toContain("schema of Event@2");
  const plain = registryOf({ "Other/v1.schema.json": { required: ["at"] } });
  expect(convert(plain, file, { fileName: "Other.1.avro" })).toMatchObject([{ type: "Other", data }]);
  expect(convert(plain, file)[0].error).toMatchObject({ code: "UNKNOWN_TYPE", type: "Event" });
});

const flipped = (bytes, at) => Buffer.from(bytes.map((byte, index) => (index === bytes.length + at ? byte ^ 1 : byte)));
const packed = (codec, bytes) => containerOf("bytes", [[1, bytes]], { "avro.codec": codec });

test.each([
  ["cut short", NOTES.subarray(0, -1), /needs 16 bytes/],
  ["cut in its header", NOTES.subarray(0, 30), /as an Avro file at byte/],
  ["with a wrong marker", flipped(NOTES, -1), /sync marker/],
  ["with a wrong count", containerOf(NOTE, [[1, hex("0261 0262")]]), /left over/],
  ["with no records", containerOf(NOTE, []), /no records/],
  ["with a bad schema", containerOf("Nope", []), /schema in the Avro file cannot be read/],
  ["in bzip2", packed("bzip2", hex("00")), /compressed with "bzip2"/],
  ["with a wrong Snappy checksum", flipped(fixture("java file-snappy"), -17), /checksum is wrong/],
  ["with a wrong Zstandard checksum", flipped(fixture("java file-zstandard22"), -17), /checksum is wrong/],
])("a file %s fails whole", (_name, body, words) => {
  expect(faultFor(body)).toMatchObject({ code: "UNDECODABLE", message: expect.stringMatching(words) });
});

test.each([
  ["batchItems", containerOf("null", [[2 ** 31 - 1, hex("")]]), {}],
  ["expandedBytes", packed("deflate", deflateRawSync(Buffer.alloc(5000))), { expandedBytes: 1000 }],
  ["expandedBytes", fixture("java file-snappy"), { expandedBytes: 100 }],
  ["expandedBytes", packed("zstandard", hex("28b52ffd 00 f8 030010 00")), { expandedBytes: 1000 }],
  ["expandedBytes", NOTES, { expandedBytes: 200 }],
])("limits.%s holds for file %#", (name, body, limits) => {
  expect(faultFor(body, { limits })).toMatchObject({ code: "LIMIT_EXCEEDED", remedy: expect.stringContaining(name) });
});

test("a file's schema cannot make much of no bytes, or put code into its reader", () => {
  let schema = recordOf({}, "R0");
  for (let level = 1; level < 40; level++) schema = recordOf({ a: schema, b: schema.name }, `R${level}`);
  expect(faultFor(containerOf(schema, [[1, hex("")]])).code).toBe("LIMIT_EXCEEDED");
  const name = '"}; throw 1; `\\\u2028*/';
  expect(dataOf(containerOf(recordOf({ [name]: "int" }), [[1, hex("02")]]))).toEqual({ [name]: 1 });
});

test("a field can name the type of each record, where the file's schema is no version's", () => {
  const registry = registryOf({ "a/v1.schema.json": {}, "c/v1.schema.json": {} });
  const results = createConverter(registry, { tag: { typePath: "/text" } }).convert({ body: NOTES });
  expect(results.map(({ type, error }) => type ?? error.code)).toEqual(["a", "UNDECODABLE", "c"]);
});
