import { describe, expect, test } from "vitest";
import { labelledCodec } from "../../src/core/codecs/text/labelled.ts";
import { createRegistry, Decimal, defineType } from "../../src/index.ts";
import { converterFor, dataOf, faultFor, objectOf, payloadsOf, typeOf } from "./support.ts";

const [string, integer] = [{ type: "string" }, { type: "integer" }];

describe("toString forms", () => {
  const fields = {
    id: integer,
    note: { type: ["string", "null"] },
    zip: string,
    paid: { type: "boolean" },
    status: { enum: ["NEW", "PAID"] },
    tags: { type: "array", items: string },
    stock: { type: "object", additionalProperties: integer },
    lines: { type: "array", items: { anyOf: [objectOf({ sku: string, qty: integer }), { type: "null" }] } },
  };
  const read = (text, rest = {}) => {
    const [result] = converterFor(typeOf("Order", objectOf(fields, rest)))(text);
    return result.error ?? result.data;
  };

  test.each([
    ["Order[id=1, zip=007, paid=true]", { id: 1, zip: "007", paid: true }],
    ["Order(id=9007199254740993, note=null)\r\n", { id: new Decimal("9007199254740993"), note: null }],
    ["Order{id=1, note='a, zip=2', zip='5'}", { id: 1, note: "a, zip=2", zip: "5" }],
    ["Order{note='it's {', zip=''}", { note: "it's {", zip: "" }],
    ["Order [id=1, zip=]", { id: 1, zip: "" }],
    ["Order@1b6d3586[id=1,note=<null>]", { id: 1, note: null }],
    ["Order(super=Entity(id=1), note=Optional[a, b])", { id: 1, note: "a, b" }],
    ["Order[]", {}],
    ["Order[note=Smith, John, id=1]", { note: "Smith, John", id: 1 }],
    ["Order(note=sad :(, id=1)", { note: "sad :(", id: 1 }],
    ["Order[id=1, note=see, id=2]", { id: 1, note: "see, id=2" }],
    ["Order[note=see, id=2, id=1]", { id: 1, note: "see, id=2" }],
    ["Order[note=Line[sku=A]]", { note: "Line[sku=A]" }],
    ["Order[id=1, extra=2, status=NEW, more=x]", { id: 1, extra: "2", status: "NEW", more: "x" }],
    [
      "Order[tags=[1, a,b], stock={A 1=2, B=3}, lines=[Line[sku=1, 2, qty=3], null]]",
      { tags: ["1", "a,b"], stock: { "A 1": 2, B: 3 }, lines: [{ sku: "1, 2", qty: 3 }, null] },
    ],
  ])("%s", (text, data) => {
    expect(read(text)).toEqual(data);
  });

  test("a comma that the schema does not settle fails with both readings", () => {
    expect(read("Order[note=a, b=c]")).toMatchObject({
      code: "UNDECODABLE",
      message: 'The text can be read as {"note":"a","b":"c"} or as {"note":"a, b=c"}',
    });
    expect(read("Order[note=a, b=c]", { additionalProperties: false })).toEqual({ note: "a, b=c" });
    expect(read("Order[note=a, zip=b, zip=c]").code).toBe("UNDECODABLE");
    expect(read("Order[note=:(, zip=:), id=1]")).toMatchObject({ code: "UNDECODABLE", path: "/note" });
  });

  test("a value of the wrong type is invalid at its path", () => {
    expect(read("Order[lines=[Line[sku=A, qty=two]]]")).toMatchObject({ code: "INVALID", path: "/lines/0/qty" });
  });

  test("with no schema, values get the type they look like", () => {
    const text = "a.Order(id=1, zip=007, total=1.0E10, to=Address{city='1'}, tags=[a, true], by={k=null})";
    expect(payloadsOf(text)).toMatchObject([
      {
        tag: { name: "a.Order" },
        data: { id: 1, zip: "007", total: 1e10, to: { city: "1" }, tags: ["a", true], by: { k: null } },
      },
    ]);
    expect(faultFor(`${"A[a=".repeat(300)}1${"]".repeat(300)}`).code).toBe("LIMIT_EXCEEDED");
    expect(faultFor("A[a=1)").code).toBe("UNDECODABLE");
  });
});

describe("labelled lines", () => {
  const schema = (total) =>
    objectOf(
      { [total]: integer, zip: string, customer: objectOf({ name: string }), tags: { type: "array", items: string } },
      { required: [total] },
    );
  const labels = { "Zip: code": "zip", "Customer name": "/customer/name" };
  const bill = defineType({
    name: "Bill",
    assumeVersion: "1",
    text: {
      title: "Bill details",
      labels: { "Total is": "amount", ...labels },
      versions: { 1: { labels: { "Total is": "total", ...labels } } },
    },
    versions: [
      { version: "1", schema: schema("total") },
      { version: "2", schema: schema("amount"), migration: [{ op: "rename", path: "/total", to: "amount" }] },
    ],
  });
  const convert = converterFor(bill);
  const text = "Bill details\nTotal is: 12\nZip: code: 007\nCustomer name: Ünal: A, B\ntags: [1, 2]\n";
  const data = { amount: 12, zip: "007", customer: { name: "Ünal: A, B" }, tags: ["1", "2"] };

  test.each([
    ["as written", text],
    ["with CRLF and blank lines", `\r\n${text.replaceAll("\n", " \r\n\r\n")}`],
    ["in UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
  ])("the title names the type, and the schema types the values: %s", (_name, body) => {
    expect(convert(body)).toMatchObject([{ type: "Bill", data }]);
  });

  test("the title is optional, and a line with another label survives", () => {
    expect(convert("Total is: 12\nNote: 5", { type: "Bill" })[0].data).toEqual({ amount: 12, Note: "5" });
  });

  test("with no layout, labels are the schema's fields in any spelling", () => {
    const [result] = converterFor(typeOf("Order", objectOf({ orderId: integer })))("Order\nOrder ID: 5");
    expect(result.data).toEqual({ orderId: 5 });
  });

  test.each([
    ["Bill details\nTotal is: 1\nTotal is: 2", "can be read as 1 or as 2"],
    ["Bill details\nTotal is: 1\nand more", "has no label"],
  ])("%j fails", (body, words) => {
    expect(convert(body)[0].error).toMatchObject({ code: "UNDECODABLE", message: expect.stringContaining(words) });
  });

  test("with no registry, labels are the keys", () => {
    expect(dataOf("Bill details\nTotal is: 12\nTags: [a, b]")).toEqual({ "Total is": 12, Tags: ["a", "b"] });
  });

  const write = (value) => labelledCodec.encode(value, createRegistry([bill]).types[0].newest).toString();

  test("what is written is read back", () => {
    const whole = { ...data, customer: { ...data.customer, city: "Graz" } };
    expect(write(whole)).toBe(
      'Bill details\nTotal is: 12\nZip: code: 007\nCustomer name: Ünal: A, B\n/customer/city: Graz\ntags: ["1","2"]\n',
    );
    expect(convert(write(whole), { type: "Bill@2" })[0].data).toEqual(whole);
  });

  test.each([{ zip: "1\nTotal is: 0" }, { zip: " 1" }, { "Total is": "0" }, { "a: b": "c" }])(
    "%j is not written",
    (fields) => {
      expect(() => write({ amount: 1, ...fields })).toThrow(/one line|no label of its own/);
    },
  );
});
