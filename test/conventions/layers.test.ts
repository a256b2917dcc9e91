import { describe, expect, test } from "vitest";
import { createConverter, createRegistry, Decimal, stringifyJson } from "../../src/index.ts";
import { senderOf } from "../original/support.ts";
import {
  base64,
  embedding,
  eventBridgeOf,
  integer,
  laravelOf,
  NEW,
  number,
  OLD,
  object,
  orderWith,
  phpText,
  readBy,
  rename,
  sentBy,
  snsOf,
  structOf,
  text,
  typeOf,
} from "./layered.ts";
import { convertAll, messageOf } from "./shop.ts";

const order = orderWith();
const event = (type, data) => ({ specversion: "1.0", id: "ce-1", source: "/shop", type, data });
const lastKey = (data) => Object.keys(data).at(-1);
const NSB = "NServiceBus.EnclosedMessageTypes";
const PLAIN = { destination: { output: "plain" } };

/** How each sends the type `name` with `data`, and the settings that it needs. */
const FORMS = {
  "JSON encoded twice": [(type, data) => ({ body: stringifyJson(data), properties: { type } })],
  "JSON encoded three times": [(type, data) => ({ body: stringifyJson(stringifyJson(data)), properties: { type } })],
  "JSON in base64": [(type, data) => ({ body: base64(data), properties: { type } })],
  "a CloudEvent with JSON text": [(name, data) => ({ body: event(name, stringifyJson(data)) })],
  "a CloudEvent encoded twice": [
    (name, data) => ({
      body: stringifyJson(event(name, data)),
      properties: { contentType: "application/cloudevents+json" },
    }),
  ],
  "SNS with a subject": [(Subject, data) => ({ body: snsOf(stringifyJson(data), { Subject }) })],
  "SNS with an attribute": [
    (Value, data) => ({ body: snsOf(stringifyJson(data), { MessageAttributes: { type: { Type: "String", Value } } }) }),
  ],
  "SNS with an attribute of another name": [
    (Value, data) => ({ body: snsOf(stringifyJson(data), { MessageAttributes: { kind: { Type: "String", Value } } }) }),
    { typeHeader: "kind" },
  ],
  "SNS with the name in the message": [
    (kind, data) => ({ body: snsOf(stringifyJson({ kind, body: data })) }),
    { typePath: "/Message/kind", payloadPath: "/Message/body" },
  ],
  EventBridge: [(name, data) => ({ body: eventBridgeOf(name, data) })],
  "EventBridge, pinned": [(name, data) => ({ body: eventBridgeOf(name, data) }), { producer: "eventbridge" }],
  "EventBridge by pointers": [
    (name, data) => ({ body: eventBridgeOf(name, data) }),
    { typePath: "/detail-type", payloadPath: "/detail", producer: "none" },
  ],
  "EventBridge in SNS": [(name, data) => ({ body: snsOf(stringifyJson(eventBridgeOf(name, data))) })],
  "a CloudEvent in SNS": [(name, data) => ({ body: snsOf(stringifyJson(event(name, data))) })],
  "a pointer into a CloudEvent": [
    (name, data) => ({ body: event(name, { order: data }) }),
    { payloadPath: "/data/order" },
  ],
  "an envelope of one's own": [
    (kind, data) => ({ body: { meta: { kind }, parts: [7, base64(data)] } }),
    { typePath: "/meta/kind", payloadPath: "/parts/1" },
  ],
  "Kafka Connect": [
    (name, payload) => ({
      body: { schema: structOf({ id: { type: "int32" }, [lastKey(payload)]: { type: "string" } }, { name }), payload },
    }),
  ],
  Laravel: [
    (name, data) => ({
      body: laravelOf(name.replace(".", "\\"), {
        queue: phpText("mail"),
        id: "i:1;",
        [`\0*\0${lastKey(data)}`]: phpText("A-1"),
      }),
    }),
  ],
  "NServiceBus's array": [
    (name, data) => ({ body: [{ $type: `${name}, Shop`, ...data }], headers: { [NSB]: `${name}, Shop` } }),
  ],
  "embedded headers": [
    (name, data) => ({
      body: embedding({ contentType: "application/json", __TypeId__: name, n: 1 }, data),
      headers: { a: "b" },
    }),
  ],
};

