import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { createConverter } from "../../../src/index.ts";
import { faultFor, springBatch } from "../support.ts";
import { hex, logical, recordOf, registryOf, senderFor, singleObject } from "./support.ts";

const ORDERS = {
  "shop.Order/v1.avsc": recordOf({ id: "long", who: "string" }, "shop.OrderPlaced"),
  "shop.Order/v2.avsc": recordOf({ id: "long", customer: "string", n: { is: "int", default: 1 } }, "shop.OrderPlaced"),
  "shop.Order/v2.migration.json": [{ op: "rename", path: "/who", to: "customer" }],
};
const registry = registryOf(ORDERS);
const OLD = singleObject(registry, "shop.Order@1", { id: 7, who: "a" });
const NEW = singleObject(registry, "shop.Order@2", { id: 7, customer: "a" });
const [OLD_BARE, NEW_BARE] = [hex("0e 02 61"), hex("0e 02 61 02")];
const convert = (from, body, properties = {}, headers = {}) =>
  createConverter(from).convert({ body, properties, headers })[0];

test("a fingerprint names the type and version, also when compressed or in a batch", () => {
  const converted = { type: "shop.Order", fromVersion: "1", data: { id: 7, customer: "a" } };
  expect(convert(registry, OLD)).toMatchObject(converted);
  expect(convert(registry, gzipSync(OLD))).toMatchObject(converted);
  expect(convert(registry, springBatch([OLD, NEW]), {}, { springBatchFormat: "lengthHeader4" })).toMatchObject(
    converted,
  );
  expect(convert(registry, OLD, { type: "shop.Order@2" }).error.message).toMatch(
    /schema of shop.Order@1, not of shop.Order@2/,
  );
});

test("an unknown fingerprint is an unknown version, with or without a type", () => {
  const body = Buffer.concat([hex("c301 0100000000000000"), OLD_BARE]);
  for (const properties of [{}, { type: "shop.Order" }]) {
    expect(convert(registry, body, properties).error).toMatchObject({
      code: "UNKNOWN_VERSION",
      message: expect.stringContaining("0100000000000000 (1)"),
    });
  }
  expect(faultFor(body).remedy).toContain("--schemas");
});

test("versions that share a fingerprint must agree on the data, or be told apart", () => {
  const shared = registryOf({
    "T/v1.avsc": recordOf({ at: logical("long", "timestamp-millis") }),
    "T/v2.avsc": recordOf({ at: logical("long", "timestamp-micros") }),
  });
  const [zero, one] = ["00", "01"].map((second) => singleObject(shared, "T@1", { at: `1970-01-01T00:00:${second}Z` }));
  expect(convert(shared, zero).data).toEqual({ at: "1970-01-01T00:00:00Z" });
  expect(convert(shared, one).error.code).toBe("AMBIGUOUS_VERSION");
  expect(convert(shared, one, {}, { "x-schema-version": "2" }).data).toEqual({ at: "1970-01-01T00:00:00.001Z" });
  expect(convert(shared, one, { fileName: "T@1.avro" }).data).toEqual({ at: "1970-01-01T00:00:01Z" });
});

test("a bare body finds its version by what it fits", () => {
  const properties = { type: "shop.Order", contentType: "avro/binary" };
  expect([OLD_BARE, NEW_BARE].map((body) => convert(registry, body, properties).fromVersion)).toEqual(["1", "2"]);
});

test("a bare body may start with the mark of a single object or of a file", async () => {
  const send = await senderFor(registry, { output: "original" });
  const body = singleObject(registry, "shop.Order@1", { id: -98, who: "a long name" }).subarray(10);
  expect(send(body, { type: "shop.Order" })[0].body).toEqual(Buffer.concat([body, hex("02")]));
  const numbers = registryOf({ "T/v1.avsc": recordOf({ a: "int", b: "int", c: "int", d: "int" }) });
  expect(convert(numbers, Buffer.from("Obj\x01"), { type: "T" }).data).toEqual({ a: -40, b: 49, c: 53, d: -1 });
});

test("a body that fits both readings fails until avro.read decides", () => {
  // With this name the fingerprint ends in 0x12, which in a bare value gives c the nine bytes that follow.
  const schema = recordOf({ a: "int", b: { type: "fixed", name: "F", size: 7 }, c: "bytes" }, "R238");
  const reading = (read) => registryOf({ "T/v1.avsc": schema, "T/type.json": { avro: { read } } });
  const data = { a: 1, b: "AAAAAAAAAA==", c: "" };
  const body = singleObject(reading(), "T@1", data);
  expect(convert(reading(), body).error.remedy).toContain("avro.read");
  expect(convert(reading("single-object"), body).data).toEqual(data);
  expect(convert(reading("bare"), body).data).toMatchObject({ a: -98, c: "AgAAAAAAAAAA" });
});

