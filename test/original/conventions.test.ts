import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { zipArchive } from "../../src/core/codecs/zip.ts";
import { BUILT_IN_CONVENTIONS } from "../../src/core/conventions/built-in.ts";
import { createConverter, createRegistry, defineType, parseJson, stringifyJson } from "../../src/index.ts";
import { messageOf } from "../conventions/shop.ts";
import { orderType, STATUSES, senderOf, sentPartOf } from "./support.ts";

const event = (name) => ({ specversion: "1.0", type: name, source: "/shop", id: "e1", subject: "s" });
const last = (name) => name.split(".").at(-1);
const base64 = (data) => Buffer.from(stringifyJson(data)).toString("base64");

/** By convention: how its producers send the type `name` with `data`. `version` is for those that have a field for it. */
const FORMS = {
  cloudevents: [
    (name, data) => ({ body: { ...event(name), data }, properties: { contentType: "application/cloudevents+json" } }),
    (name, data) => ({ body: { ...event(name), datacontenttype: "application/json", data_base64: base64(data) } }),
    (name, data) => ({ body: data, headers: { "ce-specversion": "1.0", "ce-type": name, "ce-id": "e1" } }),
  ],
  "cloudevents-binary": [(name, data) => ({ body: data, headers: { cloudEvents_type: name, cloudEvents_id: "e1" } })],
  "cloudevents-kafka": [(name, data) => ({ body: data, headers: { ce_type: name, ce_id: "e1" } })],
  "cloudevents-rabbitmq": [(name, data) => ({ body: data, headers: { "ce-type": name, "ce-id": "e1" } })],
  masstransit: [
    (name, data) => ({
      body: {
        messageId: "m",
        messageType: [`urn:message:com.shop:${last(name)}`, "urn:message:Base:Event"],
        message: data,
        headers: { a: 1 },
      },
    }),
    (name, data) => ({
      body: data,
      headers: { "MT-MessageType": `urn:message:com.shop:${last(name)};urn:message:Base:Event` },
    }),
  ],
  nservicebus: [
    (name, data) => ({
      body: data,
      properties: { type: name },
      headers: { "NServiceBus.EnclosedMessageTypes": `${name}, Shop, Version=1.0.0.0;Base.IEvent, Shop` },
    }),
    (name, data) => ({ body: data, headers: { "NServiceBus.EnclosedMessageTypes": `${name}__impl, Shop` } }),
  ],
  rebus: [
    (name, data) => ({
      body: data,
      headers: { "rbs2-msg-type": Buffer.from(`${name}, Shop`), "rbs2-msg-id": Buffer.from("1") },
    }),
  ],
  easynetq: [(name, data) => ({ body: data, properties: { type: `${name}, Shop.Contracts` } })],
  axon: [
    (_name, data, version) => ({
      body: data,
      headers: { "axon-message-type": "shop.Order", "axon-message-revision": version },
    }),
  ],
  celery: [
    (name, data) => ({
      body: [[1], data, { chain: null }],
      headers: { task: `tasks.${last(name)}`, id: "t1", retries: 1 },
    }),
    (name, data) => ({ body: { task: `tasks.${last(name)}`, id: "t1", args: [], kwargs: data, eta: null } }),
  ],
  spring: [(name, data) => ({ body: data, properties: { contentEncoding: "UTF-8" }, headers: { __TypeId__: name } })],
  symfony: [
    (name, data) => ({ body: data, headers: { type: name.replaceAll(".", "\\"), "X-Message-Stamp-Bus": "[]" } }),
  ],
  snowplow: [(_name, data, version) => ({ body: { schema: `iglu:shop/Order/jsonschema/${version}-0-0`, data } })],
  nestjs: [
    (name, data) => ({ body: { pattern: name, data, id: "r1" }, properties: { replyTo: "back", correlationId: "r1" } }),
  ],
  "protobuf-any": [(name, data) => ({ body: { "@type": `type.googleapis.com/${name}`, ...data } })],
  jackson: [
    (name, data) => ({ body: { "@class": name, ...data } }),
    (name, data) => ({ body: { "@c": `.${name}`, ...data } }),
  ],
  "json.net": [(name, data) => ({ body: { $type: `${name}, Shop`, ...data } })],
  "jackson-wrapper-array": [(name, data) => ({ body: [name, data] })],
  "jackson-wrapper-object": [(name, data) => ({ body: { [name]: data } })],
  "routing-key": [(name, data) => ({ body: data, properties: { exchange: "shop", routingKey: name } })],
};

const inKwargs = (schema) => ({ properties: { kwargs: schema } });
const typesWith = (aliases) => [
  orderType({ aliases: aliases("com.shop.Order") }),
  defineType({
    name: "tasks.Place",
    aliases: aliases("tasks.Order"),
    versions: orderType().versions.map(({ version, schema, migration }) => ({
      version,
      schema: inKwargs(schema),
      migration: migration?.map((step) => ({ ...step, path: `/kwargs${step.path}` })),
    })),
  }),
];

