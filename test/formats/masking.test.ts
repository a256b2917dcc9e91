import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { Output } from "../../src/core/codecs/avro/output.ts";
import { parseQuery } from "../../src/core/inspection/query.ts";
import { MASKED } from "../../src/core/masking/mask.ts";
import { editedMessage } from "../../src/failures/edited-message.ts";
import { markingFiles } from "../../src/rollouts/release.ts";
import { benchOf } from "../rollouts/support.ts";
import { project } from "../support/fleet.ts";
import { AVRO_ORDER, MONEY, ORDER, shopFiles, writerFor } from "./shop.ts";

const CARD = "4111222233334444";
const MARKS = {
  "type.json": { "schemas/shop.Order/type.json": { aliases: ["Order"], sensitive: ["/card"] } },
  debug_redact: { "schemas/shop.Order/v3.proto": ORDER.replace("card = 5", "card = 5 [debug_redact = true]") },
  "x-sensitive": {
    "schemas/shop.Order/v2.avsc": {
      ...AVRO_ORDER,
      fields: AVRO_ORDER.fields.map((field) => ({ ...field, "x-sensitive": field.name === "card" })),
    },
  },
};
const order = (more) => ({ id: "order-one", qty: 1, status: "NEW", card: CARD, ...more });
const field = (number, text) => Buffer.concat([Buffer.of(number * 8 + 2, text.length), Buffer.from(text)]);

async function plannerOf(files) {
  const planner = (await benchOf(project(shopFiles(files)))).registry.active;
  return { planner, write: writerFor(planner.registry) };
}

/** All that a person is shown, and what is stored and logged. */
function shownOf(planner, message) {
  const view = planner.inspector.view(message);
  const faults = planner.plan(message).flatMap((item) => (item.ok ? [] : item.mask.fault(item.fault)));
  return JSON.stringify([view.inspect(), view.preview(), faults]);
}

function expectHidden(planner, message) {
  const shown = shownOf(planner, message);
  const inBase64 = [0, 1, 2].map((skip) => Buffer.from(CARD.slice(skip, skip + 6)).toString("base64"));
  for (const spelling of ["41112222", "33334444", "34 31 31 31", "&#52;", ...inBase64])
    expect(shown).not.toContain(spelling);
  expect(planner.inspector.find(message, parseQuery("41112222"))).toBeUndefined();
}

test.each(Object.keys(MARKS))("a value marked by %s shows in no format, however the body is damaged", async (mark) => {
  const { planner, write } = await plannerOf(MARKS[mark]);
  const formats = [
    ["xml", "1"],
    ["msgpack", "1"],
    ["avro", "2"],
    ["protobuf", "3"],
  ];
  for (const [format, version] of formats) {
    const message = write(format, version, order(), {}, { echo: `was ${CARD}` });
    const { body, properties } = message;
    expect(JSON.parse(planner.inspector.inspect(message).items[0].decoded.text)).toEqual(order({ card: MASKED }));
    expectHidden(planner, message);
    expectHidden(planner, { ...message, body: Buffer.concat([body, Buffer.of(0xff)]) });
    expectHidden(planner, { ...message, body: body.subarray(0, -1) });
    expectHidden(planner, { ...message, body: body.subarray(1) });
    for (const type of [
      undefined,
      "shop.Order",
      "shop.Order@1",
      "shop.Order@2",
      "shop.Order@3",
      "shop.Order@9",
      "Other",
    ])
      for (const contentType of [properties.contentType, undefined])
        expectHidden(planner, { ...message, properties: { type, contentType } });
  }
});

test("nor in fields that the schema does not know, in bytes, or in XML's attributes and references", async () => {
  const { planner, write } = await plannerOf(MARKS.debug_redact);
  const known = write("protobuf", "3", order({ card: "other" }), {}, { echo: CARD });
  const moved = { ...known, body: Buffer.concat([known.body, field(9, CARD)]) };
  expect(JSON.parse(planner.inspector.inspect(moved).items[0].decoded.text)).toMatchObject({
    qty: 1,
    $unknown: MASKED,
  });
  expectHidden(planner, moved);
  const inner = Buffer.concat([Buffer.of(8, 1, 16, 2, 24, 3), field(4, CARD)]).toString("base64");
  expectHidden(planner, write("protobuf", "3", order({ id: inner })));

  const spelt = CARD.replace(/4/g, "&#52;");
  for (const body of [
    `<Order card="${spelt}"><id>a</id><qty>x</qty></Order>`,
    `<Order><id>${spelt}</id><qty>1</qty><status>NEW</status><card><![CDATA[${CARD}]]></card></Order>`,
    `<Order><!-- ${CARD} --><id>a</id><card>${CARD}</card><card>${spelt}</card></Order>`,
    `<Order><card number="${CARD}"/></Order>`,
    `<Order><card>${spelt}</Order>`,
    `<Order card=${CARD}/>`,
    `<Order><card>&c${CARD};</card></Order>`,
    `<!DOCTYPE Order [<!ENTITY c "${CARD}">]><Order><card>&c;</card></Order>`,
  ]) {
    const properties = { type: "shop.Order@1", contentType: "application/xml" };
    expectHidden(planner, { body: Buffer.from(body), properties, headers: { echo: CARD } });
  }
});