test("output: original keeps the framing, and avro.write chooses it for a format", async () => {
  const original = await senderFor(registry, { output: "original" });
  expect(original(OLD)[0].body).toEqual(NEW);
  expect(original(OLD_BARE, { type: "shop.Order@1" })[0].body).toEqual(NEW_BARE);
  const bare = await senderFor(registry, { format: "avro" });
  expect(bare(OLD)[0]).toMatchObject({ body: NEW_BARE, properties: { contentType: "avro/binary" } });
  const framed = registryOf({ ...ORDERS, "shop.Order/type.json": { avro: { write: "single-object" } } });
  const single = await senderFor(framed, { format: "avro" });
  expect(single(Buffer.from('{"id":7,"who":"a"}'), { type: "shop.Order@1" })[0].body).toEqual(NEW);
});

test("a destination in Avro needs an .avsc at its version", async () => {
  const mixed = registryOf({ ...ORDERS, "shop.Order/v3.schema.json": { type: "object" } });
  await expect(senderFor(mixed, { format: "avro" })).rejects.toThrow(/shop.Order@3 has no .avsc/);
  const pinned = await senderFor(mixed, { format: "avro", versions: { "shop.Order": "2" } });
  expect(pinned(OLD)[0].body).toEqual(NEW_BARE);
});

test("Spring's content type names the type and version, and is restated", async () => {
  const contentType = "application/vnd.orderplaced.v1+avro";
  const restated = "application/vnd.orderplaced.v2+avro";
  const original = await senderFor(registry, { output: "original" });
  expect(original(OLD_BARE, { contentType }, { contentType })[0]).toMatchObject({
    body: NEW_BARE,
    properties: { contentType: restated },
    headers: { contentType: restated },
  });
  const embedded = (type, body) =>
    Buffer.concat([Buffer.from(`\xff\x01\x0bcontentType\0\0\0\x25"${type}"`, "latin1"), body]);
  expect(original(embedded(contentType, OLD_BARE))[0].body).toEqual(embedded(restated, NEW_BARE));
  const plain = await senderFor(registry, {});
  expect(plain(OLD_BARE, { contentType }, { contentType })[0].headers).not.toHaveProperty("contentType");
  expect(convert(registry, NEW_BARE, { contentType }, { "x-schema-version": "2" }).error.code).toBe(
    "AMBIGUOUS_VERSION",
  );
  expect(convert(registry, OLD_BARE, { contentType: contentType.replace("v1", "v9") }).error.code).toBe(
    "UNKNOWN_VERSION",
  );
});

test("a bare body that starts like text, compression or Java is still Avro", async () => {
  const start = { type: "fixed", name: "Start", size: 4 };
  const send = await senderFor(
    registryOf({ "T/v1.avsc": recordOf({ start }), "T/v2.avsc": recordOf({ start, n: { is: "int", default: 1 } }) }),
    { output: "original" },
  );
  for (const bytes of [
    "fffe8000",
    "efbbbf80",
    "1f8b0800",
    "789c0102",
    "7b220000",
    "aced0006",
    "61006200",
    "28b52ffd",
  ]) {
    const [sent] = send(hex(bytes), { type: "T@1", contentType: "avro/binary" });
    expect(sent.body ?? sent, bytes).toEqual(hex(`${bytes}02`));
  }
});

test("Avro inside a CloudEvent is migrated in place", async () => {
  const send = await senderFor(registry, { output: "original" });
  const event = { specversion: "1.0", id: "1", source: "s", type: "shop.Order", datacontenttype: "application/avro" };
  for (const [before, after] of [
    [OLD, NEW],
    [OLD_BARE, NEW_BARE],
  ]) {
    const body = Buffer.from(JSON.stringify({ ...event, data_base64: before.toString("base64") }));
    const [sent] = send(body, { contentType: "application/cloudevents+json" });
    expect(sent.body ? JSON.parse(sent.body) : sent).toMatchObject({ data_base64: after.toString("base64") });
  }
});

test("a sensitive field is masked in an error", () => {
  const secret = registryOf({ "T/v1.avsc": recordOf({ born: { is: logical("int", "date"), "x-sensitive": true } }) });
  const { error } = convert(secret, hex("fe ff ff ff 0f"), { type: "T" });
  expect(error).toMatchObject({ code: "UNDECODABLE", path: "/born" });
  expect(JSON.stringify(error)).not.toContain("2147483647");
});