/** The ways in which a name may state the version, or not. */
const NAMINGS = {
  "an alias": {
    types: typesWith((name) => [`${name}Old@1`, `${name}New@2`]),
    name: (v) => `com.shop.Order${v === "1" ? "Old" : "New"}`,
  },
  "a pattern": {
    types: typesWith((name) => [name]),
    tag: { pattern: "{type}V{version}" },
    name: (v) => `com.shop.OrderV${v}`,
  },
  nothing: { types: typesWith((name) => [name]), name: () => "com.shop.Order" },
};

const PACKINGS = [
  (text) => [Buffer.from(text)],
  (text) => [Buffer.from(`\ufeff${text}`)],
  (text) => [Buffer.from(`\ufeff${text}`, "utf16le")],
  (text) => [gzipSync(text), "gzip"],
  (text) => [deflateSync(text), "deflate"],
  (text) => [brotliCompressSync(text), "br"],
  (text) => [zipArchive(Buffer.from(text)), "zip"],
];

const extras = fc.record({
  note: fc.string({ unit: "grapheme" }),
  id: fc.constantFrom("9007199254740993", "0.10000000000000000001", "7").map((text) => parseJson(text)),
  lines: fc.array(fc.record({ sku: fc.string(), count: fc.integer() }), { maxLength: 2 }),
});

function packed({ body, properties = {}, headers = {} }, pack, indent) {
  const [bytes, contentEncoding = properties.contentEncoding] = pack(stringifyJson(body, indent));
  return messageOf({
    body: bytes,
    properties: { ...properties, ...(contentEncoding && { contentEncoding }) },
    headers,
  });
}

test("every convention has forms here", () => {
  expect(Object.keys(FORMS).sort()).toEqual(BUILT_IN_CONVENTIONS.map(({ name }) => name).sort());
});

describe.each(Object.entries(FORMS))("%s", (convention, forms) => {
  const pin = BUILT_IN_CONVENTIONS.find(({ name }) => name === convention).onlyWhenPinned
    ? { producer: convention }
    : {};

  test.each(Object.entries(NAMINGS))(
    "with the version in %s, a current message keeps its bytes and an old one becomes it",
    async (_, { types, tag, name }) => {
      const { send } = await senderOf(types, { tag: { ...tag, ...pin } });
      const arbitraries = [
        fc.constantFrom(...forms),
        fc.constantFrom(0, 1),
        extras,
        fc.constantFrom(...PACKINGS),
        fc.constantFrom(undefined, 2),
      ];
      const property = fc.property(...arbitraries, (form, ordinal, more, pack, indent) => {
        const current = form(name("2"), { status: STATUSES[ordinal], ...more }, "2");
        const sent = packed(current, pack, indent);
        expect(sentPartOf(send(sent))).toEqual(sent);

        const migrated = send(packed(form(name("1"), { status: ordinal, ...more }, "1"), pack, indent));
        const { "x-schema-version": _added, ...headers } = migrated.headers ?? migrated.fault;
        const expected = packed(current, pack);
        expect({ properties: migrated.properties, headers }).toEqual({
          properties: expected.properties,
          headers: expected.headers,
        });
        if (expected.properties.contentEncoding !== "br")
          expect(migrated.body.toString("latin1")).toBe(expected.body.toString("latin1"));
        expect(send(migrated)).toEqual({ ...migrated, version: "2" });
      });
      fc.assert(property, { seed: 16, numRuns: 20 });
    },
  );

  test("is written from another, and reads back as current", async () => {
    const types = [orderType()];
    const { send } = await senderOf(types, { destination: { output: convention } });
    const written = send({
      body: { status: 1 },
      properties: { messageId: "m1" },
      headers: { __TypeId__: "shop.Order" },
    });
    const [result] = createConverter(createRegistry([orderType({ versions: [{ version: "2", schema: {} }] })]), {
      tag: { producer: convention },
    }).convert(written);
    const data = convention === "celery" ? { args: [], kwargs: { status: "paid" } } : { status: "paid" };
    expect(result).toMatchObject({ ok: true, type: "shop.Order", fromVersion: "2", data });
    if (convention !== "spring") expect(written.headers.__TypeId__).toBeUndefined();
  });
});

test.each([1709979331123, { "!": "timestamp", value: 1709979331.123 }, "2024-03-09T10:15:31.123Z"])(
  "an event's time sent as %j is text in another mode, as are all the headers of the RabbitMQ binding",
  async (time) => {
    const headers = {
      cloudEvents_type: "shop.Order",
      cloudEvents_id: "e1",
      cloudEvents_time: time,
      cloudEvents_hops: 2,
    };
    const sentAs = async (output) =>
      (await senderOf([orderType()], { destination: { output } })).send({ body: { status: 1 }, headers });
    const text = "2024-03-09T10:15:31.123Z";
    expect(JSON.parse((await sentAs("cloudevents")).body)).toMatchObject({ id: "e1", time: text, hops: 2 });
    expect((await sentAs("cloudevents-rabbitmq")).headers).toMatchObject({ "ce-time": text, "ce-hops": "2" });
  },
);
