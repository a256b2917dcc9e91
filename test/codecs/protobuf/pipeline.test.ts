import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { createConverter } from "../../../src/index.ts";
import { senderOf } from "../../original/support.ts";
import { springBatch } from "../support.ts";
import { field, hex, importing, PROTOBUF, proto3, registryOf } from "./support.ts";

const FILES = {
  "Order/v1.proto": proto3(
    "package shop.v1; message Order { string id = 1; S status = 2; enum S { NEW = 0; PAID = 1; } }",
  ),
  "Order/v2.proto": proto3("package shop.v2; message Order { string id = 1; reserved 2; string state = 3; }"),
  "Order/v2.migration.json": [{ op: "rename", path: "/status", to: "state" }],
};
const registry = registryOf(FILES);
const V1 = Buffer.concat([field(1, "a"), hex("1001")]);
const V2 = Buffer.concat([field(1, "a"), field(3, "PAID")]);
const DATA = { id: "a", state: "PAID" };
const AT_1 = { contentType: PROTOBUF, type: "Order@1" };

const anyOf = (name, bytes) => Buffer.concat([field(1, `type.googleapis.com/${name}`), field(2, bytes)]);
const convert = (body, properties, among = registry, options = {}) =>
  createConverter(among, options).convert({ body, properties: { contentType: PROTOBUF, ...properties } })[0];
const sender = async (destination, among = registry) => (await senderOf(among, { destination })).send;
const AS_PROTOBUF = { output: "plain", format: "protobuf" };

describe("unknown fields", () => {
  const body = Buffer.concat([V1, hex("7807")]);

  test("go through the steps into Protobuf, and show in JSON", async () => {
    const sent = (await sender(AS_PROTOBUF))({ body, properties: AT_1 });
    expect(sent.body).toEqual(Buffer.concat([V2, hex("7807")]));
    expect(sent.properties.contentType).toBe(PROTOBUF);
    expect(convert(body, AT_1).data).toEqual({ ...DATA, $unknown: "eAc=" });
  });

  test("fail where the new version gives their number a meaning, unless they are pruned", async () => {
    const message = { body: Buffer.concat([V1, field(3, "x")]), properties: AT_1 };
    const { fault } = (await sender(AS_PROTOBUF))(message);
    expect(fault).toMatchObject({ code: "PUBLISH_FAILED", path: "/$unknown" });
    const steps = [...FILES["Order/v2.migration.json"], { op: "prune" }];
    const pruning = registryOf({ ...FILES, "Order/v2.migration.json": steps });
    expect((await sender(AS_PROTOBUF, pruning))(message).body).toEqual(V2);
  });
});

describe("a message that states no version", () => {
  test("is of the one that knows all its fields", () => {
    expect(convert(V1, { type: "Order" })).toMatchObject({ fromVersion: "1", data: DATA });
    expect(convert(V2, { type: "Order" })).toMatchObject({ fromVersion: "2", data: DATA });
  });

  test("fails when the versions that do give different results", () => {
    expect(convert(field(1, "a"), { type: "Order" }).error.code).toBe("AMBIGUOUS_VERSION");
  });
});

describe("a body that names its message", () => {
  test.each(["proto=shop.v1.Order", 'charset=utf-8; messageType="shop.v1.Order"'])("by %s", (parameter) => {
    const contentType = `${PROTOBUF}; ${parameter}`;
    expect(convert(field(1, "a"), { contentType })).toMatchObject({ fromVersion: "1", data: { state: "NEW" } });
  });

  test("is not read as another", () => {
    const named = (name, type) => convert(field(1, "a"), { contentType: `${PROTOBUF}; proto=${name}`, type }).error;
    expect(named("shop.v1.Order", "Order@2").code).toBe("UNDECODABLE");
    expect(named("shop.Refund", "Order@2").code).toBe("UNDECODABLE");
    expect(named("shop.Refund", undefined).code).toBe("UNKNOWN_TYPE");
  });

  test.each([{}, { type: "Order" }, { type: "google.protobuf.Any" }])("by being an Any, with %j", (properties) => {
    expect(convert(anyOf("shop.v1.Order", V1), properties)).toMatchObject({ fromVersion: "1", data: DATA });
  });

  test("is not taken for an Any because it begins with another type's URL", () => {
    const links = registryOf({ ...FILES, "Link/v1.proto": proto3("message Link { string url = 1; bytes b = 2; }") });
    expect(convert(anyOf("shop.v1.Order", V1), { type: "Link" }, links).data.url).toMatch("shop.v1.Order");
  });
});

