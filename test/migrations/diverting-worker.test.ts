import { expect, test } from "vitest";
import { project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const OBJECT = { type: "object" };
const shopWith = (config) =>
  project(
    {
      "schemas/Order/v1.schema.json": OBJECT,
      "schemas/Order/v2.schema.json": OBJECT,
      "schemas/Order/v2.migration.json": [
        { op: "discard", when: "has(data.isTest)" },
        { op: "emit", type: "Line@1", path: "/lines/*" },
      ],
      "schemas/Line/v1.schema.json": OBJECT,
    },
    config,
  );
const event = (id, data) => ({ specversion: "1.0", type: "Order@1", source: "/shop", id, data });
const bodies = (shop) => shop.outputs().map(({ body }) => JSON.parse(body));

test("a message that waited and is then discarded is owed no handler", async () => {
  const shop = shopWith({ ordering: { key: { path: "/key" } } });
  let isBroken = true;
  const Order = () => {
    if (isBroken) throw new Error("not yet");
  };
  const { until, job } = await shop.start({ handlers: { Order } });
  shop.drop([{ n: 1 }, { isTest: true }, { n: 2 }].map((data) => record("Order@1", { key: "a", ...data })));
  await until("waiting", 2);
  isBroken = false;
  await job({ action: "replay", filter: {} });
  await waitFor(() => bodies(shop).length === 2);
  expect(bodies(shop).map(({ n }) => n)).toEqual([1, 2]);
});

test("a new message that fails again stays in the first one's line, whatever key it shows", async () => {
  const shop = shopWith({ ordering: { key: { path: "/key" } } });
  const Line = () => {
    throw new Error("not yet");
  };
  const { api, until, job } = await shop.start({ handlers: { Line } });
  shop.drop([record("Order@1", { key: "a", n: 1, lines: [{ key: "b" }] })]);
  await until("failed", 1);
  await job({ action: "replay", filter: {} });
  const [{ id }] = (await api("failures")).failures;
  await api("edit", { id, body: '{"key":"c"}' });
  await until("failed", 1);
  shop.drop([record("Order@1", { key: "a", n: 2 }), record("Order@1", { key: "c", n: 3 })]);
  await until("waiting", 1);
  await waitFor(() => bodies(shop).length === 2);
  expect(bodies(shop).map(({ n }) => n)).toEqual([1, 3]);
});

test("what an event makes is a duplicate wherever the event stands in its batch", async () => {
  const shop = shopWith({ deduplicate: {} });
  const [a, b] = ["a", "b"].map((id) => event(id, { n: id, lines: [{ n: `line of ${id}` }] }));
  shop.drop([record(undefined, [a, b]), record(undefined, [b, a]), record(undefined, a)]);
  await shop.drain();
  const names = bodies(shop).map(({ n }) => n);
  expect(names.sort()).toEqual(["a", "b", "line of a", "line of b"]);
});
