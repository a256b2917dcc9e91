import { describe, expect, test } from "vitest";
import { createRegistry, defineType, parseJson } from "../../src/index.ts";
import { captured, shop, types } from "../conventions/shop.ts";
import { jsonOf, orderType, senderOf, sentPartOf } from "./support.ts";

const open = (migration, more = {}) =>
  defineType({
    name: "T",
    assumeVersion: "1",
    versions: [
      { version: "1", schema: {} },
      { version: "2", schema: {}, migration },
    ],
    ...more,
  });

describe("what real producers sent", () => {
  const registry = createRegistry(
    types.map((type) => ({ ...type, aliases: type.aliases?.filter((alias) => !alias.includes("@")) })),
    { namespaces: ["shop"] },
  );
  const PINNED = {
    "wrapper-object": "jackson-wrapper-object",
    "wrapper-array": "jackson-wrapper-array",
    "default-typing": "jackson-wrapper-array",
    "default-typing-property": "jackson-wrapper-array",
  };
  const cases = ["jackson", "json-net", "symfony", "nestjs", "celery"].flatMap((producer) =>
    Object.entries(captured(producer)).map(([name, message]) => [`${producer} ${name}`, message, PINNED[name]]),
  );
  const HAS_REFERENCES = /"\$id"/;

  test.each(cases)("%s comes out as it was, but for the migrated fields", async (_name, message, producer) => {
    const { send } = await senderOf(registry, { tag: { producer } });
    const plain = (await senderOf(shop, { tag: { producer }, destination: { output: "plain" } })).send(message);
    const sent = send(message);
    if (plain.fault) return expect(sent.fault.code).toBe(plain.fault.code);
    const again = send(sent);
    expect(sentPartOf(again)).toEqual(sentPartOf(sent));
    const text = message.body.toString();
    if (plain.version === plain.headers["x-schema-version"] && !/digits/.test(text))
      return expect(sent.body).toEqual(message.body);
    if (HAS_REFERENCES.test(text) || plain.properties.type === "shop.Delivery") return;
    const renamed = text
      .replaceAll('"state"', '"status"')
      .replaceAll('"digits"', '"last4"')
      .replaceAll('"items"', '"content"');
    expect(parseJson(sent.body.toString())).toEqual(parseJson(renamed.replace(/^\ufeff/, "")));
  });

  test("a name with no alias for the new version is refused at load, and not for a pinned destination", async () => {
    await expect(senderOf(shop)).rejects.toThrow(
      /"LegacyOrder" names version 1 of shop.Order, and no name is known for version 2\. Add .* NAME@2/,
    );
    await expect(senderOf(shop, { destination: { versions: { "shop.Order": "1" } } })).resolves.toBeDefined();
    const { send } = await senderOf([orderType({ aliases: ["OldOrder@1", "shop.Order@2"] })]);
    expect(send({ body: { status: 0 }, properties: { type: "OldOrder" } }).properties.type).toBe("shop.Order");
  });
});

test("an object keeps its own tag through moves and a function that sorts", async () => {
  const migration = [
    { op: "move", from: "/pets", to: "/home/animals" },
    { op: "call", name: "reverse", path: "/home/animals" },
  ];
  const { send } = await senderOf([open(migration, { functions: { reverse: (list) => list.toReversed() } })]);
  const pets = [
    { "@class": "zoo.Cat", n: 1 },
    { "@class": "zoo.Dog", n: 1 },
  ];
  expect(jsonOf(send({ body: { "@class": "T", pets } }))).toEqual({
    "@class": "T",
    home: { animals: pets.toReversed() },
  });
});

test("a nested tag that states a version is renamed with its own type", async () => {
  const { send } = await senderOf([open([]), orderType({ aliases: ["x.OrderV1@1", "x.OrderV2@2"] })]);
  const sent = send({ body: { "@class": "T@2", order: { "@class": "x.OrderV1", status: 1 } } });
  expect(jsonOf(sent)).toEqual({ "@class": "T@2", order: { "@class": "x.OrderV2", status: "paid" } });
  const list = send({
    body: [{ status: 0 }],
    headers: { __TypeId__: "java.util.ArrayList", __ContentTypeId__: "x.OrderV1" },
  });
  expect([jsonOf(list), list.headers.__ContentTypeId__]).toEqual([[{ status: "new" }], "x.OrderV2"]);
});

test("a model may sort tagged items, and may not mix them up", async () => {
  const pets = [
    { "@class": "zoo.Cat", n: 2 },
    { "@class": "zoo.Dog", n: 1 },
  ];
  const sendWith = async (change) =>
    (await senderOf([open([], { model: (data) => ({ pets: change(data.pets) }) })])).send({
      body: { "@class": "T", pets },
    });
  expect(jsonOf(await sendWith((all) => all.toReversed())).pets).toEqual(pets.toReversed());
  expect((await sendWith((all) => all.toReversed().map(({ n }) => ({ n: n * 10 })))).fault.message).toMatch(
    "different type tags",
  );
});