describe.each(Object.entries(FORMS))("%s", (_name, [form, tag = {}]) => {
  test("gives its payload", () => {
    expect(readBy(order, form("shop.Old", OLD), { tag })).toMatchObject({ ok: true, fromVersion: "1", data: NEW });
    expect(readBy(order, form("shop.Old", OLD), { tag }).data).toEqual(NEW);
  });

  test("is written back as its producer would send the new version", async () => {
    const current = await sentBy(order, form("shop.New", NEW), { tag });
    const { body, headers = {}, properties = {} } = form("shop.New", NEW);
    expect(current).toMatchObject({
      body: Buffer.isBuffer(body) ? body : Buffer.from(stringifyJson(body)),
      headers,
      properties,
    });
    const migrated = await sentBy(order, form("shop.Old", OLD), { tag });
    expect(migrated).toEqual({ ...current, version: "1" });
  });

  test("fails with the payload's own error", () => {
    const { error } = readBy(order, form("shop.Old", NEW), { tag });
    expect(error).toMatchObject({ code: "INVALID", type: "shop.Order", path: "/sku" });
  });
});

describe("a schema that describes the envelope", () => {
  const body = eventBridgeOf("shop::Order", OLD);
  const whole = typeOf("shop.Order", object({ source: { const: "shop" }, detail: object({ id: integer }) }));

  test.each([{}, { typePath: "/detail-type" }, { candidates: ["shop.Order"] }])("gets all of it, with %j", (tag) => {
    expect(readBy(whole, { body }, { tag }).data).toEqual(body);
  });

  test("gets all of it when it is invalid, too", () => {
    expect(readBy(whole, { body: { ...body, source: "x" } }).error).toMatchObject({ code: "INVALID", path: "/source" });
  });

  test("may be any that the body fits, unless the convention is pinned", () => {
    const [loose, tag] = [typeOf("shop.Order", { type: "object" }), { typePath: "/detail-type" }];
    expect(readBy(loose, { body }, { tag }).data).toEqual(body);
    expect(readBy(loose, { body }, { tag: { ...tag, producer: "eventbridge" } }).data).toEqual(OLD);
  });

  test("is not one whose payload has a field of the same name", () => {
    const type = typeOf("shop.Order", object({ sku: text, detail: text }, ["sku"]));
    expect(readBy(type, { body }).data).toEqual(OLD);
  });

  test("may be that of a string", () => {
    const type = typeOf("Note", { type: "string", maxLength: 9 });
    expect(readBy(type, { body: "[1]", properties: { type: "Note" } }).data).toBe("[1]");
    expect(readBy(type, { body: "[1,2,3,4,5]", properties: { type: "Note" } }).error.message).toMatch(/9 char/);
  });
});

describe("JSON in a string", () => {
  const properties = { type: "Price" };

  test("is parsed for an object's schema that has no type", () => {
    const type = typeOf("Price", { required: ["id"] }, [rename("/id", "key")]);
    expect(readBy(type, { body: '{"id":1}', properties }).data).toEqual({ key: 1 });
  });

  test("keeps its numbers, and their spelling", async () => {
    const type = typeOf("Price", object({ id: integer }), [rename("/id", "key")]);
    const { data } = await sentBy(type, { body: '{"id":9007199254740993,"total":19.90}', properties });
    expect(data).toBe('{"key":9007199254740993,"total":19.90}');
  });

  test("is refused when it is cut short or too deep", () => {
    const type = typeOf("Price", object({}));
    expect(readBy(type, { body: '{"id":1', properties }).error).toMatchObject({
      code: "UNDECODABLE",
      type: "Price",
      message: expect.stringContaining("string that starts like JSON"),
    });
    expect(readBy(type, { body: "[[[[1]]]]", properties }, { limits: { depth: 3 } }).error.code).toBe("LIMIT_EXCEEDED");
  });
});

