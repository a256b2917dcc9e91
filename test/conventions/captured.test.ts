import { describe, expect, test } from "vitest";
import { createRegistry } from "../../src/index.ts";
import { BIG_ID, Card, captured, convert, Order, Page, read, Transfer, types } from "./shop.ts";

const notes = ["größer", "gift"];
const ORDER = { id: BIG_ID, status: "PAID", notes, payments: [{ last4: "4242" }, { iban: "DE02120300000000202051" }] };

function expectOrder(result) {
  expect(result).toMatchObject({ ok: true, type: "shop.Order", fromVersion: "1", version: "2" });
  expect(result.data).toEqual(ORDER);
  expect([result.object, ...result.object.payments].map((each) => each.constructor)).toEqual([Order, Card, Transfer]);
}

describe("Celery", () => {
  const sent = captured("celery");

  test.each(["v1", "v2", "v1-linked", "v2-linked", "v2-zlib"])("%s", (name) => {
    const kwargs = { total: "19.90", at: "2024-03-09T10:15:30Z", note: "größer" };
    expect(convert(sent[name]).data).toEqual({ args: [BIG_ID, "PAID"], kwargs });
    const { messageId, correlationId, headers } = read(sent[name])[0].identified;
    expect([messageId, correlationId, headers.retries]).toEqual([`task-${name}`, `task-${name}`, 0]);
    expect(Object.keys(headers).filter((key) => /^task$|repr|compression/.test(key))).toEqual([]);
  });

  test.each(["v1-linked", "v2-linked"])("the follow-up tasks of %s go on in a header", (name) => {
    const { callbacks } = read(sent[name])[0].identified.headers;
    expect(JSON.parse(callbacks)).toMatchObject([{ task: "shop.tasks.send_receipt", args: [1] }]);
  });

  test("pickle is refused by name", () => {
    expect(convert(sent["v2-pickle"]).error).toMatchObject({
      code: "UNDECODABLE",
      message: expect.stringMatching(/pickle/i),
    });
  });
});

describe("Jackson", () => {
  const sent = captured("jackson");

  test.each(["class", "minimal-class", "name"])("%s", (name) => expectOrder(convert(sent[name])));

  test.each([
    ["wrapper-object", "jackson-wrapper-object"],
    ["wrapper-array", "jackson-wrapper-array"],
  ])("%s only once %s is pinned", (name, producer) => {
    expect(convert(sent[name]).ok).toBe(false);
    expectOrder(convert(sent[name], { tag: { producer } }));
  });

  test.each([undefined, "jackson", "jackson-wrapper-array"])(
    "default typing by property and by wrapper, with %s pinned",
    (producer) => {
      expectOrder(convert(sent["default-typing"], { tag: { producer } }));
      expectOrder(convert(sent["default-typing-property"], { tag: { producer } }));
    },
  );

  test("an array of tagged objects is a list", () => {
    expect(convert(sent.array)).toMatchObject({ type: "List<shop.Order>", data: [ORDER, ORDER] });
  });

  test("dates as arrays and numbers", () => {
    expect(convert(sent.dates).data).toEqual({
      day: "2024-03-09",
      opens: "08:30:00",
      loaded: "2024-03-09T09:15:30.123Z",
      signed: "2024-03-09T10:15:30.123Z",
    });
  });
});

describe("Json.NET", () => {
  const sent = captured("json-net");

  test.each(["objects", "all", "full"])("%s", (name) => expectOrder(convert(sent[name])));

  test("Auto tags only what is inside, so the source names the type", () => {
    expect(convert(sent.auto).error.code).toBe("UNTAGGED");
    expectOrder(convert(sent.auto, { tag: { type: "shop.Order" } }));
    expectOrder(convert(sent.auto, { tag: { candidates: ["shop.Card", "shop.Order"] } }));
  });

  test.each([
    ["bytes", "shop.Order", { ...ORDER, signature: "AQID" }],
    ["list", "List<shop.Order>", [ORDER, ORDER]],
    ["array", "List<shop.Order>", [ORDER, ORDER]],
    ["references", "List<shop.Order>", [ORDER, ORDER]],
    ["dictionary", "Map<String,shop.Order>", { a: ORDER }],
    ["page", "shop.Page<shop.Order>", { number: 1, content: [ORDER] }],
  ])("%s", (name, type, data) => {
    const result = convert(sent[name]);
    expect(result).toMatchObject({ type, fromVersion: "1", version: "2" });
    expect(result.data).toEqual(data);
  });

  test("a page is built down to its payments", () => {
    const { object } = convert(sent.page);
    const [order] = object.content;
    expect([object, order, order.payments[0]].map((each) => each.constructor)).toEqual([Page, Order, Card]);
  });

  test("a cycle fails with its path, whose undeclared keys are masked where the type has a sensitive field", () => {
    const unmarked = createRegistry(types.map(({ sensitive: _marks, ...type }) => type));
    expect(convert(sent.cycle, {}, unmarked).error).toMatchObject({ code: "UNDECODABLE", path: "/replaces" });
    expect(convert(sent.cycle).error).toMatchObject({ code: "UNDECODABLE", path: "/••••••" });
  });
});

describe("Symfony", () => {
  const sent = captured("symfony");

  test("JSON", () => {
    expect(convert(sent.json).data).toEqual({ id: BIG_ID, status: "PAID", notes });
    const { messageId, correlationId, headers } = read(sent.json)[0].identified;
    expect([messageId, correlationId]).toEqual(["message-json", "checkout-7"]);
    expect(Object.keys(headers)).toEqual([
      "case",
      "X-Message-Stamp-Symfony\\Component\\Messenger\\Stamp\\BusNameStamp",
    ]);
  });

  test("PHP serialization is refused by name", () => {
    expect(convert(sent.php).error).toMatchObject({ code: "UNDECODABLE", message: expect.stringContaining("PHP") });
  });
});

test.each(["event", "request"])("NestJS %s", (name) => {
  const message = captured("nestjs")[name];
  expect(convert(message).data).toEqual({ id: 7, status: "PAID", notes });
  expect(read(message)[0].identified.correlationId).toBe(message.properties.correlationId);
});
