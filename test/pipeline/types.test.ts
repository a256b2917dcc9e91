import { describe, expect, test } from "vitest";
import { createRegistry, Decimal, defineType } from "../../src/index.ts";
import { Card, closed, convert, Order, shop, Transfer, types } from "../conventions/shop.ts";

const V1 = { id: 1, state: "PAID" };
const V2 = { id: 1, status: "PAID" };
const typeOf = (name, ...versions) =>
  defineType({ name, versions: versions.map((version, index) => ({ version: String(index + 1), ...version })) });
const withShop = (...more) => createRegistry([...types, ...more], { namespaces: ["shop"] });
const tagged = (type, body) => ({ body, properties: { type } });

describe("polymorphic fields", () => {
  const card = { "@class": "shop.Card", digits: "4242" };
  const choice = { oneOf: [{ $ref: "shop.Card@2" }, { $ref: "shop.Transfer@1" }] };

  test("an older subtype is migrated and built as itself, wherever it stands", () => {
    const registry = withShop(typeOf("Basket", { schema: { properties: { chosen: choice } } }));
    const { data, object } = convert(
      { body: { "@class": "Basket", chosen: card, extra: [{ deep: card }] } },
      {},
      registry,
    );
    expect(data).toEqual({ chosen: { last4: "4242" }, extra: [{ deep: { last4: "4242" } }] });
    expect([object.chosen.constructor, object.extra[0].deep.constructor]).toEqual([Card, Card]);
    expect(Object.getOwnPropertySymbols(object.chosen)).toEqual([]);
    expect(convert(tagged("Basket", { chosen: card }), {}, registry).data).toEqual({ chosen: { last4: "4242" } });
  });

  test("it goes down with the type around it", () => {
    const body = { ...V2, payments: [{ "@class": "shop.Card", last4: "4242" }] };
    expect(convert(tagged("shop.Order@2", body), { toVersion: "1" }).data).toEqual({
      ...V1,
      payments: [{ digits: "4242" }],
    });
  });

  test.each([
    [[{ op: "move", from: "/old", to: "/pay" }]],
    [[{ op: "call", name: "moveIt" }]],
    [
      [
        { op: "rename", path: "/old", to: "pay" },
        { op: "rename", path: "/pay/digits", to: "last4" },
      ],
    ],
  ])("it is followed through the migration %j", (migration) => {
    const basket = {
      ...typeOf("Basket", { schema: {} }, { schema: closed({ pay: choice }), migration }),
      functions: { moveIt: ({ old }) => ({ pay: old }) },
    };
    const { data, object } = convert({ body: { "@class": "Basket@1", old: card } }, {}, withShop(basket));
    expect([data, object.pay.constructor]).toEqual([{ pay: { last4: "4242" } }, Card]);
  });

  test("the tag decides between subtypes of one shape", () => {
    const [Cat, Dog] = [class Cat {}, class Dog {}];
    const pet = (name, model) => ({ ...typeOf(name, { schema: closed({ name: {} }) }), model });
    const home = typeOf("Home", { schema: closed({ pet: { oneOf: [{ $ref: "Cat@1" }, { $ref: "Dog@1" }] } }) });
    const registry = createRegistry([pet("Cat", Cat), pet("Dog", Dog), home]);
    expect(
      convert(tagged("Home", { pet: { $type: "Dog, Zoo", name: "Rex" } }), {}, registry).object.pet,
    ).toBeInstanceOf(Dog);
    expect(convert(tagged("Home", { pet: { name: "Rex" } }), {}, registry).error.message).toContain("fits both");
  });

  test.each([
    ["a mapping", { propertyName: "kind", mapping: { v: "Voucher", t: "shop.Transfer" } }, "v"],
    ["a mapping to a file", { propertyName: "kind", mapping: { v: "../Voucher/v2.schema.json" } }, "v"],
    ["the type's name", "kind", "Voucher"],
  ])("a discriminator picks it by %s, and stays", (_how, discriminator, kind) => {
    const voucher = typeOf(
      "Voucher",
      { schema: { required: ["no"] } },
      { schema: { required: ["code"] }, migration: [{ op: "rename", path: "/no", to: "code" }] },
    );
    const pay = { discriminator, oneOf: [{ $ref: "Voucher@2" }, { $ref: "shop.Transfer@1" }] };
    const registry = withShop(voucher, typeOf("Pay", { schema: pay }), typeOf("Basket", { schema: closed({ pay }) }));
    expect(convert(tagged("Basket", { pay: { kind, no: 5 } }), {}, registry).data).toEqual({ pay: { kind, code: 5 } });
    expect(convert(tagged("Pay", { kind, no: 5 }), {}, registry).data).toEqual({ kind, code: 5 });
    expect(convert(tagged("Basket", { pay: { kind: "?", no: 5 } }), {}, registry).error).toMatchObject({
      code: "UNKNOWN_TYPE",
      path: "/pay",
    });
  });

  test("a discriminator among alternatives written in place names no registered type", () => {
    const pay = {
      discriminator: "kind",
      oneOf: [closed({ kind: { const: "Card" } }), closed({ kind: { const: "Cash" } })],
    };
    const body = { pay: { kind: "Card" } };
    expect(convert(tagged("Basket", body), {}, withShop(typeOf("Basket", { schema: closed({ pay }) }))).data).toEqual(
      body,
    );
  });

  test.each([
    ["INVALID", "/payments/1/digits", { ...card, digits: 1 }],
    ["INVALID", "/payments/1", { "@class": "shop.Order", ...V1 }],
    ["UNKNOWN_TYPE", "/payments/1", { ...card, "@class": "com.example.Cheque" }],
    ["UNKNOWN_VERSION", "/payments/1", { ...card, "@class": "shop.Card@9" }],
  ])("%s at %s", (code, path, payment) => {
    const { error } = convert({ body: { "@class": "LegacyOrder", ...V1, payments: [card, payment] } });
    expect(error).toMatchObject({
      code,
      path,
      type: "shop.Order",
      version: "1",
      message: expect.stringMatching(/^At \/payments\/1: /),
    });
  });

  test("a subtype that fits two versions with different results is ambiguous", () => {
    const note = typeOf("Note", { schema: {} }, { schema: {}, migration: [{ op: "rename", path: "/a", to: "b" }] });
    const registry = createRegistry([note, typeOf("Box", { schema: {} })]);
    const box = (tag) => convert({ body: { "@class": "Box", note: { "@class": tag, a: 1 } } }, {}, registry);
    expect(box("Note").error).toMatchObject({ code: "AMBIGUOUS_VERSION", path: "/note" });
    expect(box("Note@1").data).toEqual({ note: { b: 1 } });
  });

  test("a tag that stays stops naming the old version", () => {
    const schema = { properties: { "@class": { type: "string" } } };
    const registry = createRegistry([typeOf("Note", { schema }, { schema }), typeOf("Box", { schema: {} })]);
    expect(convert({ body: { "@class": "Box", note: { "@class": "Note@1" } } }, {}, registry).data).toEqual({
      note: { "@class": "Note@2" },
    });
  });

  test("a deep tree whose every level fits every version is read", () => {
    const registry = createRegistry([typeOf("Node", { schema: {} }, { schema: {} }, { schema: {} })]);
    const nest = (tag) => Array.from({ length: 60 }).reduce((next) => ({ ...tag, next }), null);
    expect(convert({ body: nest({ "@class": "Node" }) }, {}, registry).data).toEqual(nest({}));
  });
});

