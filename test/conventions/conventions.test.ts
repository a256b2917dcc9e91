import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { createConverter, createRegistry, defineType, SetupError } from "../../src/index.ts";
import { convert, convertAll, read, shop } from "./shop.ts";

const V1 = { id: 1, state: "PAID" };
const V2 = { id: 1, status: "PAID" };
const NET = "Example.Shop.Order, Example.Shop";
const FULL = `${NET}, Version=2.0.0.0, Culture=neutral, PublicKeyToken=null`;
const event = (fields) => ({ specversion: "1.0", type: "shop.Order", source: "/shop", id: "m", data: V1, ...fields });
const binaryEvent = (prefix) => ({
  body: V1,
  headers: Object.fromEntries(
    Object.entries({ specversion: "1.0", type: "shop.Order", id: "m", correlationid: "c" }).map(([name, value]) => [
      prefix + name,
      value,
    ]),
  ),
});
const withIds = { messageId: "m", correlationId: "c" };
const anything = createRegistry([defineType({ name: "Any", versions: [{ version: "1", schema: {} }] })]);

test.each([
  ["Spring", { body: V1, properties: withIds, headers: { __TypeId__: "com.example.shop.Order" } }, []],
  [
    "MassTransit",
    {
      body: {
        ...withIds,
        messageType: ["urn:message:Example.Shop:RushOrder", "urn:message:Example.Shop:Order"],
        message: V1,
        conversationId: "v",
        headers: { tenant: "t" },
        host: {},
      },
    },
    ["tenant", "ConversationId"],
  ],
  [
    "MassTransit raw",
    {
      body: V1,
      headers: {
        "MT-MessageType": "urn:message:Example.Shop:Order;urn:message:X:Y",
        MessageId: "m",
        CorrelationId: "c",
      },
    },
    ["MessageId", "CorrelationId"],
  ],
  ...[{}, { type: "Example.Shop.Order" }].map((properties) => [
    `NServiceBus with ${JSON.stringify(properties)}`,
    {
      body: `\ufeff${JSON.stringify(V1)}`,
      properties,
      headers: {
        "NServiceBus.EnclosedMessageTypes": `${FULL};Other, X`,
        "NServiceBus.ContentType": "application/json",
        "NServiceBus.MessageId": "m",
        "NServiceBus.CorrelationId": "c",
      },
    },
    ["NServiceBus.MessageId", "NServiceBus.CorrelationId"],
  ]),
  [
    "NServiceBus interface",
    { body: V1, properties: withIds, headers: { "NServiceBus.EnclosedMessageTypes": "Example.Shop.Order__impl" } },
    [],
  ],
  ["EasyNetQ", { body: V1, properties: { ...withIds, type: NET } }, []],
  ["EasyNetQ legacy", { body: V1, properties: { ...withIds, type: "Example.Shop.Order:Example.Shop" } }, []],
  [
    "EasyNetQ superseding",
    {
      body: V1,
      properties: { ...withIds, type: "X.OrderV3, X" },
      headers: { "Alternative-Message-Types": Buffer.from(`X.OrderV2, X;${NET}`) },
    },
    [],
  ],
  [
    "Rebus",
    {
      body: { $type: NET, ...V1 },
      headers: {
        "rbs2-msg-type": Buffer.from(NET),
        "rbs2-content-type": "application/json",
        "rbs2-msg-id": Buffer.from("m"),
        "rbs2-corr-id": "c",
      },
    },
    ["rbs2-msg-id", "rbs2-corr-id"],
  ],
  [
    "CloudEvents",
    { body: event({ correlationid: "c", traceparent: "00", subject: null, dataschema: "/x" }) },
    ["cloudEvents_source", "cloudEvents_id", "cloudEvents_correlationid", "traceparent"],
  ],
  [
    "CloudEvents base64",
    { body: event({ data: undefined, data_base64: btoa(JSON.stringify(V1)) }), properties: { correlationId: "c" } },
    ["cloudEvents_source", "cloudEvents_id"],
  ],
  ...["cloudEvents_", "cloudEvents:", "ce-", "ce_", ""].map((prefix) => [
    `CloudEvents ${prefix}type`,
    binaryEvent(prefix),
    [`${prefix}id`, `${prefix}correlationid`],
  ]),
  ...["1.0", null].map((revision) => [
    `Axon at ${revision}`,
    {
      body: V1,
      headers: {
        "axon-message-type": "com.example.shop.Order",
        "axon-message-revision": revision,
        "axon-message-id": "m",
        "axon-metadata-correlationId": "c",
      },
    },
    ["axon-message-id", "axon-metadata-correlationId"],
  ]),
  ["Protobuf", { body: { "@type": "type.googleapis.com/shop.Order", ...V1 }, properties: withIds }, []],
  ["Snowplow", { body: { schema: "iglu:shop/Order/jsonschema/1-0-0", data: V1 }, properties: withIds }, []],
  ["routing key", { body: V1, properties: { ...withIds, routingKey: "shop.Order" } }, []],
  [
    "a job with a name of its own",
    { body: { "@class": "shop.Order", ...V1 }, properties: { ...withIds, type: "import" } },
    [],
  ],
])("%s", (_name, message, headers) => {
  const result = convert(message);
  expect(result).toMatchObject({ ok: true, type: "shop.Order", fromVersion: "1" });
  expect(result.data).toEqual(V2);
  const { identified } = read({ ...message, headers: { ...message.headers, mine: 1 } })[0];
  expect(identified).toMatchObject(withIds);
  expect(Object.keys(identified.headers).sort()).toEqual([...headers, "mine"].sort());
});

