import { describe, expect, test } from "vitest";
import { sentPayloadOf, withPayload } from "../../../src/core/original/sent-payload.ts";
import { editedMessage } from "../../../src/failures/edited-message.ts";
import { defineType } from "../../../src/index.ts";
import { messageOf } from "../../conventions/shop.ts";
import { senderOf } from "../../original/support.ts";
import { brief, CONTRACT, integer, list, object, read, text, typeOf, XSI } from "./support.ts";

const SET = [{ op: "set", path: "/m", value: "x" }];
const sender = (fields, keys, migration = SET) => {
  const schema = object(fields);
  const versions = [
    { version: "1", schema },
    { version: "2", schema, migration },
  ];
  return senderOf([defineType({ name: "a", assumeVersion: "1", versions })], keys);
};
const migrate = async (body, ...more) => {
  const { body: written, fault } = (await sender(...more)).send({ body });
  return fault ?? String(written);
};

describe("tags in attributes", () => {
  const renamed = { ver: { ...integer, xml: { attribute: true, name: "v" } } };
  test.each([
    ["/v", { v: integer }],
    ["/@v", { v: integer }],
    ["/v", {}],
    ["/ver", renamed],
    ["/@v", renamed],
  ])("versionPath %s with %j", async (versionPath, fields) => {
    const { send } = await sender(fields, { tag: { versionPath } });
    expect(String(send({ body: '<a v="1"/>' }).body)).toBe('<a v="2"><m>x</m></a>');
    expect(String(send({ body: '<a v="2"/>' }).body)).toBe('<a v="2"/>');
    expect(send({ body: '<a v="9"/>' }).fault.code).toBe("UNKNOWN_VERSION");
  });

  test.each(["/type", "/@type", "/@@type"])("typePath %s", async (typePath) => {
    expect(await migrate('<e type="a@1"/>', { type: text }, { tag: { typePath } })).toBe('<e type="a@2"><m>x</m></e>');
  });

  test("in JSON, a key with an @ is another key", async () => {
    const { send } = await sender({}, { tag: { type: "a", versionPath: "/v" } });
    expect(send({ body: { "@v": 2 } }).version).toBe("1");
  });
});

describe("payloadPath", () => {
  const keys = { tag: { typePath: "/kind", versionPath: "/v", payloadPath: "/body" } };
  const fields = { id: integer, zip: text };
  const sent = (v, more = "") =>
    `<E v="${v}"><kind>a</kind><trace>1.50</trace><body><zip>12345</zip><id>007</id><rel>1.10</rel>${more}</body></E>`;

  test("the payload is read by its schema", async () => {
    const json = await migrate(sent(2), fields, { ...keys, destination: { output: "plain" } });
    expect(JSON.parse(json)).toEqual({ zip: "12345", id: 7, rel: "1.10" });
  });

  test("the envelope stays as it was, but for the version", async () => {
    expect(await migrate(sent(1), fields, keys)).toBe(sent(2, "<m>x</m>"));
    expect(await migrate('<E><kind>a</kind><t>1.50</t><body>{"id":1}</body></E>', fields, keys)).toBe(
      '<E><kind>a</kind><t>1.50</t><body>{"id":1,"m":"x"}</body></E>',
    );
  });
});

test.each([
  ['<a k="A"/>', text, "A"],
  ["<a><k>1.50</k></a>", text, "1.50"],
  ["<a><k>007</k></a>", integer, "7"],
  ['<a K="A"/>', { ...text, xml: { name: "K", attribute: true } }, "A"],
])("%s has one ordering key, parked or not", async (body, k, key) => {
  const { planner } = await sender({ k }, { ordering: { key: { path: "/k" } } });
  const keyOf = (type) =>
    planner.plan(messageOf({ body: body.replace(/(?<=<\/?)a/g, "e"), properties: { type } }))[0].orderKey;
  expect(["a@1", "a@9", "unknown"].map(keyOf)).toEqual([key, key, key]);
});

describe("items of several names", () => {
  const body = "<a><v><Debit><n>1</n></Debit><Credit><n>2</n></Credit></v></a>";
  const lone = "<a><v><Credit><n>2</n></Credit></v></a>";
  const named = { v: list(object({ "@class": text, n: integer })) };

  test("fail where their names would be lost", () => {
    expect(read(body, { v: list(object({ n: integer })) }).remedy).toContain("@class");
    expect(read(body, { v: list({ type: "object" }) }).remedy).toContain("wrapped");
    const debits = list({ ...object({ n: integer }), xml: { name: "Debit" } }, { xml: { wrapped: true } });
    expect(read(lone, { v: debits }).remedy).toContain("@class");
  });

  test("keep their names in a declared @class", async () => {
    const credit = { "@class": "Credit", n: 2 };
    expect(read(body, named).v).toEqual([{ "@class": "Debit", n: 1 }, credit]);
    expect(read(lone, named).v).toEqual([credit]);
    for (const each of [body, lone]) expect(await migrate(each, named)).toBe(each.replace("</a>", "<m>x</m></a>"));
  });
});

describe("output: original", () => {
  test("a new member follows the inherited ones, in the root's namespace", async () => {
    const sent = (more) => `<a ${CONTRACT}><z xmlns="u:base">1</z>${more}</a>`;
    expect(brief(await migrate(sent(""), { z: text }))).toBe(brief(sent("<m>x</m>")));
    expect(brief(await migrate(sent("<n/>"), { z: text }))).toBe(brief(sent("<m>x</m><n/>")));
  });

  const entry = (key) => `<entry><int>${key}</int><string>s</string></entry>`;
  test.each([
    '<a><c xmlns:q="u:q">q:a</c><m>x</m></a>',
    '<a><c xmlns:q="u:1" k="q:a"/><c xmlns:q="u:2" k="q:b"/><m>x</m></a>',
    '<a><p xml:space="preserve"><b>Ada</b> <i><u>L</u> </i></p><m>x</m></a>',
    `<a><l><com.a.L/></l><x class="linked-hash-map">${entry(2)}${entry(1)}</x><m>x</m></a>`,
    '<?xml version="1.1"?><a><s>&#x1;</s><m>x</m></a>',
  ])("keeps %s", async (expected) => {
    expect(await migrate(expected.replace("<m>x</m>", ""), {})).toBe(expected);
  });

  test("one text whose prefix has two meanings fails", async () => {
    const body = '<a><c xmlns:q="u:1" k="q:a"/><c xmlns:q="u:2" k="q:a"/></a>';
    expect(await migrate(body, {})).toMatchObject({ code: "PUBLISH_FAILED" });
  });
});

test.each([
  [`<a ${XSI}><n>12</n><x xsi:type="D"><b>1</b></x></a>`, {}],
  ["<a><n>12</n><l><com.a.L><v>1</v></com.a.L></l></a>", {}],
  ["<E><t>1.50</t><b><n>12</n></b></E>", { tag: { type: "a", payloadPath: "/b" } }],
])("%s can be patched", async (body, keys) => {
  const { pipeline } = (await senderOf([typeOf("a", object({ n: { ...integer, maximum: 9 } }))], keys)).planner;
  const message = messageOf({ body });
  const payload = sentPayloadOf(message, pipeline.examine(message));
  const data = { ...payload.data, n: 1 };
  expect(String(withPayload(payload, data, pipeline)?.body)).toBe(body.replace(">12<", ">1<"));
  if (keys.tag) return;
  const edited = editedMessage(message, { body: Buffer.from(JSON.stringify(data)) }, pipeline);
  expect(String(edited.body)).toBe(body.replace(">12<", ">1<"));
});