test("a mark in a shared file counts wherever its message stands, and outlasts its release", async () => {
  const money = MONEY.replace("currency = 2", "currency = 2 [debug_redact = true]; repeated Money parts = 3");
  const { planner, write } = await plannerOf({ "schemas/common/money.proto": money });
  const total = { cents: 5, currency: "x", parts: [{ cents: 1, currency: CARD }] };
  const message = write("protobuf", "3", order({ card: "", total }));
  expectHidden(planner, message);
  expect(shownOf(planner, message)).toContain("order-one");
  expect(markingFiles({ "common/money.proto": money, "T/v1.proto": ORDER })).toContain("shop");
  expect(markingFiles({ "common/money.proto": MONEY, "T/v1.proto": ORDER })).toBe("");
});

const sent = (type, body, contentType?, headers = {}) => ({
  body: Buffer.from(body),
  properties: { type, contentType },
  headers,
});
const record = (name, fields, more = {}) => ({
  type: "record",
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  ...more,
});

test("bytes that no schema explains are masked, and so is the text of marked bytes", async () => {
  const { planner } = await plannerOf({
    "schemas/Box/v1.proto": `syntax = "proto3"; import "google/protobuf/any.proto";
      message Box { google.protobuf.Any item = 1; string note = 2; }`,
    "schemas/Key/v1.proto": 'syntax = "proto3"; message Key { bytes pw = 1 [debug_redact = true]; string note = 2; }',
    "schemas/Count/v1.schema.json": { properties: { note: { type: "integer" } } },
  });
  const any = Buffer.concat([field(1, "type.googleapis.com/shop.Order"), field(2, field(5, CARD))]);
  const note = [0xa4, ...Buffer.from("note"), 0xb0, ...Buffer.from(CARD)];
  for (const message of [
    sent("Box@1", Buffer.concat([field(1, any), field(2, CARD)]), "application/x-protobuf"),
    sent("Key@1", Buffer.concat([field(1, CARD), field(2, CARD)]), "application/x-protobuf"),
    sent("Count@1", [0x82, 0xa1, 0x78, 0xd8, 7, ...Buffer.from(CARD), ...note], "application/msgpack"),
    sent("Count@1", [0x82, 0xa2, 0x70, 0x77, 0xc4, 16, ...Buffer.from(CARD), ...note], "application/msgpack"),
  ]) {
    expectHidden(planner, { ...message, headers: { echo: CARD, binary: Buffer.from(CARD) } });
    expect(planner.inspector.view(message).preview()).toContain(`"note":"${MASKED}"`);
    expect(shownOf(planner, { ...message, headers: { trace: Buffer.of(1, 2, 3) } })).toContain("AQID");
  }
});

test.each([
  [[{ op: "move", from: "/method/s.Card/num", to: "/pan" }], { pan: CARD }],
  [
    [
      { op: "move", from: "/method", to: "/m" },
      { op: "move", from: "/m/s.Card", to: "/c" },
    ],
    { c: { num: CARD } },
  ],
])("a mark is followed from a union's branch through %j", async (steps, data) => {
  const method = [record("s.Card", { num: "string", brand: "string" }), record("s.Cash", { x: "string" })];
  const { planner } = await plannerOf({
    "schemas/Pay/type.json": { sensitive: ["/method/num"] },
    "schemas/Pay/v1.avsc": record("Pay", { method }),
    "schemas/Pay/v2.migration.json": [{ op: "move", from: "/method/s.Card/brand", to: "/brand" }, ...steps],
    "schemas/Pay/v2.schema.json": { type: "object" },
  });
  const message = sent("Pay@2", JSON.stringify({ ...data, brand: "visa" }));
  expectHidden(planner, message);
  expect(shownOf(planner, message)).toContain("visa");
});

