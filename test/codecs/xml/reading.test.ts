import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { Decimal, defineType } from "../../../src/index.ts";
import {
  boolean,
  CONTRACT,
  convertAll,
  integer,
  list,
  map,
  number,
  object,
  read,
  readXStream,
  schemaless,
  text,
  typeOf,
  XSI,
} from "./support.ts";

const failure = (code, words, more = {}) =>
  expect.objectContaining({ code, message: expect.stringContaining(words), ...more });

describe("values", () => {
  test.each([
    ["007", text, "007"],
    [" +007\n", integer, 7],
    ["9007199254740993", integer, new Decimal("9007199254740993")],
    ["1.5E+3", number, 1500],
    ["1", boolean, true],
    ["null", { type: ["string", "null"] }, "null"],
    ["", { type: ["integer", "null"] }, null],
    [" a&#13;\r\nb <![CDATA[<&>]]><!-- c -->&#x1;", text, " a\r\nb <&>\x01"],
    ["AP8B\n AA==", { ...text, contentEncoding: "base64" }, "AP8BAA=="],
    ["INF", { type: ["number", "string"] }, "INF"],
    ["12", {}, "12"],
    ["\n", object({}), {}],
  ])("%j under %j", (content, schema, value) => {
    expect(read(`<a><v>${content}</v></a>`, { v: schema })).toEqual({ v: value });
  });

  test("text that fits two types fails, unless xsi:type says which", () => {
    const v = { type: ["integer", "string"] };
    expect(read("<a><v>12</v></a>", { v })).toEqual(failure("UNDECODABLE", '"12" or as 12', { path: "/v" }));
    const typed = `<a ${XSI}><v xsi:type="string">12</v><w xsi:type="int">12</w></a>`;
    expect(read(typed, { v })).toEqual({ v: "12", w: 12 });
  });

  test("INF and NaN follow nonFinite", () => {
    const [body, fields] = [
      "<a><v>-INF</v><w>NaN</w><w>1</w></a>",
      { v: { type: ["number", "null"] }, w: list({ type: ["number", "null"] }) },
    ];
    expect(read(body, fields)).toEqual(failure("UNDECODABLE", "-Infinity at /v"));
    expect(read(body, fields, { nonFinite: "null" })).toEqual({ v: null, w: [null, 1] });
    expect(read(body, fields, { nonFinite: "drop" })).toEqual({ w: [null, 1] });
  });

  test("nil is null, and so is a required field that allows it and is left out", () => {
    const v = { type: ["string", "null"] };
    const body = `<a ${XSI}><v xsi:nil="1"/><x xsi:nil="false"/><y xsi:nil="true" why="b"/></a>`;
    expect(read(body, { v, w: v }, { required: ["w"] })).toEqual({
      v: null,
      w: null,
      x: "",
      y: { "@why": "b", "#text": null },
    });
    expect(read(`<a ${XSI}><v xsi:nil="true">1</v></a>`)).toEqual(failure("UNDECODABLE", "nil and has content"));
  });
});

describe("names", () => {
  test("an attribute has its plain name where the schema has that and no element does", () => {
    expect(read('<a id="1" n="2" more="3"><n>4</n></a>', { id: integer, n: integer })).toEqual({
      id: 1,
      "@n": "2",
      "@more": "3",
      n: 4,
    });
    expect(read('<a n="2"><n>4</n></a>', { n: { ...integer, xml: { attribute: true } } })).toEqual({
      n: 2,
      "{}n": "4",
    });
  });

  test("attributes that are spelled like type tags stay data", () => {
    expect(read('<a><b class="x" type="a" xml:lang="en"/></a>')).toEqual({
      b: { "@@class": "x", "@@type": "a", "@xml:lang": "en" },
    });
  });

  test("text beside attributes", () => {
    const body = '<a><v unit="EUR">12.5</v></a>';
    expect(read(body, { v: object({ "#text": number }) })).toEqual({ v: { "@unit": "EUR", "#text": 12.5 } });
    expect(read(body, { v: object({ unit: text, sum: { ...number, xml: { nodeType: "text" } } }) })).toEqual({
      v: { unit: "EUR", sum: 12.5 },
    });
    expect(read(body, { v: number })).toEqual(failure("INVALID", "/v"));
  });

  test("names that differ by namespace stay apart", () => {
    const body = '<a xmlns="u:a" xmlns:b="u:b" b:k="1" k="2"><b:v>1</b:v><v>2</v><b:w>3</b:w></a>';
    expect(read(body, { v: integer })).toEqual({ "@{u:b}k": "1", "@k": "2", "{u:b}v": "1", v: 2, "{u:b}w": "3" });
    expect(read(body, { v: { ...integer, xml: { namespace: "u:b" } } })).toMatchObject({ v: 1, "{u:a}v": "2" });
  });

  test("escapes", () => {
    expect(read("<a><b_x0020_c>1</b_x0020_c><d__e>2</d__e></a>")).toEqual({ "b c": "1", d__e: "2" });
    expect(readXStream("<a><b_-c>1</b_-c><d__e>2</d__e></a>")).toEqual({ b$c: "1", d_e: "2" });
    expect(Object.keys(read("<a><__proto__><b>1</b></__proto__></a>"))).toEqual(["__proto__"]);
  });

  test("mixed content keeps its order", () => {
    expect(read("<a><p>x <b>y</b> <i>z</i></p></a>")).toEqual({
      p: { "#content": ["x ", { b: "y" }, " ", { i: "z" }] },
    });
  });
});

