import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { differences } from "../../src/core/inspection/differences.ts";
import { parseQuery } from "../../src/core/inspection/query.ts";
import { MASKED } from "../../src/core/masking/mask.ts";
import { messageFromLine } from "../../src/core/messages/record.ts";
import { maskedFailure, maskedGroups } from "../../src/failures/masked.ts";
import { maskedFault, maskOf } from "../../src/planning/masking.ts";
import { taggedMessage } from "../../src/producer/tagged-message.ts";
import { TYPES } from "./planted.ts";
import { messageOf, plannerOf, registryOf } from "./support.ts";

const CARD = "7391846255173948";
const planner = await plannerOf(TYPES);
const inspect = (...parts) => planner.inspector.inspect(messageOf(...parts));
const faultOf = (active, ...parts) => {
  const [item] = active.plan(messageOf(...parts));
  return maskedFault({ active }, item, item.fault);
};
const typeWith = (sensitive, ...migration) => ({
  name: "T",
  sensitive,
  versions: [
    { version: "1", schema: {} },
    { version: "2", schema: {}, migration },
  ],
});

test("what is not marked stays readable", () => {
  const json = inspect("Pay@2", { card: { number: CARD, brand: "visa" }, amount: "ten" }, { messageId: "order-17" });
  expect(json.raw.text).toBe(`{"card":{"number":"${MASKED}","brand":"visa"},"amount":"ten"}`);
  expect(json.properties.messageId).toBe("order-17");
  expect(json.items[0].fault.message).toBe('Not a valid Pay@2: /amount must be an integer, found "ten"');

  const csv = inspect("Pay@2", `Plastic,Sum\n${CARD},ten\n`, { contentType: "text/csv" });
  expect(csv.raw.form).toBe("withheld");
  expect(JSON.parse(csv.items[0].decoded.text)).toEqual({ card: { number: MASKED }, amount: "ten" });

  for (const [type, body] of [
    ["Note@1", '{"amount":"ten"}'],
    ["Note@1", "no JSON"],
    ["Nope", '{"amount":1,"cut'],
    ["Pay@2", '{"card":{"number":null},"amount":"ten"}'],
  ])
    expect(inspect(type, body)).toMatchObject({ isMasked: false, editable: body });
});

test("a body that is withheld still says which type the registry lacks", () => {
  const shown = inspect(undefined, `shop.Refund(pan=${CARD})`);
  expect(shown.raw.form).toBe("withheld");
  expect(shown.items[0].fault).toMatchObject({
    type: "shop.Refund",
    message: expect.stringContaining('"shop.Refund"'),
  });
});

test("a cut record or envelope around a row with no header is withheld", () => {
  const row = `${CARD},7`;
  for (const message of [
    messageFromLine(Buffer.from(`{"properties":{"type":"Rwo"},"body":"${row}"`)),
    messageOf(undefined, `{"kind":"Row","data":"${row}"`),
    messageOf(undefined, `{"datacontenttype":"text/csv","data":"${row}"`),
  ]) {
    expect(planner.inspector.inspect(message).raw.form).toBe("withheld");
    expect(planner.inspector.find(message, parseQuery(CARD))).toBeUndefined();
  }
});

test("a column that no schema has is shown only beside the marked one", () => {
  const decoded = (body, more = "") =>
    inspect("Pay@2", body, { contentType: `text/csv${more}` }).items[0].decoded?.text;
  expect(decoded(`Plastic,Sum,Remark\n${CARD},ten,urgent\n`)).toContain("urgent");
  expect(decoded(`Plastik,Sum\n${CARD},ten\n`, "; header=present")).toBeUndefined();
});

test("a version that the registry lacks is withheld when its type has marks, and is still named", () => {
  const { raw, items } = inspect("Pay@3", { renamed: CARD });
  expect([raw.form, items[0].decoded, items[0].fault.version]).toEqual(["withheld", undefined, "3"]);
  expect(items[0].fault.message).toContain('no version "3"');
  expect(inspect("Note@3", { amount: 1 }).raw.form).toBe("text");
});