describe("output: original", () => {
  test("renames the message in the content type, and compresses again", async () => {
    const properties = { contentType: `${PROTOBUF}; proto=shop.v1.Order`, contentEncoding: "gzip" };
    const headers = { contentType: properties.contentType };
    const sent = (await sender({}))({ body: gzipSync(V1), properties, headers });
    expect(gunzipSync(sent.body)).toEqual(V2);
    expect(sent.properties.contentType).toBe(`${PROTOBUF}; proto=shop.v2.Order`);
    expect(sent.headers.contentType).toBe(sent.properties.contentType);
  });

  test("puts an Any around it again", async () => {
    const sent = (await sender({}))({ body: anyOf("shop.v1.Order", V1), properties: { contentType: PROTOBUF } });
    expect(sent.body).toEqual(anyOf("shop.v2.Order", V2));
  });

  test("keeps the bytes of a message that needs no change", async () => {
    const body = Buffer.concat([field(3, "PAID"), field(1, "a")]);
    expect((await sender({}))({ body, properties: { ...AT_1, type: "Order@2" } }).body).toEqual(body);
  });

  test("writes the payload of a CloudEvent", async () => {
    const event = { specversion: "1.0", id: "1", source: "s", type: "Order@1", datacontenttype: PROTOBUF };
    const sent = (await sender({}))({
      body: { ...event, data_base64: V1.toString("base64") },
      properties: { contentType: "application/cloudevents+json" },
    });
    expect(JSON.parse(sent.body)).toMatchObject({ type: "Order@2", data_base64: V2.toString("base64") });
  });
});

test("writes an older version for a destination that is pinned to it", async () => {
  const send = await sender({ ...AS_PROTOBUF, versions: { Order: "1" } });
  expect(send({ body: V2, properties: { ...AT_1, type: "Order@2" } }).body).toEqual(V1);
});

test("reads an empty body, a file, and the items of a batch", () => {
  expect(convert(hex(""), AT_1).data).toEqual({ id: "", state: "NEW" });
  expect(convert(V1, { contentType: undefined, fileName: "Order@1.pb" }).data).toEqual(DATA);
  const body = springBatch([V1, hex("0a05"), hex("")]);
  const results = createConverter(registry).convert({
    body,
    properties: AT_1,
    headers: { springBatchFormat: "lengthHeader4" },
  });
  expect(results.map(({ ok }) => ok)).toEqual([true, false, true]);
});

test("takes a JSON body at a .proto version", async () => {
  const send = await sender(AS_PROTOBUF);
  const properties = { contentType: "application/json", type: "Order@1" };
  expect(send({ body: { id: "a", status: "PAID" }, properties }).body).toEqual(V2);
  expect(send({ body: { id: "a", status: "LOST" }, properties }).fault.code).toBe("INVALID");
  expect(send({ body: { Id: "a" }, properties }).fault).toMatchObject({ code: "PUBLISH_FAILED", path: "/Id" });
});

test("takes no key of the data for a framework's tag", async () => {
  const text = proto3(`${importing("any")} import "Order/v1.proto";
    message Box { google.protobuf.Any item = 1; map<string, string> labels = 2; }`);
  const boxes = registryOf({
    ...FILES,
    "Order/type.json": { aliases: ["shop.v1.Order@1", "shop.v2.Order@2"] },
    "Box/v1.proto": text,
    "Box/v2.proto": text,
    "Box/v2.migration.json": [{ op: "prune" }],
  });
  const body = Buffer.concat([field(1, anyOf("shop.v1.Order", V1)), field(2, field(1, "$type"), field(2, "x"))]);
  const properties = { contentType: `${PROTOBUF}; proto=Box`, type: "Box@1" };
  expect(convert(body, properties, boxes).data).toEqual({
    item: { "@type": "type.googleapis.com/shop.v1.Order", id: "a", status: "PAID" },
    labels: { $type: "x" },
  });
  expect((await sender({}, boxes))({ body, properties }).body).toEqual(body);
});