describe("lists and maps", () => {
  const line = object({ sku: text, part: object({ n: integer }) });
  test.each([
    ["<v>1</v>", integer, [1]],
    ["<v>1</v><v>2</v>", integer, [1, 2]],
    ["<v><int>1</int></v>", integer, [1]],
    ["<v/>", text, []],
    ["", text, []],
    ["<v><sku>1</sku></v>", line, [{ sku: "1" }]],
    ['<v sku="1"/>', line, [{ sku: "1" }]],
    ["<v><Line><sku>1</sku></Line></v>", line, [{ sku: "1" }]],
    ["<v><part><n>1</n></part></v>", line, [{ part: { n: 1 } }]],
    ["<v><part><sku>1</sku></part></v>", line, [{ sku: "1" }]],
    ["<v><other>1</other></v>", line, [{ other: "1" }]],
    ["<v><r><int>1</int></r><r/></v>", list(integer), [[1], []]],
  ])("%s", (content, item, v) => {
    expect(read(`<a>${content}</a>`, { v: list(item) }, { required: ["v"] })).toEqual({ v });
  });

  test("a list that reads both ways fails until wrapped is set", () => {
    const v = list(object({ n: integer, part: object({ n: integer }) }));
    const body = "<a><v><part><n>1</n></part></v></a>";
    expect(read(body, { v })).toEqual(failure("UNDECODABLE", "line 1, column 4", { path: "/v" }));
    expect(read("<a><v><x><y>1</y></x></v></a>", { v })).toEqual(failure("UNDECODABLE", "its only item"));
    const as = (wrapped) => read(body, { v }, { xml: { fields: { "/v": { wrapped } } } }).v;
    expect([as(true), as(false)]).toEqual([[{ n: 1 }], [{ part: { n: 1 } }]]);
  });

  test("what a list has no place for is not dropped", () => {
    for (const content of ['<v n="1"><s>a</s></v>', "<v><s>a</s><t>b</t></v>"])
      expect(read(`<a>${content}</a>`, { v: list(text) })).toEqual(failure("INVALID", "/v"));
  });

  test.each([
    "<k>1</k>",
    "<entry><key>k</key><value>1</value></entry>",
    "<NServiceBus.KeyValuePairOfStringAndInt32><Key>k</Key><Value>1</Value></NServiceBus.KeyValuePairOfStringAndInt32>",
  ])("the map %s", (content) => {
    expect(read(`<a><v>${content}</v></a>`, { v: map(integer) })).toEqual({ v: { k: 1 } });
  });

  test("XStream's maps", () => {
    const entry = (key) => `<entry>${key}<long>1</long></entry>`;
    expect(readXStream('<a><v class="properties"><property name="k" value="1"/></v></a>')).toEqual({ v: { k: "1" } });
    expect(readXStream(`<a><v>${entry("<null/>")}</v></a>`)).toEqual({ v: [{ key: null, value: 1 }] });
    const twice = `<a><v>${entry("<int>1</int>")}${entry("<string>1</string>")}</v></a>`;
    expect(readXStream(twice)).toEqual(failure("UNDECODABLE", "two entries with one key"));
  });
});

