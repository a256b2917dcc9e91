import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { buildRegistry } from "../../../src/core/loading/build.ts";
import { sourceFromFiles } from "../../../src/core/loading/files.ts";
import { textOfBytes } from "../../../src/core/messages/byte-text.ts";
import { createConverter } from "../../../src/index.ts";
import { senderOf } from "../../original/support.ts";
import { dataOf, faultFor, springBatch } from "../support.ts";

const HEADER = "__value_schema_id";
const GUIDS = ["aaaaaaaa-0000-4000-8000-000000000001", "bbbbbbbb-0000-4000-8000-000000000003"];
const bytes = (hex, text = "") => Buffer.concat([Buffer.from(hex.replace(/[\s-]/g, ""), "hex"), Buffer.from(text)]);
const record = (...fields) => ({ type: "record", name: "R", fields: fields.map(([name, type]) => ({ name, type })) });
const PROTO = 'syntax = "proto3"; message Refund { int32 sum = 1; } message Box { message Order { int32 total = 1; } }';

function registryOf(more = {}) {
  const files = {
    "Order/type.json": { confluent: { ids: { 1: "1", 2: "2", 3: "3", 13: "3", [GUIDS[0]]: "1", [GUIDS[1]]: "3" } } },
    "Order/v1.avsc": record(["n", "int"]),
    "Order/v2.schema.json": { type: "object", required: ["count"] },
    "Order/v2.migration.json": [{ op: "rename", path: "/n", to: "count" }],
    "Order/v3.proto": PROTO,
    "Order/v3.migration.json": [{ op: "rename", path: "/count", to: "total" }],
    "Refund/type.json": { confluent: { ids: { 3: "1" } } },
    "Refund/v1.proto": PROTO,
    "Note/v1.schema.json": { type: "object" },
    ...more,
  };
  const texts = Object.entries(files).map(([file, each]) => [file, each.length > 20 ? each : JSON.stringify(each)]);
  const problems = [];
  return buildRegistry(sourceFromFiles(Object.fromEntries(texts), new Map(), problems), problems);
}

const shop = registryOf();

function read(body, { properties = {}, headers = {}, registry = shop, ...options } = {}) {
  const results = createConverter(registry, options).convert({ body, properties, headers });
  const shown = results.map((each) => (each.ok ? { [`${each.type}@${each.fromVersion}`]: each.data } : each.error));
  return shown.length === 1 ? shown[0] : shown;
}