test("a path keeps the names that a schema has, and no other key below a mark", () => {
  expect(faultOf(planner, "Pay@2", { wallet: { "my visa": "x" } })).toMatchObject({
    path: `/wallet/${MASKED}`,
    message: `Not a valid Pay@2: /wallet/${MASKED} must be an integer, found ${MASKED}`,
  });
  expect(faultOf(planner, "Pay@2", { wallet: { amount: "x" } }).path).toBe("/wallet/amount");
  expect(faultOf(planner, "Pay@2", { wallet: { 987: "x" } }).path).toBe("/wallet/*");
});

test("a short value is hidden in the errors of candidates and of versions that disagree", async () => {
  const schema = { properties: { pin: { type: "string" } } };
  const tagless = await plannerOf([{ name: "T", sensitive: ["/pin"], versions: [{ version: "1", schema }] }], {
    tag: { candidates: ["T"] },
  });
  const untagged = faultOf(tagless, undefined, { pin: 98 });
  const ambiguous = faultOf(await plannerOf([typeWith(["/pin"], { op: "set", path: "/a", value: 1 })]), "T", {
    pin: 98,
  });
  expect([untagged.code, ambiguous.code]).toEqual(["UNTAGGED", "AMBIGUOUS_VERSION"]);
  expect(JSON.stringify([untagged, ambiguous])).not.toContain("98");
});

test.each([
  [["/doc/value"], { op: "wrap", path: "/doc", key: "value" }, { doc: 98 }],
  [["/doc/inner/no"], { op: "unwrap", path: "/doc", key: "inner" }, { doc: { inner: { no: 98 } } }],
  [["/ids/tax"], { op: "toEntries", path: "/ids" }, { ids: { tax: 98 } }],
  [["/name/last"], { op: "format", path: "/name", template: "{last}!" }, { name: { last: 98 } }],
])("the mark %j follows its field through a step", async (sensitive, step, data) => {
  const { inspector } = await plannerOf([typeWith(sensitive, step)]);
  const [item] = inspector.inspect(messageOf("T@1", data)).items;
  expect(item.output).toBeDefined();
  expect(JSON.stringify(item)).not.toContain("98");
});

test("a handler's error is masked as the value was sent and as it was migrated, whatever became of the data", async () => {
  const toNumber = { op: "convert", path: "/born", from: "date-time", to: "epoch-millis" };
  const active = await plannerOf([typeWith(["/born"], toNumber)], { handlers: { T: () => {} } });
  const [plan] = active.plan(messageOf("T@1", { born: "1987-06-05T00:00:00Z" }));
  const message = `1987-06-05 is ${plan.call.object.born}`;
  plan.call.object.born = null;
  expect(maskedFault({ active }, plan, { code: "HANDLER_FAILED", path: "", message }).message).toBe(
    `${MASKED} is ${MASKED}`,
  );
});

test("in a rollout, one release's mark follows the other's steps", async () => {
  const active = await plannerOf([typeWith(["/pin", "/keys"], { op: "remove", path: "/x" })]);
  const candidate = await plannerOf([typeWith(["/tan"], { op: "rename", path: "/pin", to: "code" })]);
  const message = messageOf("T@1", { pin: 98, tan: 76, keys: { k9: 1 } });
  const mask = maskOf({ active, trying: { candidate } }, active.plan(message)[0], candidate.plan(message)[0]);
  expect(differences({ pin: 98, tan: 76, keys: { k9: 1 } }, { code: 98, keys: { k9: 2 } }, mask)).toEqual([
    { path: "/pin", before: `"${MASKED}"` },
    { path: "/tan", before: `"${MASKED}"` },
    { path: "/keys", before: `"${MASKED}"`, after: `"${MASKED}"` },
    { path: "/code", after: `"${MASKED}"` },
  ]);
});

test("what was stored before its field was marked is masked when it is shown", () => {
  const message = `Not a valid Pay@2: /wallet/visa-${CARD} must be an integer, found "98"`;
  const failure = {
    fault: { code: "HANDLER_FAILED", path: "", message: `cannot charge ${CARD.slice(0, 12)}…` },
    progress: { messageId: `user-${CARD}` },
    history: [{ action: "failed", detail: message }],
  };
  const { mask } = planner.inspector.view(messageOf("Pay@1", { pan: CARD }));
  const groups = [
    { type: "Pay", path: `/wallet/visa-${CARD}`, values: ['"98"', '"76"'] },
    { type: "Pay", path: "", values: [`["7","${CARD}"]`] },
    { type: "Note", path: "/amount", values: [`{"pan":"${CARD}"}`, `{"pan":"${CARD}…`, '"ten"'] },
  ].map((group) => ({ ...group, code: "INVALID", values: group.values.map((value) => ({ value, count: 1 })) }));
  const shown = maskedGroups(groups, planner.inspector.masker.byPath);
  expect(JSON.stringify([maskedFailure(failure, mask), shown])).not.toMatch(/7391|98|76/);
  expect(shown[0].values).toEqual([{ value: MASKED, count: 2 }]);
  expect(shown[2].values).toContainEqual({ value: '"ten"', count: 1 });
});