describe("tag.payloadPath", () => {
  const tag = { type: "shop.Order", payloadPath: "/body", versionPath: "/v" };

  test("reads and rewrites a version in the envelope, whose other fields become headers", async () => {
    const body = { v: "v1", meta: { user: "u" }, body: { ...OLD, v: 7 } };
    expect((await sentBy(order, { body }, { tag })).data).toEqual({ ...body, v: "v2", body: { ...NEW, v: 7 } });
    const { headers, data } = await sentBy(order, { body }, { tag, ...PLAIN });
    expect([data, headers.envelope_meta, headers.envelope_v]).toEqual([{ ...NEW, v: 7 }, '{"user":"u"}', undefined]);
  });

  test.each(["/v", "/body/v"])("reads and rewrites a version in the payload at %s", (versionPath) => {
    const { data } = readBy(order, { body: { body: { ...OLD, v: 1 } } }, { tag: { ...tag, versionPath } });
    expect(data).toEqual({ ...NEW, v: 2 });
  });

  test("never takes EventBridge's own version for the payload's", () => {
    const body = eventBridgeOf("shop.Order", { ...OLD, version: 1 });
    const { data } = readBy(order, { body }, { tag: { payloadPath: "/detail", versionPath: "/version" } });
    expect(data).toEqual({ ...NEW, version: 2 });
  });

  test("fails a message that has nothing there", () => {
    expect(readBy(order, { body: OLD }, { tag }).error).toMatchObject({
      code: "UNDECODABLE",
      path: "/body",
      remedy: expect.stringContaining("tag.payloadPath"),
    });
  });

  test("does not leave an old name in an envelope that it passes by", async () => {
    const body = { ...event("shop.Old", {}), extra: OLD };
    expect((await sentBy(order, { body }, { tag: { payloadPath: "/extra" } })).fault.code).toBe("PUBLISH_FAILED");
  });
});

test("SNS gives its id and attributes, and the topic names the type when nothing else does", async () => {
  const body = snsOf(stringifyJson(OLD), {
    Subject: "Hello",
    MessageAttributes: { tenant: { Type: "String", Value: "t" } },
  });
  expect(readBy(order, { body }).error).toMatchObject({ code: "UNKNOWN_TYPE", type: "orders" });
  const topical = orderWith({ aliases: ["orders"] });
  const { properties, headers, data } = await sentBy(topical, { body }, PLAIN);
  expect([data, properties.messageId]).toEqual([NEW, "sns-1"]);
  expect(headers).toMatchObject({ tenant: "t", sns_Subject: "Hello" });
  expect(JSON.stringify(headers)).not.toContain("unsubscribe");
  expect(readBy(topical, { body: snsOf(stringifyJson(event("Refund", OLD))) }).error.type).toBe("Refund");
});

test("an ordering key's path goes on inside a string", async () => {
  const { planner } = await senderOf([order], { ordering: { key: { path: ["/Message/id", "/data/command/id"] } } });
  const keys = [FORMS["SNS with a subject"], FORMS.Laravel].map(
    ([form]) => planner.plan(messageOf(form("shop.Old", OLD)))[0].orderKey,
  );
  expect(keys).toEqual(["1", "1"]);
});

describe("Sidekiq and ActiveJob", () => {
  const sidekiqJob = {
    class: "Billing::Mail",
    args: [7, { to: "a" }],
    jid: "j1",
    queue: "default",
    created_at: 1709979330.5,
  };
  const serialized = (name, value) => ({ _aj_serialized: `ActiveJob::Serializers::${name}Serializer`, value });
  const activeJob = (job_class, options) => ({
    job_class,
    job_id: "u1",
    arguments: [{ _aj_globalid: "gid://app/User/4" }, options, serialized("Duration", 60)],
  });
  const wrapped = (job) => ({ class: "Sidekiq::ActiveJob::Wrapper", wrapped: job.job_class, jid: "j1", args: [job] });
  const options = {
    plan: serialized("Symbol", "pro"),
    on: serialized("Date", "2024-03-09"),
    _aj_ruby2_keywords: ["plan", "on"],
  };

  test("a job's payload is its arguments", async () => {
    const type = typeOf("Billing.Mail", object({ args: { type: "array" } }), [rename("/args/1/to", "email")]);
    const args = [7, { email: "a" }];
    expect((await sentBy(type, { body: sidekiqJob })).data).toEqual({ ...sidekiqJob, args });
    expect(await sentBy(type, { body: sidekiqJob }, PLAIN)).toMatchObject({
      data: { args },
      properties: { messageId: "j1" },
      headers: { sidekiq_queue: "default" },
    });
  });

  test("a schema that has a field of the job gets the whole job, with its class kept true", () => {
    const toMillis = { op: "convert", path: "/created_at", from: "epoch-seconds", to: "epoch-millis" };
    const type = {
      ...typeOf("Mail", object({ created_at: number }), [toMillis]),
      aliases: ["Billing.Mail@1", "Billing.Post@2"],
    };
    expect(readBy(type, { body: sidekiqJob }).data).toEqual({
      ...sidekiqJob,
      class: "Billing::Post",
      created_at: 1709979330500,
    });
  });

  test("a field that a job has no place for is not lost", async () => {
    const type = typeOf("Billing.Mail", {}, [{ op: "default", path: "/urgent", value: true }]);
    expect((await sentBy(type, { body: sidekiqJob })).fault.remedy).toContain("/args");
  });

  test.each([
    ["alone", (job) => job],
    ["in Sidekiq's wrapper", wrapped],
  ])("ActiveJob's values are read and written %s", async (_, wrap) => {
    const type = {
      ...typeOf("Invoice", {}, [rename("/arguments/1/plan", "tier")]),
      aliases: ["Billing.Old@1", "Billing.New@2"],
    };
    const body = wrap(activeJob("Billing::Old", options));
    expect(readBy(type, { body }).data).toEqual({
      arguments: ["gid://app/User/4", { tier: "pro", on: "2024-03-09" }, serialized("Duration", 60)],
    });
    const renamed = { tier: options.plan, on: options.on, _aj_ruby2_keywords: ["tier", "on"] };
    expect((await sentBy(type, { body })).data).toEqual(wrap(activeJob("Billing::New", renamed)));
  });

  test("a retry is no duplicate", async () => {
    const { planner } = await senderOf([typeOf("Billing.Mail", {})]);
    const [first, retried] = [sidekiqJob, { ...sidekiqJob, retry_count: 0 }].map(
      (body) => planner.plan(messageOf({ body }))[0].sentId,
    );
    expect([first.id, first.scope === retried.scope]).toEqual(["j1", false]);
  });
});