describe("generic names", () => {
  const spring = (type, element, key) => ({
    headers: { __TypeId__: type, __ContentTypeId__: element, ...(key && { __KeyTypeId__: key }) },
  });
  const named = (type) => ({ properties: { type } });

  test.each([
    [named("List<Order>"), "List<shop.Order>", (order) => [order]],
    [named("java.util.Set<? extends com.example.shop.Order>"), "List<shop.Order>", (order) => [order]],
    [named("[[Lcom.example.shop.Order;"), "List<List<shop.Order>>", (order) => [[order]]],
    [named("Map<String, List<Order>>"), "Map<String,List<shop.Order>>", (order) => ({ a: [order], ["__proto__"]: [] })],
    [spring("java.util.ArrayList", "com.example.shop.Order"), "List<shop.Order>", (order) => [order]],
    [
      spring("java.util.HashMap", "com.example.shop.Order", "java.lang.Long"),
      "Map<Long,shop.Order>",
      (order) => ({ 5: order }),
    ],
    [
      named("System.Collections.Generic.Dictionary`2[[System.String, mscorlib], [Example.Shop.Order, A]], mscorlib"),
      "Map<String,shop.Order>",
      (order) => ({ a: order }),
    ],
  ])("%j is a %s", (tags, type, around) => {
    const result = convert({ ...tags, body: around(V1) });
    expect(result).toMatchObject({ type, fromVersion: "1", version: "2" });
    expect(result.data).toEqual(around(V2));
    expect(Object.values(result.object).flat()[0]).toBeInstanceOf(Order);
  });

  test("each element is at its own version, unless the message names one", () => {
    expect(convert(tagged("List<Order>", [V2, V1])).data).toEqual([V2, V2]);
    expect(convert(tagged("List<Order>", [V2, V1]), { toVersion: "1" }).data).toEqual([V1, V1]);
    for (const type of ["List<Order@1>", "List<Order>@1", "List<LegacyOrder>"])
      expect(convert(tagged(type, [V1, V2])).error).toMatchObject({ code: "INVALID", path: "/1/state" });
  });

  test("elements may be subtypes, but not strangers", () => {
    const registry = withShop(
      typeOf("Payment", { schema: { oneOf: [{ $ref: "shop.Card@2" }, { $ref: "shop.Transfer@1" }] } }),
    );
    const body = [
      { "@class": "shop.Card", digits: "1" },
      { "@class": "shop.Transfer", iban: "x" },
    ];
    expect(convert(tagged("List<Payment>", body), {}, registry).object.map((each) => each.constructor)).toEqual([
      Card,
      Transfer,
    ]);
    expect(convert(tagged("List<Order>", body)).error).toMatchObject({ code: "INVALID", path: "/0" });
  });

  test.each([
    ["INVALID", "", "List<Order>", V1],
    ["INVALID", "/x", "Map<Long, Order>", { x: V1 }],
    ["INVALID", "/items/0", "Page<String>", { number: 1, items: [1] }],
    ["INVALID", "/items/0/digits", "Page<Card@1>", { number: 1, items: [{ digits: 1 }] }],
    ["UNKNOWN_TYPE", "", "List<Refund>", []],
    ["UNKNOWN_TYPE", "", "Order<Card>", V1],
    ["UNKNOWN_TYPE", "", "com.other.MailingList<Order>", []],
  ])("%s at '%s' for %s", (code, path, type, body) => {
    const { error } = convert(tagged(type, body), type.startsWith("Page") ? { tag: { version: "1" } } : {});
    expect(error).toMatchObject({ code, path });
  });

  test("a parameter that the schemas misspell is a problem at load", () => {
    const box = { ...typeOf("Box", { schema: { items: { "x-type-parameter": "t" } } }), typeParameters: ["T"] };
    expect(() => createRegistry([box])).toThrow(/no schema says where T stands.*\n.*expected one of T/);
  });

  test("a list's sensitive fields are its elements'", () => {
    expect(shop.find("List<Order>").type.settings.sensitive).toEqual(["/*/signature"]);
  });
});