describe("types", () => {
  const order = typeOf("Shop.Order", object({ n: integer }));
  const anonymous = "<data><n>1</n></data>";

  test.each([
    `<Order ${CONTRACT}><n>1</n></Order>`,
    '<Order xmlns="http://tempuri.net/Shop"><n>1</n></Order>',
    '<Rush xmlns="http://tempuri.net/Other" xmlns:baseType="Shop.Order"><n>1</n></Rush>',
    `<Event ${XSI} xsi:type="Shop.Order"><n>1</n></Event>`,
    { body: anonymous, properties: { fileName: "Shop.Order.7.xml" } },
    { body: gzipSync(anonymous), headers: { __TypeId__: "Shop.Order" } },
    {
      body: {
        specversion: "1.0",
        type: "Shop.Order",
        source: "s",
        id: "1",
        datacontenttype: "application/xml",
        data: anonymous,
      },
    },
  ])("%j names the type", (message) => {
    expect(convertAll(message, [order, typeOf("Billing.Order", object({}))])).toEqual([{ n: 1 }]);
  });

  test("an unknown root fails, unless a candidate fits", () => {
    expect(convertAll(anonymous, [order])).toEqual([failure("UNKNOWN_TYPE", '"data"')]);
    expect(convertAll(anonymous, [order], { tag: { candidates: ["Shop.Order"] } })).toEqual([{ n: 1 }]);
  });

  test("a namespace may name the version", () => {
    const versions = [
      { version: "1", schema: object({ n: integer }) },
      { version: "2", schema: object({ n: integer }), migration: [{ op: "set", path: "/old", value: true }] },
    ];
    const type = defineType({
      name: "o",
      versions,
      xml: { versions: { 1: { namespace: "u:1" }, 2: { namespace: "u:2" } } },
    });
    const from = (uri) => convertAll(`<o xmlns="${uri}"><n>1</n></o>`, [type])[0];
    expect([from("u:1"), from("u:2")]).toEqual([{ n: 1, old: true }, { n: 1 }]);
    expect(from("u:3")).toEqual(failure("UNDECODABLE", "not in the namespace"));
  });

  test("a nested value is typed by the version that it is at, and migrated", () => {
    const card = defineType({
      name: "shop.Card",
      versions: [
        { version: "1", schema: object({ tail: text, month: integer }, ["tail"]) },
        {
          version: "2",
          schema: object({ last4: text }, ["last4"]),
          migration: [{ op: "rename", path: "/tail", to: "last4" }],
        },
      ],
    });
    const choice = { oneOf: [{ $ref: "shop.Card@2" }, { $ref: "shop.Cash@1" }] };
    const types = [
      card,
      typeOf("shop.Cash", object({ sum: integer }, ["sum"])),
      typeOf("a", object({ v: list(choice) })),
    ];
    const fields = "<tail>0042</tail><month>03</month>";
    for (const items of [`<p xsi:type="Card">${fields}</p>`, `<Card>${fields}</Card>`])
      expect(convertAll(`<a ${XSI}><v>${items}</v></a>`, types)).toEqual([{ v: [{ last4: "0042", month: 3 }] }]);
    expect(convertAll(`<a ${XSI}><v xsi:type="Gold"><n>1</n></v></a>`, types)[0].code).toBe("UNKNOWN_TYPE");
  });

  test("alternatives are typed by the one that fits", () => {
    const v = { oneOf: [object({ kind: { const: "n" }, x: integer }), object({ kind: { const: "s" }, x: text })] };
    expect(read("<a><v><kind>s</kind><x>007</x></v></a>", { v })).toEqual({ v: { kind: "s", x: "007" } });
    expect(read("<a><v><x>007</x></v></a>", { v: { anyOf: v.oneOf } })).toEqual(
      failure("UNDECODABLE", "several schemas"),
    );
  });

  test("a root that is a list", () => {
    expect(convertAll(`<ArrayOfOrder ${CONTRACT}><Order><n>1</n></Order></ArrayOfOrder>`, [order])).toEqual([
      [{ n: 1 }],
    ]);
  });

  test("with no registry, values have the types that they look like", () => {
    const { tag, data } = schemaless(
      '<x.Order><n>1</n><z>007</z><l><x.Line><s a="true">null</s></x.Line></l></x.Order>',
    );
    expect({ tag, data }).toEqual({
      tag: { name: "x.Order" },
      data: { n: 1, z: "007", l: [{ "@class": "x.Line", s: { "@a": true, "#text": "null" } }] },
    });
  });
});

