import { describe, expect, test } from "vitest";
import { keyFinder } from "../../src/core/messages/key.ts";
import { crashLoopFault } from "../../src/failures/crash-loop.ts";
import { firstFailure, revise, waitingFault } from "../../src/failures/lifecycle.ts";
import { NO_PROGRESS } from "../../src/failures/reprocessor.ts";
import { FailureService } from "../../src/failures/service.ts";
import { createConverter, parseJson } from "../../src/index.ts";
import { openStore } from "../../src/io/stores/open.ts";
import { maskedFault } from "../../src/planning/masking.ts";
import { quietLog } from "../store/samples.ts";
import { project } from "../support/fleet.ts";
import { folderWith, record } from "../support/folders.ts";
import { TYPE_FILES, TYPES } from "./planted.ts";
import { messageOf, plannerOf, registryOf } from "./support.ts";

const CARD = "7391846255173948";
const ordering = { key: { path: "/pan" } };

/** Reads JSON, and notes each body that it decodes. */
function countingCodec() {
  const decoded = [];
  return {
    decoded,
    name: "counted",
    mediaTypes: [],
    recognises: () => true,
    decode(body) {
      decoded.push(body.text());
      return [{ message: body.message, data: parseJson(body.text()) }];
    },
  };
}

test("a worker with marks and ordering decodes each body once, however it fails", async () => {
  const codec = countingCodec();
  const shop = project(TYPE_FILES, { ordering });
  const handlers = {
    Pay({ card, amount }) {
      if (amount === 0) throw new Error(`cannot charge ${card.number}`);
    },
  };
  const { worker } = await shop.start({ codecs: [codec], handlers });
  const errors = [];
  const allFailed = new Promise((resolve) => worker.on("failed", ({ error }) => errors.push(error) === 4 && resolve()));
  const sent = [
    record("Pay@1", { pan: `${CARD}1`, amount: 1 }),
    record("Pay@1", { pan: `${CARD}2`, amount: "x" }),
    record("Pay@1", { pan: `${CARD}3`, card: 1 }),
    record("Pay@1", { pan: `${CARD}4`, amount: 0 }),
    record("Pay@1", `{"pan":"${CARD}5`),
  ];
  shop.drop(sent);
  await allFailed;
  expect(errors.map(({ code }) => code).sort()).toEqual([
    "HANDLER_FAILED",
    "INVALID",
    "MIGRATION_FAILED",
    "UNDECODABLE",
  ]);
  expect(JSON.stringify(errors)).not.toContain(CARD);
  expect(codec.decoded).toEqual(sent.map(({ body }) => body));
});

test("keys come from the body as sent, though the migration has moved the field", async () => {
  const codec = countingCodec();
  const planner = await plannerOf(TYPES, { codecs: [codec], ordering });
  const message = messageOf("Pay@1", { pan: CARD });
  const { items, key } = planner.planWithKey(message, keyFinder(ordering.key));
  expect([key, planner.orderKeyOf(items[0])]).toEqual([CARD, CARD]);
  expect(
    planner.orderKeyOf({ ok: false, message, fault: crashLoopFault({ isolatedDeaths: 1 }, message.properties) }),
  ).toBeUndefined();
  expect(codec.decoded).toHaveLength(1);
});

test("each row of a batch has its own ordering key", async () => {
  const planner = await plannerOf(TYPES, { ordering });
  const items = planner.plan(messageOf("Pay@1", "pan,amount\nA,1\nB,x\n", { contentType: "text/csv" }));
  expect(items.map((item) => [item.ok, planner.orderKeyOf(item)])).toEqual([
    [true, "A"],
    [false, "B"],
  ]);
});

test("the bytes in an envelope are decoded once, and in a rollout once more only for other marks", async () => {
  const codec = countingCodec();
  const inner = JSON.stringify({ pan: CARD, amount: "x" });
  const event = { specversion: "1.0", type: "Pay@1", source: "/s", id: "1", data_base64: btoa(inner) };
  const message = messageOf(undefined, event);
  createConverter(registryOf(TYPES), { codecs: [codec] }).convert(message);
  expect(codec.decoded.splice(0)).toEqual([JSON.stringify(event), inner]);

  const active = await plannerOf(TYPES, { codecs: [codec] });
  const [item] = active.plan(message);
  for (const [types, decodes] of [
    [TYPES, 2],
    [TYPES.slice(0, 1), 4],
  ]) {
    maskedFault({ active, trying: { candidate: await plannerOf(types, { codecs: [codec] }) } }, item, item.fault);
    expect(codec.decoded).toHaveLength(decodes);
  }
});

describe.each([
  ["marks", TYPES],
  ["no marks", TYPES.map((type) => ({ ...type, sensitive: undefined }))],
])("a stored failure, with %s", (_, types) => {
  const message = messageOf("Pay@1", `{"pan":"${CARD}","note":"tab\\tbed","amount":"x"}`);
  async function stored(fault, onTestFinished) {
    const codec = countingCodec();
    const { inspector } = await plannerOf(types, { codecs: [codec] });
    const store = await openStore({ path: "store.db" }, { baseDir: folderWith(), name: "w", log: quietLog });
    onTestFinished(() => store.close());
    const write = firstFailure({ message, fault, progress: NO_PROGRESS }, "in", () => ({}));
    await store.failures.write([write]);
    return { ...codec, store, id: write.failure.id, desk: new FailureService({ store, inspector: () => inspector }) };
  }

  test("is decoded once to be shown", async ({ onTestFinished }) => {
    const { desk, id, decoded } = await stored({ code: "INVALID", message: "no", path: "" }, onTestFinished);
    expect((await desk.show(id)).message.items[0].fault.path).toBe("/amount");
    expect(decoded).toHaveLength(1);
  });

  test("is decoded only on request when it has ended a process, even after an edit", async ({ onTestFinished }) => {
    const { desk, id, decoded, store } = await stored(
      crashLoopFault({ isolatedDeaths: 1 }, message.properties),
      onTestFinished,
    );
    expect((await desk.page({}, 10)).failures).toHaveLength(1);
    expect((await desk.page({ search: "absent" }, 10)).failures).toEqual([]);
    const shown = await desk.show(id);
    expect(shown.message).toMatchObject({ isUnread: true, items: [] });
    expect(JSON.stringify(shown).includes(CARD)).toBe(types !== TYPES);
    expect((await desk.reveal(id, "ann")).message.editable).toBe(message.body.toString());

    const [crashed] = await store.failures.get([id]);
    await store.failures.write([revise(crashed, { fault: waitingFault(crashed.fault) })]);
    expect((await desk.show(id)).message.isUnread).toBe(true);
    const [waiting] = await store.failures.get([id]);

    const edit = revise(waiting, { edits: 1, fault: { code: "INVALID", message: "no", path: "" } });
    await store.failures.write([{ ...edit, edited: messageOf("Pay@1", {}) }]);
    expect((await desk.show(id)).message.items).toHaveLength(1);
    expect((await desk.show(id, 0)).message.isUnread).toBe(true);
    expect(new Set(decoded)).toEqual(new Set(["{}"]));
    expect((await desk.reveal(id, "ann", 0, { mayDie: true })).message.items).toHaveLength(1);
  });
});

test("an ordering key is found in either form of Unicode", async () => {
  const planner = await plannerOf(TYPES, { ordering: { key: { path: "/größe".normalize("NFD") } } });
  expect(planner.orderKeyOf(planner.plan(messageOf("Note@1", { größe: "L" }))[0])).toBe("L");
});