describe("candidates", () => {
  const registry = withShop(typeOf("Receipt", { schema: { required: ["iban"] } }));
  const among = (message, ...candidates) => convert(message, { tag: { candidates } }, registry);

  test("the one that fits is taken", () => {
    expect(among({ body: V1 }, "Card", "Order")).toMatchObject({ type: "shop.Order", data: V2 });
    const erased = { __TypeId__: "java.util.ArrayList", __ContentTypeId__: "java.lang.Object" };
    expect(among({ body: [V1], headers: erased }, "Order", "List<Order>").type).toBe("List<shop.Order>");
  });

  test("several are named, and so is why none fits", () => {
    expect(among({ body: { iban: "x" } }, "Card", "Transfer", "Receipt").error).toMatchObject({
      code: "AMBIGUOUS_TYPE",
      found: "shop.Transfer@1, Receipt@1",
    });
    expect(among({ body: {} }, "Transfer").error).toMatchObject({
      code: "UNTAGGED",
      message: expect.stringContaining("/iban"),
    });
  });

  test("a message with an unknown tag is not untagged", () => {
    expect(among(tagged("OrderCancelled", V1), "Order").error.code).toBe("UNKNOWN_TYPE");
  });
});

describe("coercion", () => {
  const fit = (schema, value, coerce = true) =>
    convert(
      tagged("T", { value }),
      { coerce },
      createRegistry([typeOf("T", { schema: { properties: { value: schema } } })]),
    );

  test.each([
    [{ type: "integer" }, "23", 23],
    [{ type: "integer" }, "9007199254740993", new Decimal("9007199254740993")],
    [{ type: ["number", "null"] }, "-1.5", -1.5],
    [{ type: "string" }, 23, "23"],
    [{ type: "boolean" }, "True", true],
    [{ enum: ["PAID", "NEW"] }, "paid", "PAID"],
    [{ enum: [1, 2] }, "2", 2],
    [
      { items: { anyOf: [{ type: "null" }, closed({ n: { type: "integer" } })] } },
      [null, { n: "1" }],
      [null, { n: 1 }],
    ],
  ])("%j takes %j", (schema, value, expected) => {
    expect(fit(schema, value).data.value).toEqual(expected);
    expect(fit(schema, value, false).error.code).toBe("INVALID");
  });

  test.each([
    ...["007", "1.5", " 1", "+1", "", "0x10", "-0", true, null].map((value) => [{ type: "integer" }, value]),
    [{ type: "string" }, 1.5],
    [{ type: "string" }, null],
    [{ type: "boolean" }, "yes"],
    [{ enum: ["Paid", "PAID"] }, "paid"],
    [
      { oneOf: [closed({ a: { type: "integer" }, b: {} }), closed({ a: {}, b: { type: "integer" } })] },
      { a: "1", b: "2" },
    ],
  ])("%j refuses %j", (schema, value) => {
    expect(fit(schema, value).error.code).toBe("INVALID");
  });

  test("what fits as it is wins, and subtypes are coerced by their own schema", () => {
    const registry = createRegistry([
      typeOf(
        "T",
        { schema: { type: "string" } },
        { schema: { type: "integer" }, migration: [{ op: "convert", path: "", from: "string", to: "integer" }] },
      ),
    ]);
    expect(convert(tagged("T", '"23"'), { coerce: true }, registry)).toMatchObject({ fromVersion: "1", data: 23 });
    const body = { id: "1", state: "paid", payments: [{ "@class": "Card", digits: 4242 }] };
    expect(convert(tagged("Order", body), { coerce: true }).data).toEqual({ ...V2, payments: [{ last4: "4242" }] });
  });
});