test("EventBridge events with one id are no duplicates when their sources differ", async () => {
  const { planner } = await senderOf([typeOf("Placed", object({ id: text }))]);
  const idFrom = (source) =>
    planner.plan(messageOf({ body: { ...eventBridgeOf("Placed", { id: "a" }), source } }))[0].sentId;
  expect(["shop", "till"].map(idFrom)).toMatchObject([
    { id: "eb-1", scope: "shop" },
    { id: "eb-1", scope: "till" },
  ]);
});

describe("typed values", () => {
  const properties = { type: "Doc" };
  const doc = typeOf("Doc", object({ id: text, at: { format: "date-time", ...text } }), [
    rename("/at", "seen"),
    rename("/n", "count"),
  ]);
  const id = { $oid: "0123456789abcdef01234567" };
  const others = {
    price: { $numberDecimal: "19.90" },
    key: { $binary: { base64: "ABEiM0RVZneImaq7zN3u/w==", subType: "04" } },
    odd: { $numberDouble: "NaN" },
  };

  test.each([1709979330000, "2024-03-09T11:15:30+01:00", { $numberLong: "1709979330000" }])(
    "MongoDB's $date of %j is read and written",
    async ($date) => {
      const n = { $numberLong: "9007199254740993" };
      const body = { id, at: { $date }, n, ...others };
      expect(readBy(doc, { body, properties }).data).toEqual({
        id: id.$oid,
        seen: "2024-03-09T10:15:30Z",
        count: new Decimal("9007199254740993"),
        price: 19.9,
        key: "00112233-4455-6677-8899-aabbccddeeff",
        odd: others.odd,
      });
      expect((await sentBy(doc, { body, properties })).data).toEqual({ id, seen: { $date }, count: n, ...others });
    },
  );

  test.each([1709979330000, "2024-03-09T11:15:30+01:00", { $numberLong: "1709979330000" }])(
    "steps take a $date of %j, and a plain $numberLong",
    ($date) => {
      const type = typeOf("Doc", {}, [
        { op: "unwrap", path: "/at", key: "$date" },
        { op: "convert", path: "/at", from: "epoch-millis", to: "date-time" },
        { op: "unwrap", path: "/n/*", key: "$numberLong" },
      ]);
      const { data } = readBy(type, { body: { at: { $date }, n: [1, { $numberLong: "2" }] }, properties });
      expect(data).toEqual({ at: "2024-03-09T10:15:30.000Z", n: ["1", "2"] });
    },
  );

  test("kombu's are read and written outside a task", async () => {
    const at = { __type__: "datetime", __value__: "2024-03-09T10:15:30+00:00" };
    expect(readBy(doc, { body: { id: "a", at }, properties }).data).toEqual({ id: "a", seen: at.__value__ });
    expect((await sentBy(doc, { body: { id: "a", at }, properties })).data).toEqual({ id: "a", seen: at });
  });

  test("stay when the schema takes or describes them, unless they are pinned", () => {
    const message = { body: { id }, properties };
    expect(readBy(typeOf("Doc", {}), message).data).toEqual({ id });
    expect(readBy(typeOf("Doc", {}), message, { tag: { producer: "mongodb" } }).data).toEqual({ id: id.$oid });
    expect(readBy(typeOf("Doc", object({ id: object({}), n: integer })), message).error.path).toBe("/n");
  });
});

