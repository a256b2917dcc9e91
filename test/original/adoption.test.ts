import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { loadConfig } from "../../src/config/config.ts";
import { createConverter, createRegistry, defineType } from "../../src/index.ts";
import { messageOf } from "../conventions/shop.ts";
import { project } from "../support/fleet.ts";
import { ndjson, record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { orderFiles, orderType, senderOf, sentPartOf } from "./support.ts";

const ORIGINAL = { destinations: [{ transport: "folder", path: "out", output: "original" }] };

describe("unknownTypes: forward", () => {
  const forwarding = (destination = {}) =>
    senderOf([orderType()], { unknownTypes: "forward", destination: { output: "plain", ...destination } });

  test.each([
    { body: '{ "n": 1.50 }', properties: { type: "Other", priority: 3 }, headers: { "x-death": [{ count: 1 }] } },
    { body: "[1]" },
    { body: Buffer.from([0x80, 4, 0x95]), headers: { task: "tasks.other", id: "1" } },
    { body: { pattern: "other", data: {} } },
  ])("sends %j on untouched", async (message) => {
    expect(sentPartOf((await forwarding()).send(message))).toEqual(messageOf(message));
  });

  test.each([
    ["UNKNOWN_VERSION", { body: {}, properties: { type: "shop.Order@9" } }],
    ["INVALID", { body: {}, properties: { type: "shop.Order@1" } }],
    ["UNDECODABLE", { body: Buffer.from([0x80, 4, 0x95]), headers: { task: "shop.Order", id: "1" } }],
    ["UNDECODABLE", { body: '{"pattern":"shop.Order","data":{"status":NaN}}' }],
    ["UNDECODABLE", { body: Buffer.from("\ufeff<!DOCTYPE Order><Order/>", "utf16le") }],
    ["UNDECODABLE", { body: gzipSync("<Order><status>") }],
  ])("keeps a known type's %s", async (code, message) => {
    expect((await forwarding()).send(message).fault.code).toBe(code);
  });

  test("goes only to destinations whose types may match", async () => {
    const { send } = await forwarding({ types: ["shop.*"] });
    expect(send({ body: {}, properties: { type: "shop.Other" } }).fault).toBeUndefined();
    expect(send({ body: {}, properties: { type: "crm.Other" } }).fault.code).toBe("UNKNOWN_TYPE");
  });

  test("starts with no schema, lets parked messages go, and migrates a type once it has one", async () => {
    const shop = project(orderFiles({}, "unused"), { ...ORIGINAL, schemas: "unused" });
    shop.drop([record("Other", { n: 1 })]);
    await shop.drain();
    mkdirSync(join(shop.dir, "schemas"));
    shop.reconfigure({ schemas: "schemas", unknownTypes: "forward" });
    const { api } = await shop.start();
    shop.drop([record("shop.Order@1", { status: 1 })]);
    await waitFor(() => shop.outputs().length === 2);
    shop.write(orderFiles());
    await waitFor(async () => (await api("registry")).types.length === 1);
    shop.drop([record("shop.Order@1", { status: 1 })]);
    await waitFor(() => shop.outputs().length === 3);
    expect(
      shop
        .outputs()
        .map(({ body }) => body)
        .sort(),
    ).toEqual(['{"n":1}', '{"status":"paid"}', '{"status":1}']);
  });
});

test("templates take the name, routing key and headers that were sent", async () => {
  const headers = {
    tenant: "{headers.x-tenant}",
    via: "{routingKey} as {sentName}, now {type}@{version}",
    absent: "{headers.none}",
  };
  const { send } = await senderOf([orderType({ aliases: ["Order"] })], {
    destination: { output: "spring", typeName: "com.acme.{name}", headers },
  });
  const sent = send({
    body: { status: 1 },
    properties: { type: "Order", routingKey: "a.b" },
    headers: { "x-tenant": "{type}" },
  });
  expect(sent.headers).toMatchObject({
    tenant: "{type}",
    via: "a.b as Order, now shop.Order@2",
    __TypeId__: "com.acme.Order",
  });
  expect(sent.headers).not.toHaveProperty("absent");
  await expect(senderOf([orderType()], { destination: { headers: { a: "{header.x}" } } })).rejects.toThrow(
    "{header.x} is not {type}",
  );
});

describe("several sources", () => {
  const sources = [
    { name: "eu", transport: "folder", path: "in", settleMs: 0 },
    { name: "us", transport: "folder", path: "us", settleMs: 0, tag: { typeHeader: "kind" } },
  ];
  const fromUs = (status, id) => record(undefined, { status }, { messageId: id }, { kind: "shop.Order@1", key: "k" });
  const fromEu = (status, id) => record("shop.Order@1", { status }, { messageId: id }, { key: "k" });

  test("each has its own tags, lines, twins and failures, also in a replay", async () => {
    const keys = { ...ORIGINAL, source: undefined, sources, ordering: { key: { header: "key" } }, deduplicate: {} };
    const shop = project({ ...orderFiles(), "us/1.ndjson": ndjson([fromUs(2, "a"), fromUs(1, "b")]) }, keys);
    shop.drop([fromEu(0, "a"), fromEu(0, "a"), fromEu(1, "b")]);
    await shop.drain();
    expect(shop.outputs().map(({ properties }) => properties.messageId)).toEqual(["a", "b"]);
    const { failures } = await shop.json("failures", "find");
    expect(failures.map(({ source, state, fault }) => [source.endsWith("/us"), state, fault.type])).toEqual([
      [true, "waiting", "shop.Order"],
      [true, "failed", "shop.Order"],
    ]);
    shop.write({
      "schemas/shop.Order/v2.migration.json": [
        { op: "enumToString", path: "/status", values: { 0: "new", 1: "paid", 2: "paid" } },
      ],
    });
    expect(await shop.json("failures", "replay", "--all")).toMatchObject({ succeeded: 1 });
    await shop.drain();
    expect(
      shop
        .outputs()
        .slice(2)
        .map(({ properties, headers }) => [properties.messageId, headers.kind]),
    ).toEqual([
      ["a", "shop.Order@2"],
      ["b", "shop.Order@2"],
    ]);
  });

  test("send asks which, and a config may not name one queue twice", async () => {
    const shop = project(orderFiles(), { source: undefined, sources });
    expect((await shop.cli(["send"], { input: "{}" })).stderr).toMatch("give --source one of eu, us");
    expect((await shop.cli(["send", "--source", "us"], { input: "{}" })).stderr).toMatch(/Sent 1 message to .*us\n/);
    const errorWith = (keys) => [shop.reconfigure(keys), loadConfig(join(shop.dir, "worker.json")).catch(String)][1];
    expect(await errorWith({ sources: [sources[0], { ...sources[0], name: "again" }] })).toMatch(
      "is the same queue as sources[0]",
    );
    expect(await errorWith({ source: { transport: "folder", path: "in" } })).toMatch("cannot stand beside sources");
  });
});

test("a message whose time to live ran out in the store waits for a person", async () => {
  const shop = project({ "schemas/Other/v1.schema.json": {} }, ORIGINAL);
  shop.drop([
    record("shop.Order@1", { status: 1 }, { expiration: "1" }),
    record("shop.Order@1", { status: 0 }, { expiration: "900000" }),
  ]);
  await shop.drain();
  shop.write(orderFiles());
  await shop.drain();
  const left = Number(shop.outputs()[0].properties.expiration);
  expect([shop.outputs().length, left < 900_000, left > 0]).toEqual([1, true, true]);
  expect((await shop.json("failures", "find")).failures[0].fault.message).toMatch("time to live of 1 ms ran out");
  await shop.cli(["failures", "replay", "--all"]);
  expect(shop.outputs()[1].properties.expiration).toBe("1");
});

test("a Zod schema defines a version, and one with no JSON Schema is named", () => {
  const schema = z.object({ id: z.int(), note: z.string().optional() });
  const { convert } = createConverter(
    createRegistry([defineType({ name: "T", versions: [{ version: "1", schema }] })]),
  );
  const codes = ['{"id":1,"more":true}', '{"id":"1"}'].map((body) => convert({ body, properties: { type: "T" } })[0]);
  expect(codes.map(({ data, error }) => data ?? error.path)).toEqual([{ id: 1, more: true }, "/id"]);
  const dated = defineType({ name: "T", versions: [{ version: "1", schema: z.object({ at: z.date() }) }] });
  expect(() => createRegistry([dated])).toThrow(/^T@1: schema: has no JSON Schema: Date/);
});