describe("kombu's types", () => {
  const typed = (type, value) => ({ __type__: type, __value__: value });
  const task = (kwargs) => ({ body: [[], kwargs, {}], headers: { task: "T", id: "1" } });
  const kwargsAfter = async (migration, kwargs) => {
    const sent = (await senderOf([open(migration)])).send(task(kwargs));
    return sent.fault ?? jsonOf(sent)[1];
  };
  const [at, id] = [
    typed("datetime", "2024-03-09T10:15:30"),
    typed("uuid", { hex: "0123456789abcdef0123456789abcdef" }),
  ];

  test("come back where they were, and where they were moved to", async () => {
    const migration = [{ op: "rename", path: "/kwargs/at", to: "when" }];
    expect(await kwargsAfter(migration, { at, id, text: at.__value__, all: [at, 1] })).toEqual({
      when: at,
      id,
      text: at.__value__,
      all: [at, 1],
    });
  });

  test("hold a changed value of their kind, and no other", async () => {
    const migration = [
      { op: "set", path: "/kwargs/total", value: "2.50" },
      { op: "set", path: "/kwargs/at", value: "soon" },
    ];
    expect(await kwargsAfter(migration, { total: typed("decimal", "1"), at })).toEqual({
      total: typed("decimal", "2.50"),
      at: "soon",
    });
  });

  test("are told from equal text, and a task takes no other field", async () => {
    const migration = ["at", "text"].map((key) => ({ op: "rename", path: `/kwargs/${key}`, to: `${key}2` }));
    expect(await kwargsAfter(migration, { at, text: at.__value__ })).toEqual({ at2: at, text2: at.__value__ });
    expect((await kwargsAfter([{ op: "set", path: "/stray", value: 1 }], {})).remedy).toMatch("under /args or /kwargs");
  });
});

test.each([
  [
    { typePath: "/meta/kind" },
    { body: { meta: { kind: "shop.Order@1" }, status: 1 } },
    { body: { meta: { kind: "shop.Order@2" } } },
  ],
  [{ versionPath: "/v", type: "shop.Order" }, { body: { v: 1, status: 1 } }, { body: { v: 2 }, headers: {} }],
  [
    { typeHeader: "kind" },
    { body: { status: 1 }, headers: { kind: "shop.Order@1", retries: 1 } },
    { headers: { kind: "shop.Order@2", retries: 1 } },
  ],
  [{ type: "shop.Order", versionHeader: "v" }, { body: { status: 1 }, headers: { v: 1 } }, { headers: { v: 2 } }],
  [
    { type: "shop.Order" },
    { body: { status: 1 }, headers: { "x-schema-version": "v1", "content-length": 12 } },
    { headers: { "x-schema-version": "v2" } },
  ],
  [
    { versionHeader: "cloudEvents_dataschema", pattern: "*/order/{version}.json" },
    {
      body: {
        specversion: "1.0",
        id: "1",
        source: "s",
        type: "shop.Order",
        dataschema: "https://a.example/1/order/1.json",
        data: { status: 1 },
      },
    },
    { body: { specversion: "1.0", id: "1", dataschema: "https://a.example/1/order/2.json" } },
  ],
])("with tag %j, the field that states the version is rewritten", async (tag, message, expected) => {
  const { send } = await senderOf([orderType()], { tag });
  const sent = send(message);
  expect(jsonOf(sent)).toMatchObject(expected.body ?? {});
  if (expected.headers) expect(sent.headers).toEqual(expected.headers);
  expect(send(sent).version).toBe("2");
});

describe("other formats", () => {
  test("CSV keeps its delimiter, header, line ends and charset", async () => {
    const { send } = await senderOf([orderType()], { charset: "windows-1252" });
    const csv = (text) => ({
      body: Buffer.from(text, "latin1"),
      properties: { type: "shop.Order@1", contentType: "text/csv" },
    });
    expect(send(csv("status;note\n1;gr\xf6\xdfer \x80\n")).body).toEqual(
      csv("status;note\npaid;gr\xf6\xdfer \x80\n").body,
    );
  });

  test("CSV keeps the spelling and order of its headings", async () => {
    const fields = (...names) => ({ properties: Object.fromEntries(names.map((name) => [name, { type: "string" }])) });
    const versions = [
      { version: "1", schema: fields("cardNumber", "old", "city", "absent") },
      {
        version: "2",
        schema: fields("cardNumber", "fresh", "city", "absent"),
        migration: [{ op: "rename", path: "/old", to: "fresh" }],
      },
    ];
    const { send } = await senderOf([defineType({ name: "T", versions })]);
    const { body } = send({
      body: "CITY,old,Card Number\na,b,c\n",
      properties: { type: "T@1", contentType: "text/csv" },
    });
    expect(String(body)).toBe("CITY,fresh,Card Number\na,b,c\n");
  });

  test("one that cannot be written passes untouched, and otherwise fails with the remedy", async () => {
    const { send } = await senderOf([orderType()]);
    const text = (status, version) => ({
      body: `Order{status=${status}}`,
      properties: { type: `shop.Order@${version}` },
    });
    expect(send(text("paid", 2)).body.toString()).toBe("Order{status=paid}");
    expect(send(text(1, 1)).fault).toMatchObject({
      message: expect.stringContaining("(tostring) cannot be written"),
      remedy: expect.stringContaining("Pin"),
    });
  });

  test("a coerced value is a change", async () => {
    const { send } = await senderOf([orderType()], { coerce: true, destination: { versions: { "shop.Order": "1" } } });
    expect(jsonOf(send({ body: { status: "1" }, properties: { type: "shop.Order@1" } }))).toEqual({ status: 1 });
  });
});

test.each([{ type: "shop.Order", version: "1" }, { type: "shop.Order@1" }])(
  "with the fixed tag %j, a message that comes back is not migrated twice",
  async (tag) => {
    const { send } = await senderOf([orderType()], { tag });
    const first = sentPartOf(send({ body: '{"status":1}' }));
    expect(jsonOf(first)).toEqual({ status: "paid" });
    expect(send(first)).toMatchObject({ ...first, version: "2" });
  },
);
