import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { defineType } from "../../../src/index.ts";
import { senderOf } from "../../original/support.ts";
import { brief, CONTRACT, integer, list, map, object, text, typeOf, write, XSI } from "./support.ts";

describe("format: xml", () => {
  test("follows OpenAPI's xml keyword", () => {
    const schema = {
      ...object({
        id: { ...integer, xml: { attribute: true, name: "Id" } },
        tags: list({ ...text, xml: { name: "tag" } }),
        lines: list({ ...text, xml: { name: "line" } }, { xml: { wrapped: true, name: "Lines" } }),
        note: { ...text, xml: { namespace: "u:n", prefix: "n" } },
      }),
      xml: { name: "order" },
    };
    expect(write({ note: "a", lines: ["b"], tags: ["c", "d"], id: 1 }, schema)).toBe(
      '<order Id="1"><tag>c</tag><tag>d</tag><Lines><line>b</line></Lines><n:note xmlns:n="u:n">a</n:note></order>',
    );
  });

  test("states the types that the schema does not", () => {
    expect(write({ "a b": 1, l: [true], o: {}, s: " ", n: null }, {})).toBe(
      '<a><a_x0020_b xsi:type="xsd:int">1</a_x0020_b><l xsi:type="ArrayOfAnyType"><anyType xsi:type="xsd:boolean">true</anyType></l>' +
        '<o xsi:type="xsd:anyType"/><s xml:space="preserve"> </s><n xsi:nil="true"/></a>',
    );
  });

  test("NServiceBus gets no nil, and a line in an empty list", () => {
    const schema = object({ s: { type: ["string", "null"] }, l: list(text) });
    expect(write({ s: null, l: [] }, schema, { style: "nservicebus" })).toBe(
      '<a xmlns="http://tempuri.net/"><l>\n</l></a>',
    );
  });

  test("NServiceBus gets the content type that it knows", async () => {
    const type = typeOf("Shop.Order", object({ n: integer }), { xml: { style: "nservicebus" } });
    const { send } = await senderOf([type], { destination: { output: "nservicebus", format: "xml" } });
    const { body, properties, headers } = send({ body: { n: 1 }, properties: { type: "Shop.Order" } });
    expect(brief(body)).toBe('<Order xmlns="http://tempuri.net/Shop"><n>1</n></Order>');
    expect([properties.contentType, headers["NServiceBus.ContentType"]]).toEqual(["text/xml", "text/xml"]);
  });

  test.each([
    [{ v: ["\x01"] }, {}, undefined, "/v/0"],
    [{ v: "\ud800" }, {}, undefined, "/v"],
    [{ v: { "": 1 } }, {}, undefined, "/v/"],
    [{ v: {} }, {}, { fields: { "/v": { attribute: true } } }, "/v"],
    [{ v: ["a b"] }, object({ v: list(text) }), { fields: { "/v": { attribute: true } } }, "/v"],
    [{ v: [""] }, object({ v: list(text) }), { style: "jaxb" }, "/v"],
    [{ v: [{ n: 1 }] }, object({ v: list(object({ n: integer })) }), { style: "datacontract" }, "/v"],
    [{ v: [{ n: 1 }] }, object({ v: list(object({ n: integer })) }), { style: "xstream" }, "/v/0"],
  ])("%j fails", (data, schema, xml, path) => {
    expect(write(data, schema, xml)).toMatchObject({ code: "PUBLISH_FAILED", path, remedy: expect.any(String) });
  });
});