describe("PHP's empty map", () => {
  const type = typeOf("App.Placed", object({ id: integer, options: object({}), tags: { type: "array" } }));
  const body = { id: 1, options: [], tags: [] };
  const symfony = { body, headers: { type: "App\\Placed" } };

  test("is an object in a Symfony message, which keeps its bytes", async () => {
    expect(readBy(type, symfony).data).toEqual({ ...body, options: {} });
    expect((await sentBy(type, symfony)).data).toEqual(body);
    expect(readBy(type, { ...symfony, body: { ...body, id: "1" } }).error.path).toBe("/id");
  });

  test("has no entries", () => {
    const listing = typeOf("App.Placed", {}, [{ op: "toEntries", path: "/options" }]);
    expect(readBy(listing, symfony).data).toEqual(body);
  });

  test("is one in other messages under coerce alone", () => {
    const message = { body, properties: { type: "App.Placed" } };
    expect(readBy(type, message).error.path).toBe("/options");
    expect(readBy(type, message, { coerce: true }).data).toEqual({ ...body, options: {} });
  });
});

test("NServiceBus's array gives a message for each item, which can be read alone", () => {
  const registry = createRegistry([order, typeOf("shop.Ids", { type: "array" })]);
  const items = [
    { $type: "shop.Old, Shop", ...OLD },
    { $type: "shop.New, Shop", ...NEW },
    { $type: "shop.Refund, Shop", ...OLD },
  ];
  const headers = { [NSB]: "shop.Old, Shop;shop.New, Shop", "NServiceBus.MessageId": "m" };
  const results = convertAll({ body: items, headers }, {}, registry);
  expect(results.map(({ data, error }) => data ?? error.code)).toEqual([NEW, NEW, "UNKNOWN_TYPE"]);
  expect(convertAll({ body: [OLD, OLD], headers: { [NSB]: "shop.Ids" } }, {}, registry)).toMatchObject([
    { data: [OLD, OLD] },
  ]);
  expect(convertAll({ body: items, headers }, { limits: { batchItems: 2 } }, registry)[0].error.code).toBe(
    "LIMIT_EXCEEDED",
  );
});

test("the items of NServiceBus's array have ids of their own", async () => {
  const { sendAll } = await senderOf([order], PLAIN);
  const sent = sendAll({ body: [OLD, OLD], headers: { [NSB]: "shop.Old", "NServiceBus.MessageId": "m" } });
  expect(sent.map(({ properties }) => properties.messageId)).toEqual(["m", "m#2"]);
});

describe("embedded headers", () => {
  const body = embedding({ tenant: "t", "x-schema-version": 1 }, OLD);
  const properties = { type: "shop.Order" };

  test("count as headers, and a version among them is rewritten", async () => {
    expect((await sentBy(order, { body, properties }, PLAIN)).headers.tenant).toBe("t");
    expect((await sentBy(order, { body, properties })).body).toEqual(
      embedding({ tenant: "t", "x-schema-version": 2 }, NEW),
    );
  });

  test("are named when they are cut short, and stored with their message", async () => {
    expect(readBy(order, { body: body.subarray(0, 20), properties }).error.message).toContain("Spring Cloud Stream");
    const { planner } = await senderOf([order]);
    const message = messageOf({ body: embedding({ tenant: "t" }, {}), properties });
    expect(planner.plan(message)).toMatchObject([{ ok: false, message }]);
    expect(planner.inspector.inspect(message)).toMatchObject({ editable: undefined, items: [{ decoded: {} }] });
  });

  test("are left to a codec of the user's that takes them", () => {
    const codec = {
      name: "own",
      mediaTypes: [],
      recognises: ({ bytes }) => bytes[0] === 0xff,
      decode: ({ message }) => [{ message, data: { ...NEW, id: 2 } }],
    };
    const [{ data }] = createConverter(createRegistry([order]), { codecs: [codec] }).convert(
      messageOf({ body, properties }),
    );
    expect(data.id).toBe(2);
  });
});