describe("reading", () => {
  test.each([
    ["Avro", bytes("00 00000001 0e"), { "Order@1": { total: 7 } }],
    ["JSON", bytes("00 00000002", '{"count":7}'), { "Order@2": { total: 7 } }],
    ["a nested Protobuf message", bytes("00 00000003 04 02 00 0807"), { "Order@3": { total: 7 } }],
    ["the first Protobuf message", bytes("00 00000003 00 0807"), { "Refund@1": { sum: 7 } }],
    ["the same, spelled out", bytes("00 00000003 02 00 0807"), { "Refund@1": { sum: 7 } }],
    ["an empty message", bytes("00 00000003 00"), { "Refund@1": { sum: 0 } }],
    ["a compressed frame", gzipSync(bytes("00 00000001 0e")), { "Order@1": { total: 7 } }],
  ])("the id names the type and version of %s", (_name, body, expected) => expect(read(body)).toEqual(expected));

  test.each([
    [bytes(`01 ${GUIDS[0]}`), bytes("0e"), "Order@1"],
    [textOfBytes(bytes(`01 ${GUIDS[1]} 04 02 00`)), bytes("0807"), "Order@3"],
    [bytes("00 00000002"), bytes("", '{"count":7}'), "Order@2"],
  ])("the header can hold the frame (%#)", (header, body, name) => {
    expect(read(body, { headers: { [HEADER]: header } })).toEqual({ [name]: { total: 7 } });
  });

  test("each item of a batch has its own frame", () => {
    const body = springBatch([bytes("00 00000001 0e"), bytes("00 00000063 0e"), '{"total":1}']);
    const message = { properties: { type: "Order" }, headers: { springBatchFormat: "lengthHeader4" } };
    expect(read(body, message)).toMatchObject([
      { "Order@1": { total: 7 } },
      { code: "UNKNOWN_VERSION" },
      { "Order@3": { total: 1 } },
    ]);
  });

  test.each([
    [{ headers: { "x-schema-version": "3" } }, "AMBIGUOUS_VERSION"],
    [{ properties: { type: "Order@2" } }, "AMBIGUOUS_VERSION"],
    [{ tag: { version: "3" } }, "AMBIGUOUS_VERSION"],
    [{ properties: { type: "Refund" } }, "AMBIGUOUS_TYPE"],
  ])("fails when %j disagrees with the id", (message, code) => {
    expect(read(bytes("00 00000001 0e"), message)).toMatchObject({
      code,
      message: expect.stringContaining("The schema id 1 stands for Order@1, but a tag says"),
    });
  });

  test.each([
    ["00 00000063 0e", "UNKNOWN_VERSION", "schema id 99, which stands for no version"],
    ["00 00000003 02 02 0807", "UNKNOWN_VERSION", "at position [1] in the .proto"],
    ["00 00000003 01", "UNDECODABLE", "at byte 5: the message indexes are out of range"],
    ["00 00000003", "UNDECODABLE", "at byte 5: a number is cut short"],
    ["00 00000001 0e 00", "UNDECODABLE", "at byte 6"],
  ])("%s fails", (hex, code, part) => {
    expect(read(bytes(hex))).toMatchObject({
      code,
      message: expect.stringContaining(part),
      remedy: expect.any(String),
    });
  });

  test("an unknown id is parked, not forwarded", async () => {
    const { send } = await senderOf(shop, { unknownTypes: "forward" });
    expect(send({ body: bytes("00 00000063 0e") }).fault.code).toBe("UNKNOWN_VERSION");
  });

  test("with no registry, JSON is shown and the id of anything else is named", () => {
    expect(dataOf(bytes("00 00000063", '{"a":1}'))).toEqual({ a: 1 });
    expect(faultFor(bytes("00 00000063 0e")).message).toContain("schema id 99");
  });

  test("a damaged frame gives a result or a coded error with a remedy", () => {
    const converter = createConverter(shop);
    const tails = fc.sample(fc.tuple(fc.nat(4), fc.uint8Array({ maxLength: 8, max: 16 })), { seed: 19, numRuns: 600 });
    const outcomes = tails.map(([id, tail]) => {
      const [{ ok, error }] = converter.convert({ body: Buffer.of(0, 0, 0, 0, id + 1, ...tail) });
      return ok || (error.remedy && error.code);
    });
    expect(new Set(outcomes)).toEqual(new Set([true, "UNDECODABLE", "UNKNOWN_VERSION"]));
  });
});

describe("other bodies that start with a zero", () => {
  const note = { properties: { type: "Note" } };
  const utf32 = Buffer.from(Uint32Array.from('{"a":1}', (char) => char.codePointAt(0)).buffer).swap32();

  test.each([
    [Buffer.from('{"a":1}', "utf16le").swap16(), note],
    [Buffer.concat([bytes("0000feff"), utf32]), note],
    [utf32, { properties: { type: "Note", contentType: "application/json; charset=utf-32be" } }],
    [springBatch(['{"a":1}']), { ...note, headers: { springBatchFormat: "lengthHeader4" } }],
    [Buffer.from('{"a":1}'), { ...note, headers: { [HEADER]: bytes("00 00000063") } }],
  ])("JSON is read as ever (%#)", (body, message) => expect(read(body, message)).toEqual({ "Note@1": { a: 1 } }));

  // Without a frame, the id starts the list.
  const tally = (confluent) => ({
    registry: registryOf({
      "Tally/type.json": { confluent },
      "Tally/v1.avsc": record(["a", "int"], ["b", "int"], ["c", "int"], ["list", { type: "array", items: "int" }]),
    }),
    properties: { type: "Tally" },
  });
  const ids = { 1544: "1" };
  const both = bytes("00 00 00 06 08 02 04 06 00");
  const [framed, bare] = [
    { a: 1, b: 2, c: 3, list: [] },
    { a: 0, b: 0, c: 0, list: [4, 1, 2] },
  ];
  const twoWays = bytes("00 00 00 08 08 02 04 06 00");

  test("bare Avro is read where a frame is not, and the reverse", () => {
    expect(read(bytes("00 00 00 06 08 02 04 00"), tally({ ids }))).toEqual({ "Tally@1": bare });
    expect(read(both, tally({ ids }))).toEqual({ "Tally@1": framed });
    expect(read(bytes("00 00 00 02 08 00"), tally(undefined))).toEqual({ "Tally@1": { ...bare, list: [4] } });
  });

  test("a body that reads both ways fails until confluent.read decides", () => {
    const ids = { 2056: "1" };
    const remedy = 'Set confluent.read in Tally/type.json to "framed" or "bare".';
    expect(read(twoWays, tally({ ids }))).toMatchObject({ code: "UNDECODABLE", remedy });
    expect(read(twoWays, tally({ ids: { 99: "1" } }))).toMatchObject({ code: "UNDECODABLE", remedy });
    expect(read(twoWays, tally({ ids, read: "framed" }))).toEqual({ "Tally@1": framed });
    expect(read(twoWays, tally({ ids, read: "bare" }))).toEqual({ "Tally@1": { ...bare, list: [4, 1, 2, 3] } });
  });
});