test("a producer's error is masked by the marks of a type within the one it sends", () => {
  const outer = { name: "Outer", versions: [{ version: "1", schema: { properties: { pay: { type: "array" } } } }] };
  const registry = registryOf([...TYPES, outer]);
  const send = () => taggedMessage(registry, registry.get("Outer").type.newest, { pay: { pan: CARD } }, {});
  expect(send).toThrow(`found {"pan":"${MASKED}"}`);
});

test("a cut body is searched wherever in memory it starts", () => {
  const body = '{"orderId":700046,"status":2,"email":"c46@example.com","placedAt":1767225646000,"total';
  for (let offset = 0; offset < 4; offset++) {
    const bytes = Buffer.alloc(offset + body.length)
      .fill(body, offset)
      .subarray(offset);
    expect(planner.inspector.inspect({ body: bytes, properties: {}, headers: {} }).raw.text).toBe(body);
  }
});

test("a name is found among a thousand marks", async () => {
  const sensitive = Array.from({ length: 1000 }, (_, at) => `/holder${at}/secret${at.toString(36)}Field`);
  const { inspector } = await plannerOf([typeWith(sensitive)]);
  const formOf = (body) => inspector.inspect(messageOf("Nope", body)).raw.form;
  expect([formOf('{"secret_RR_field":"é'), formOf('{"secret":"é')]).toEqual(["withheld", "text"]);
});

const SIZE = 100_000;
const many = (make) => Array.from({ length: SIZE / 20 }, (_, at) => make(at));

// Work that grew with the square of these would outlast the test.
test.each([
  ["brackets", '"a":{'.repeat(SIZE / 5)],
  ["quotes", '"'.repeat(SIZE)],
  ["backslashes", `{"pan":"${"\\".repeat(SIZE)}`],
  ["paths", " /card/".repeat(SIZE / 7)],
  ["halves of a name", `{"${"c-a-r-".repeat(SIZE / 6)}`],
  ["values", JSON.stringify({ guests: many((at) => ({ passport: `P${at}Q` })), copy: many((at) => `P${at}Q`) })],
  ["keys", JSON.stringify({ pan: CARD, ...Object.fromEntries(many((at) => [`${CARD}${at}`, at])) })],
  ["entries", `${'{"key":"card","value":[{"x":'.repeat(30)}{"pan":"${CARD}"}${"}]}".repeat(30)}`],
  [
    "layers",
    many(String)
      .slice(0, 12)
      .reduce((inner) => JSON.stringify({ inner }), JSON.stringify({ pan: CARD })),
  ],
  ["packing", gzipSync(`{"pan":"${"1".repeat(SIZE)}`)],
])("a body, header and error full of %s are masked", (_, body) => {
  const view = planner.inspector.view(messageOf("Pay@2", body, {}, { echo: String(body) }));
  const shown = JSON.stringify([view.inspect(), view.mask.text(String(body))]);
  expect(view.mask.isActive).toBe(true);
  expect(shown).not.toMatch(/7391846255|P4999Q|1111111111/);
});

test("a message with too many marked values to look for is withheld, and so is a handler's error", () => {
  const guests = Array.from({ length: 20_000 }, (_, at) => ({ passport: `${CARD}-${at}` }));
  const view = planner.inspector.view(messageOf("Pay@2", { guests, amount: "ten" }, { messageId: CARD }));
  const shown = view.inspect();
  expect([shown.raw.form, shown.properties.messageId]).toEqual(["withheld", MASKED]);
  expect(shown.items[0].fault.message).toBe(`Not a valid Pay@2: /amount must be an integer, found ${MASKED}`);
  expect(view.mask.fault({ code: "HANDLER_FAILED", path: "", message: `no ${CARD}-7` }).message).toBe(MASKED);
});