describe("references", () => {
  test("outside XStream, class, id and reference are data", () => {
    expect(read('<a id="1"><v reference="/a/w"/></a>')).toEqual({ "@id": "1", v: { "@reference": "/a/w" } });
    expect(readXStream('<a id="1"><v reference="INV-1"/></a>', { id: integer }, { required: ["id"] })).toEqual({
      id: 1,
      v: { "@reference": "INV-1" },
    });
  });

  test("a path may count siblings", () => {
    const body = '<a><v><n>1</n></v><v><n>2</n></v><w reference="../v[2]"/></a>';
    expect(read(body, { w: object({ n: integer }) }).w).toEqual({ n: 2 });
  });

  test.each([
    ['<a><v><w reference="../.."/></v></a>', "cycle", "/v/w"],
    ['<a><v reference="../x"/></a>', "no single element", "/v"],
    [`<a ${CONTRACT} z:Id="1"><v z:Ref="1" i:nil="true"/></a>`, "cycle", "/v"],
    [`<a ${CONTRACT}><v z:Id="1"/><w z:Id="1"/><x z:Ref="1"/></a>`, "no single element", "/x"],
  ])("%s fails", (body, words, path) => {
    expect(read(body)).toEqual(failure("UNDECODABLE", words, { path, type: "a" }));
  });
});

describe("bytes", () => {
  const declaring = (encoding, content = "é€") =>
    `<?xml version="1.0" encoding="${encoding}"?><a><v>${content}</v></a>`;
  test.each([
    ["utf-16 on UTF-8", Buffer.from(declaring("utf-16"))],
    ["a UTF-8 mark", Buffer.from(`\ufeff${declaring("ISO-8859-1")}`)],
    ["utf-8 on UTF-16", Buffer.from(`\ufeff${declaring("utf-8")}`, "utf16le").swap16()],
    ["ISO-8859-1", Buffer.from(declaring("ISO-8859-1", "é&#8364;"), "latin1")],
    ["windows-1252", Buffer.from(declaring("windows-1252", "é\x80"), "latin1")],
    ["a blank line first", Buffer.from(`\r\n${declaring("utf-8")}`)],
  ])("%s", (_name, body) => {
    expect(read(body)).toEqual({ v: "é€" });
  });

  test("UTF-8 that declares Latin-1 fails until something decides", () => {
    const body = declaring("ISO-8859-1", "é");
    expect(read(body)).toEqual(failure("UNDECODABLE", "also read as UTF-8"));
    expect(read({ body, properties: { contentType: "text/xml; charset=utf-8" } })).toEqual({ v: "é" });
    expect(read(body, {}, { charset: "latin1" })).toEqual({ v: "Ã©" });
  });

  test.each([
    ['<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "DOCTYPE, which is not read, at line 1, column 1"],
    ["<a>\n <v>&nbsp;</v></a>", "undefined entity, at line 2, column 10"],
    ["<a><secret></a>", "unexpected close tag, at line 1, column 15"],
    ["<a><secret>", "unclosed tag, at"],
    ["<a/><a/>", "only one root"],
    ["<a><b:v/></a>", "unbound namespace prefix"],
    ["<a>&#xD800;</a>", "half of a surrogate pair"],
  ])("%s fails", (body, words) => {
    expect(read(body)).toEqual(failure("UNDECODABLE", words));
  });
});

describe("limits", () => {
  const levels = Array.from(
    { length: 40 },
    (_, at) => `<n${at + 1}><x reference="../../n${at}"/><y reference="../../n${at}"/></n${at + 1}>`,
  );
  const doubling = `<a><n0>x</n0>${levels.join("")}</a>`;
  test.each([
    ["depth", 2, "<a><b><c><d>1</d></c></b></a>"],
    ["depth", 256, "<a>".repeat(100_000)],
    ["objects", 5, `<a>${"<b><c/></b>".repeat(9)}</a>`],
    ["memoryBytes", 100_000, `<a>${"<b/>".repeat(1000)}</a>`],
    ["memoryBytes", 300_000, doubling],
    ["expandedBytes", 10_000, doubling],
    ["batchItems", 2, `<Messages xmlns="http://tempuri.net/S">${"<a/>".repeat(3)}</Messages>`],
  ])("%s of %i", (name, most, body) => {
    expect(read(body, {}, { limits: { [name]: most } })).toMatchObject({
      code: "LIMIT_EXCEEDED",
      expected: `at most ${most}`,
    });
  });

  test("alternatives in a recursive schema do not multiply the work", () => {
    const node = (kind) => object({ kind: { const: kind }, next: { $ref: "#" } }, ["kind"]);
    const body = `<a><kind>y</kind>${"<next><kind>y</kind>".repeat(12)}${"</next>".repeat(12)}</a>`;
    const type = typeOf("a", { anyOf: [node("x"), node("y"), node("z"), node("w")] });
    const [data] = convertAll(body, [type]);
    expect(JSON.stringify(data).match(/"y"/g)).toHaveLength(13);
    const [error] = convertAll(body.replace("</next>", '<b reference="../x"/></next>'), [type]);
    expect(error).toEqual(failure("UNDECODABLE", "no single element"));
  });
});