test("x-sensitive counts on a type too", async () => {
  const mark = { "x-sensitive": true };
  const secret = { type: "string", ...mark };
  const fields = {
    plain: secret,
    optional: ["null", secret],
    list: { type: "array", items: secret },
    inner: record("Inner", { text: "string" }, mark),
    open: "string",
  };
  const { planner } = await plannerOf({ "schemas/Pay/v1.avsc": record("Pay", fields) });
  const data = { plain: "a", optional: "b", list: ["c"], inner: { text: "d" }, open: "e" };
  const message = writerFor(planner.registry, "Pay")("avro", "1", data);
  expect(JSON.parse(planner.inspector.view(message).preview())).toEqual({
    plain: MASKED,
    optional: MASKED,
    list: MASKED,
    inner: { text: MASKED },
    open: "e",
  });
});

test("a marked field is known by its XML name, and an element's own text may be the marked field", async () => {
  const { planner } = await plannerOf({
    "schemas/Other/v1.schema.json": { required: ["a"] },
    "schemas/Person/v1.schema.json": {
      properties: { bank: { xml: { name: "Konto" }, properties: { iban: { xml: { name: "Nr" } } } } },
    },
    "schemas/Person/type.json": {
      sensitive: ["/ssn", "/card/number", "/bank/iban", "/pins"],
      xml: { fields: { "/ssn": { name: "TaxId" }, "/pins/*": { name: "Code" } } },
    },
  });
  for (const inner of [
    `<TaxId>${CARD}</TaxId>`,
    `<TaxId>${CARD}`,
    `<a>1</a><x:TaxId xmlns:x="urn:x">${CARD}</x:TaxId>`,
    `<note><![CDATA[<Person><TaxId>${CARD}</TaxId></Person>]]></note>`,
    `<Konto><Nr>${CARD}</Nr></Konto>`,
    `<Code>${CARD}</Code>`,
    `<card type="visa">${CARD}</card>`,
    `<card>${CARD}<brand>visa</brand></card>`,
  ])
    for (const type of ["Person", "Other", undefined]) expectHidden(planner, sent(type, `<Person>${inner}</Person>`));
});

test("an edit is refused that has the mask where the stored message has none", async () => {
  const { planner, write } = await plannerOf(MARKS["type.json"]);
  const edit = (old, text, mayDecode = true) =>
    editedMessage(old, { body: Buffer.from(text) }, planner.pipeline, mayDecode);
  const shown = JSON.stringify(order({ card: MASKED }));
  const stored = (data) => [
    sent("shop.Order@1", JSON.stringify(data)),
    write("protobuf", "3", data),
    write("xml", "1", data),
  ];
  for (const old of stored(order())) {
    expect(() => edit(old, shown)).toThrow(`the mask ${MASKED} at /card`);
    expect(() => edit(old, shown.replaceAll("•", "\\u2022"))).toThrow("at /card");
    expect(() => edit(old, shown, false)).toThrow("the mask");
    expect(() => edit(old, `<Order><card>${"&#8226;".repeat(6)}</card></Order>`)).toThrow("the mask");
  }
  for (const old of stored(order({ id: MASKED }))) {
    expect(() => edit(old, shown)).toThrow("at /card");
    expect(edit(old, JSON.stringify(order({ id: MASKED, qty: 2 }))).body.includes(MASKED)).toBe(true);
  }
});

test.each([{}, MARKS["type.json"]])("a container file's own marks count, in a registry with %j", async (marks) => {
  const { planner } = await plannerOf({
    ...marks,
    "schemas/Person/v1.schema.json": { properties: { ssn: { type: "integer" } } },
  });
  const fields = [
    { name: "ssn", type: "string", "x-sensitive": true },
    { name: "note", type: "string" },
  ];
  const fileOf = (count) => {
    const [output, sync] = [new Output(), Buffer.alloc(16, 7)];
    output.raw(Buffer.from("Obj\x01\x02"));
    output.string("avro.schema");
    output.string(JSON.stringify({ type: "record", name: "Person", fields }));
    output.raw(Buffer.concat([Buffer.of(0), sync, Buffer.of(count * 2)]));
    output.sized(Buffer.from(`\x20${CARD}\x28was ${CARD}`.repeat(count)));
    output.raw(sync);
    return Buffer.from(output.finish());
  };
  const file = fileOf(1);
  expect(planner.inspector.view(sent("Person", file)).preview()).toBe(`{"ssn":"${MASKED}","note":"was ${MASKED}"}`);
  for (const body of [file, fileOf(2), gzipSync(file), file.subarray(0, -1)])
    for (const type of ["Person", "Other", undefined])
      expectHidden(planner, sent(type, body, undefined, { echo: CARD }));
  const event = { specversion: "1.0", id: "1", source: "s", type: "Person", datacontenttype: "application/avro" };
  expectHidden(planner, sent(undefined, JSON.stringify({ ...event, data_base64: file.toString("base64") })));
  expect(planner.inspector.view(sent("Person", '{"ssn":"open"}')).preview()).toContain("open");
});