describe("output: original", () => {
  const twoVersions = (name, before, after, migration, more = {}) =>
    defineType({
      name,
      assumeVersion: "1",
      versions: [
        { version: "1", schema: object(before) },
        { version: "2", schema: object(after), migration },
      ],
      ...more,
    });
  const SET = [{ op: "set", path: "/m", value: "é" }];
  const migrate = async (body, before, after = before, steps = SET, more = {}) => {
    const { body: written, fault } = (await senderOf([twoVersions("a", before, after, steps, more)])).send({ body });
    return fault ?? brief(written);
  };
  const senderSetting = () => senderOf([twoVersions("a", {}, {}, SET)]);

  test("a message that needs no change keeps its bytes", async () => {
    const body = "<a>\r\n <!-- c --> <n>007</n></a>";
    expect(String((await senderOf([typeOf("a", object({ n: integer }))])).send({ body }).body)).toBe(body);
  });

  test.each([
    '<p:a xmlns:p="u:p" xmlns:q="u:q" q:k="1"><p:v>1</p:v><q:v>2</q:v><p:m>é</p:m></p:a>',
    '<a><x>1</x><y type="t">2</y><x>3</x><p>a <b>c</b></p><m>é</m></a>',
    `<a ${XSI}><n>19.90</n><o xsi:type="long">5</o><z xsi:nil="true"/><c>&#x1;</c><m>é</m></a>`,
    '<a><l class="linked-list"><long>1</long><int>1</int><null/><x.Y><n>1</n></x.Y></l><e class="enum-set" enum-type="x.E">A,B</e>' +
      '<k><entry><int>1</int><uuid>u</uuid></entry></k><p class="properties"><property name="k" value="v"/></p>' +
      "<r><entry><null/><int>1</int></entry></r><m>é</m></a>",
  ])("keeps the layout of %s", async (expected) => {
    expect(await migrate(expected.replace(/<(p:)?m>.*m>/, ""), { n: { type: "number" } })).toBe(brief(expected));
  });

  test("a renamed field keeps its form, and a converted item gets its new type", async () => {
    const steps = [
      { op: "rename", path: "/l", to: "ids" },
      { op: "convert", path: "/ids/*", from: "integer", to: "string" },
      { op: "rename", path: "/u", to: "words" },
    ];
    const body = "<a><u>x</u><l><int>1</int></l></a>";
    expect(
      await migrate(body, { l: list(integer), u: list(text) }, { ids: list(text), words: list(text) }, steps),
    ).toBe("<a><words>x</words><ids><string>1</string></ids></a>");
  });

  test("DataContract gets a new member in its place, or none at all", async () => {
    const sent = (content) => `<a ${CONTRACT}>${content}</a>`;
    const order = async (...args) =>
      String(await migrate(...args))
        .match(/(?<=<)[b-z]/g)
        .join("");
    expect(await order(sent("<b/><z/>"), {})).toBe("bmz");
    expect(await order(sent("<z/><b/>"), {}, { z: text, m: text, b: text })).toBe("zmb");
    const unlike = { b: text, m: text, z: text };
    expect(await migrate(sent("<z/><b/>"), {}, unlike)).toMatchObject({
      code: "PUBLISH_FAILED",
      remedy: expect.stringContaining("order"),
    });
    expect(await order(sent("<z/><b/>"), {}, unlike, SET, { xml: { order: "schema" } })).toBe("bmz");
  });

  test("a map's entries are renamed for the type of their values", async () => {
    const entry = (type) =>
      `<a ${CONTRACT}><v><KeyValueOfstring${type}><Key>k</Key><Value>1</Value></KeyValueOfstring${type}></v></a>`;
    const steps = [{ op: "convert", path: "/v/k", from: "integer", to: "string" }];
    expect(await migrate(entry("int"), { v: map(integer) }, { v: map(text) }, steps)).toBe(brief(entry("string")));
  });

  test("a version's namespace replaces the sent one", async () => {
    const xml = { versions: { 1: { namespace: "u:1" }, 2: { namespace: "u:2" } } };
    expect(await migrate('<a xmlns="u:1"><v>1</v></a>', {}, {}, SET, { xml })).toBe(
      '<a xmlns="u:2"><v>1</v><m>é</m></a>',
    );
  });

  test("the declaration is true of the bytes", async () => {
    const { send } = await senderSetting();
    const document = (encoding, content) => `<?xml version="1.0" encoding="${encoding}"?><a>${content}</a>`;
    const wide = (content) => Buffer.from(`\ufeff${document("utf-16", content)}`, "utf16le");
    expect(send({ body: wide("") }).body).toEqual(wide("<m>é</m>"));
    expect(String(send({ body: document("utf-16", "") }).body)).toBe(document("utf-8", "<m>é</m>"));
    expect(String(gunzipSync(send({ body: gzipSync(document("ISO-8859-1", "")) }).body))).toBe(
      document("ISO-8859-1", "<m>&#xE9;</m>"),
    );
  });

  test("XML inside a CloudEvent", async () => {
    const event = { specversion: "1.0", type: "a", source: "s", id: "1", datacontenttype: "text/xml" };
    const { body } = (await senderSetting()).send({ body: { ...event, data: '<r k="1"/>' } });
    expect(JSON.parse(body)).toEqual({ ...event, data: '<r k="1"><m>é</m></r>' });
  });

  test("NServiceBus's wrapper is a batch, and its names follow the version", async () => {
    const aliases = ["Shop.V1.Order@1", "Shop.V2.Order@2"];
    const { sendAll } = await senderOf([twoVersions("Shop.Order", { n: integer }, { n: integer }, SET, { aliases })]);
    const wrapped = (version, content) => `<Messages xmlns="http://tempuri.net/Shop.V${version}">${content}</Messages>`;
    const [first, bad, third] = sendAll({
      body: wrapped(1, ["1", "x", "3"].map((n) => `<Order><n>${n}</n></Order>\n`).join("")),
      headers: { "NServiceBus.EnclosedMessageTypes": "Shop.V1.Order, Shop", "NServiceBus.MessageId": "id" },
    });
    expect(String(first.body)).toBe(wrapped(2, "<Order><n>1</n><m>é</m></Order>"));
    expect(bad.fault).toMatchObject({ code: "INVALID", path: "/n" });
    expect(third.headers).toEqual({
      "NServiceBus.EnclosedMessageTypes": "Shop.V2.Order, Shop",
      "NServiceBus.MessageId": "id#3",
    });
  });

  test("Axon's revision is the version, and is brought up to date", async () => {
    const { send } = await senderOf([twoVersions("x.Order", {}, {}, SET, { assumeVersion: "2" })]);
    const headers = (revision) => ({ "axon-message-type": "x.Order", "axon-message-revision": revision });
    const sent = send({ body: "<order><a__b>1</a__b></order>", headers: headers("1") });
    expect([String(sent.body), sent.headers]).toEqual(["<order><a__b>1</a__b><m>é</m></order>", headers("2")]);
  });
});