describe("loading", () => {
  test.each([
    [{ 1: "1" }, "Order/type.json: confluent.ids.1: is an id of Note@1 too"],
    [{ 3: "1" }, "confluent.ids.3: is an id of Note@1 too"],
    [{ 9: "2" }, "Note/type.json: confluent.ids.9: Note has no version 2"],
    [{ "017": "1" }, "confluent.ids.017: expected an id such as 17"],
  ])("refuses the ids %j", (ids, message) => {
    expect(() => registryOf({ "Note/type.json": { confluent: { ids } } })).toThrow(message);
  });

  test("refuses one id for the same Protobuf message in two types", () => {
    const settings = { protobuf: { message: "Box.Order" }, confluent: { ids: { 3: "1" } } };
    expect(() => registryOf({ "Refund/type.json": settings })).toThrow("is an id of Order@3 too");
  });
});

describe("writing", () => {
  const only = (destination) => senderOf(shop, { destination: { types: ["Order"], ...destination } });
  const V3 = "04 02 00 0807";

  test("format: confluent writes the last id of the destination's version, and no header of the old one", async () => {
    const { send } = await only({ output: "plain", format: "confluent" });
    const { body, headers, properties } = send({ body: bytes("0e"), headers: { [HEADER]: bytes(`01 ${GUIDS[0]}`) } });
    expect(body).toEqual(bytes(`00 0000000d ${V3}`));
    expect(read(body, { headers, properties })).toEqual({ "Order@3": { total: 7 } });
    const pinned = await only({ output: "plain", format: "confluent", versions: { Order: "2" } });
    expect(pinned.send({ body: bytes("00 00000001 0e") }).body).toEqual(bytes("00 00000002", '{"count":7}'));
  });

  test("format: confluent is refused at start for a version with no id", () =>
    expect(senderOf(shop, { destination: { output: "plain", format: "confluent" } })).rejects.toThrow(
      "Note@1 has no schema id",
    ));

  test("output: original keeps the frame where it was, with the new id", async () => {
    const { send } = await only({});
    expect(gunzipSync(send({ body: gzipSync(bytes("00 00000001 0e")) }).body)).toEqual(bytes(`00 0000000d ${V3}`));
    expect(send({ body: bytes(`00 00000003 ${V3}`) }).body).toEqual(bytes(`00 00000003 ${V3}`));
    for (const as of [(header) => header, textOfBytes]) {
      const { body, headers } = send({ body: bytes("0e"), headers: { [HEADER]: as(bytes(`01 ${GUIDS[0]}`)) } });
      expect({ body, headers }).toEqual({
        body: bytes("0807"),
        headers: { [HEADER]: as(bytes(`01 ${GUIDS[1]} 04 02 00`)) },
      });
    }
  });

  test("output: original keeps the spelling of JSON's numbers, and fails for a version with no id", async () => {
    const registry = (ids) =>
      registryOf({
        "Note/type.json": { confluent: { ids } },
        "Note/v2.schema.json": {},
        "Note/v2.migration.json": [{ op: "rename", path: "/a", to: "b" }],
      });
    const sent = { body: bytes("00 00000007", '{"a":2.0}') };
    expect((await senderOf(registry({ 7: "1", 8: "2" }))).send(sent).body).toEqual(bytes("00 00000008", '{"b":2.0}'));
    expect((await senderOf(registry({ 7: "1" }))).send(sent).fault.code).toBe("PUBLISH_FAILED");
  });
});
