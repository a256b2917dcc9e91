import { expect, test } from "vitest";
import { parseQuery } from "../../src/core/inspection/query.ts";
import { MASKED } from "../../src/core/masking/mask.ts";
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
