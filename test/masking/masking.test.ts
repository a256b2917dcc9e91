import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { MASKED } from "../../src/core/masking/mask.ts";
import { project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const CARD = "4111111111111111";
const registry = {
  "schemas/T/type.json": { sensitive: ["/card/number", "/card/pin"] },
  "schemas/T/v1.schema.json": {
    properties: { pan: { type: "string", maxLength: 16 }, card: { type: "object" }, n: { type: "integer" } },
  },
  "schemas/T/v2.schema.json": {},
  "schemas/T/v2.migration.json": [{ op: "move", from: "/pan", to: "/card/number" }],
};

test("sensitive values show in no page, stored error or log, until an operator asks", async () => {
  const logged = [];
  const note = (...parts) => logged.push(parts);
  const shop = project(registry);
  const handlers = {
    T: ({ card }) => {
      throw new Error(`cannot charge ${card.number}`);
    },
  };
  const { api, until, job } = await shop.start({ handlers, log: { debug: note, info: note, warn: note, error: note } });
  const sent = [
    record("T@1", { pan: `${CARD}0` }),
    record("T@1", { pan: CARD, card: { pin: 987 } }, {}, { echo: `was ${CARD}`, Authorization: `Basic ${CARD}` }),
    record("T@1", { n: { card: { number: CARD, pin: 987 } } }),
    record("T@1", { card: [{ x: 1 }], pan: CARD }),
    record("T@1", `{"pan":"${CARD}","card":x}`),
    record(undefined, { wrapper: { card: { number: CARD } } }),
    { properties: { type: "T@1" }, bodyBase64: gzipSync(JSON.stringify({ pan: CARD, n: "x" })).toString("base64") },
  ];
  shop.drop(sent);
  await until("failed", sent.length);
  const { failures } = await api("failures");
  const details = await Promise.all(failures.map(({ id }) => api("failure", { id })));
  const everything = [
    failures,
    details,
    logged,
    await api("groups"),
    await job({ action: "replay", dryRun: true }),
    await shop.json("failures", "list"),
  ];
  expect(JSON.stringify(everything)).not.toMatch(/1111111"|41111|pin\\?": ?987/);
  expect(details.map(({ message }) => [message.isMasked, message.editable])).toEqual(sent.map(() => [true, undefined]));
  expect((await api("failures", { search: "41111" })).failures).toEqual([]);

  const { failure, message } = await api("reveal", { id: failures.at(-1).id });
  expect(message.editable).toBe(sent[0].body);
  expect(failure.history.at(-1)).toMatchObject({ action: "revealed", by: "operator" });
});

test("nor in the name of a producer, or as the digest of an ordering key", async () => {
  const shop = project(registry, { ordering: { key: { path: "/pan" } } });
  const { api, until } = await shop.start();
  const from = (appId, data) => ({ ...record("T@1", data), properties: { type: "T@1", appId } });
  shop.drop([
    from("till", { pan: "5500000000000004" }),
    from(`paid-${CARD}`, { pan: CARD }),
    from(`lost-${CARD}`, { pan: CARD, n: "x" }),
  ]);
  await until("failed", 1);
  let traffic;
  await waitFor(async () => {
    traffic = JSON.stringify(await api("traffic"));
    return ["till", "paid-", "lost-"].every((name) => traffic.includes(name));
  });
  expect(traffic).not.toContain("41111");

  const [{ id, orderKey }] = (await api("failures")).failures;
  expect([orderKey, (await api("failure", { id })).failure.orderKey]).toEqual([MASKED, MASKED]);
  expect((await api("reveal", { id })).failure.orderKey).toMatch(/^[\w+/=-]+$/);
});