test.each([
  ["UNKNOWN_VERSION", { body: V1, headers: { "axon-message-type": "shop.Order", "axon-message-revision": "3" } }],
  ["AMBIGUOUS_VERSION", { body: V1, headers: { "axon-message-type": "LegacyOrder", "axon-message-revision": "2" } }],
  ["INVALID", { body: { schema: "iglu:shop/Order/jsonschema/2-0-0", data: V1 } }],
  ["UNKNOWN_TYPE", { body: { messageType: ["urn:message:MassTransit:Fault[[Example.Shop:Order]]"], message: V1 } }],
  ["UNKNOWN_TYPE", { body: V1, headers: { __TypeId__: "com.other.Order" } }],
  ["UNKNOWN_TYPE", { body: V1, properties: { routingKey: "shop.Order" }, headers: { __TypeId__: "com.other.Refund" } }],
  ["UNKNOWN_TYPE", { body: V1, properties: { type: "Order:cancelled" } }],
  ["UNTAGGED", { body: V1, properties: { routingKey: "orders" }, headers: { type: "urgent" } }],
  ["UNDECODABLE", { body: event({ data_base64: "e30=" }) }],
  ["UNDECODABLE", { body: event({ data: undefined, data_base64: "e3!0" }) }],
  ["UNDECODABLE", { body: [1, 2], headers: { task: "shop.tasks.place_order", id: "m" } }],
])("%s for %j", (code, message) => {
  expect(convert(message).error.code).toBe(code);
});

test("kombu's typed values become text, and those of the application stay", () => {
  const typed = (__type__, __value__) => ({ __type__, __value__ });
  const args = [
    typed("decimal", "1.50"),
    typed("uuid", { hex: "0123456789abcdef0123456789abcdef" }),
    typed("money", 1),
  ];
  const message = {
    body: [args, { at: typed("date", "2024-03-09") }, {}],
    headers: { task: "shop.tasks.place_order", id: "m" },
  };
  expect(convert(message).data).toEqual({
    args: ["1.50", "01234567-89ab-cdef-0123-456789abcdef", typed("money", 1)],
    kwargs: { at: "2024-03-09" },
  });
});

describe("precedence", () => {
  const card = { "@class": "shop.Card", digits: "1" };

  test("a header comes before a tag in the body, unless the other is pinned", () => {
    const message = { body: card, headers: { __TypeId__: "shop.Transfer" } };
    expect(convert(message).error.type).toBe("shop.Transfer");
    expect(convert(message, { tag: { producer: "jackson" } }).type).toBe("shop.Card");
    expect(convert(message, { tag: { producer: "none" } }).error.code).toBe("UNTAGGED");
  });

  test.each([
    [{ type: "Any" }, {}],
    [{ fileName: "Any.json" }, {}],
    [{}, { tag: { type: "Any" } }],
  ])("a body that is valid under the worker's own tags stays whole: %j %j", (properties, options) => {
    for (const body of [event({}), [event({})], { pattern: "x", data: card }, { $id: "1", a: { $ref: "1" } }, card])
      expect(convert({ body, properties }, options, anything).data).toEqual(body);
  });

  test("its envelope is opened when it is invalid whole, or the producer is pinned", () => {
    expect(convert({ body: event({ type: "x" }) }, { tag: { type: "shop.Order" } }).data).toEqual(V2);
    expect(convert({ body: event({}) }, { tag: { type: "Any", producer: "cloudevents" } }, anything).data).toEqual(V1);
  });

  test("what only looks like a framework's notation is data", () => {
    const headers = { "rbs2-msg-type": "Any" };
    const body = {
      "@type": "Person",
      a: { $ref: "users", $id: "42" },
      b: { $ref: "#/x" },
      c: { $values: [1], more: 2 },
    };
    expect(convert({ body, headers }, {}, anything).data).toEqual(body);
    const linked = { "@context": "https://schema.org", "@type": "Any", inner: { "@type": "Any" } };
    expect(convert({ body: linked }, {}, anything).data).toEqual(linked);
    const wrapperLike = { body: { customer: { id: 1 } }, properties: { type: "Any" } };
    expect(convert(wrapperLike, { tag: { producer: "jackson-wrapper-object" } }, anything).data).toEqual(
      wrapperLike.body,
    );
  });

  test("a tag that the schema declares stays", () => {
    const schema = { properties: { "@class": { type: "string" } } };
    const registry = createRegistry([defineType({ name: "Kept", versions: [{ version: "1", schema }] })]);
    expect(convert({ body: { "@class": "Kept", a: { "@class": "x.Y" } } }, {}, registry).data).toEqual({
      "@class": "Kept",
      a: {},
    });
  });
});

describe("patterns", () => {
  test.each([
    ["{type}.v{version}", { body: event({ type: "shop.Order.v1" }) }],
    ["{type}V{version}", { body: V1, properties: { type: "Example.Shop.OrderV1, Example.Shop" } }],
    ["{type}.v{version}{type}", { body: { "@type": "type.googleapis.com/shop.v1.Order", ...V1 } }],
    ["*.events.{type}.{version}", { body: V1, properties: { routingKey: "eu.events.Order.1" } }],
  ])("%s", (pattern, message) => {
    expect(convert(message).ok).toBe(false);
    expect(convert(message, { tag: { pattern } })).toMatchObject({ fromVersion: "1", data: V2 });
  });

  test("one with no {type} reads a version header", () => {
    const tag = { pattern: "*/v{version}.json", versionHeader: "cloudEvents_dataschema" };
    const at = (version) =>
      convert({ body: event({ dataschema: `https://example.com/order/v${version}.json` }) }, { tag });
    expect([at(1).ok, at(2).error.code, at(12).error.code]).toEqual([true, "INVALID", "UNKNOWN_VERSION"]);
  });
});

describe("a batch of CloudEvents", () => {
  const body = [event({ id: "a" }), event({ id: "b", data: { id: "x" } }), 7, event({ id: "d" })];
  const batch = { body, properties: { contentType: "application/cloudevents-batch+json", messageId: "batch" } };

  test("fails item by item, and each replays alone", () => {
    const items = read(batch);
    expect(items.map((item) => item.identified?.messageId ?? item.fault.code)).toEqual([
      "a",
      "INVALID",
      "UNDECODABLE",
      "d",
    ]);
    expect(JSON.parse(items[1].message.body)).toEqual(body[1]);
    for (const { message, fault } of items.slice(1, 3)) expect(read(message)).toMatchObject([{ fault }]);
    expect(convert(items[3].identified.payload.message).data).toEqual(V2);
  });

  test("needs no content type, and keeps to limits.batchItems", () => {
    expect(convertAll({ body })).toHaveLength(4);
    expect(convert(batch, { limits: { batchItems: 3 } }).error.code).toBe("LIMIT_EXCEEDED");
  });
});

test("takes a convention of the user's own, and names those that do not exist", () => {
  const house = {
    name: "house",
    read: ({ data }) =>
      data.kind ? { tags: [{ name: data.kind, version: "1" }], open: () => ({ data: data.body }) } : undefined,
  };
  const options = { producers: [house], tag: { producer: "house" } };
  expect(convert({ body: { kind: "Order", body: V1 } }, options).data).toEqual(V2);
  const wrong = () => createConverter(shop, { tag: { producer: "celeri", candidates: ["Ordr"] } });
  expect(wrong).toThrow(SetupError);
  expect(wrong).toThrow(/tag.producer: .*Did you mean "celery".*\n.*tag.candidates: .*"shop.Order"/);
});

test("the items of a Spring batch take its type, and a bad one fails alone", () => {
  const framed = [JSON.stringify(V1), "{", JSON.stringify(V2)].flatMap((text) => [
    Buffer.from([0, 0, 0, text.length]),
    Buffer.from(text),
  ]);
  const headers = { __TypeId__: "com.example.shop.Order", springBatchFormat: "lengthHeader4", amqp_batchSize: 3 };
  const batch = { body: gzipSync(Buffer.concat(framed)), properties: { contentEncoding: "gzip, UTF-8" }, headers };
  expect(convertAll(batch).map((result) => result.data ?? result.error.code)).toEqual([V2, "UNDECODABLE", V2]);
  expect(read(batch)[0].identified.headers).toEqual({});
});
