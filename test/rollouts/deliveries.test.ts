import { once } from "node:events";
import { expect, test } from "vitest";
import { folderTransport } from "../../src/io/transports/folder/transport.ts";
import { PublishRefused } from "../../src/io/transports/transport.ts";
import { excessFailures } from "../../src/rollouts/deliveries.ts";
import { numbered, project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { benchOf, OBJECT, push, releaseOf, under } from "./support.ts";

const BASE = { "T/v1.schema.json": OBJECT, "U/v1.schema.json": OBJECT };
const RENAMED = { ...BASE, "T/v2.schema.json": OBJECT, "T/v2.migration.json": [{ op: "rename", path: "/s", to: "t" }] };

async function canary(options, extensions = {}, config = {}) {
  const shop = project(
    { ...under("schemas", BASE), ...under("next", RENAMED) },
    { releases: "managed", retry: { initialDelayMs: 1 }, ...config },
  );
  const bench = await benchOf(shop);
  const [old, candidate] = [await push(shop, bench, "schemas"), await push(shop, bench, "next")];
  await bench.rollouts.start(candidate, { shadowPercent: 0, ...options }, { by: "test" });
  const { api } = await shop.start(extensions);
  const seen = (isIt) =>
    waitFor(async () => {
      const status = await api("rollout");
      return isIt(status) && status;
    });
  return { ...shop, old, seen, waitsFor: (text) => seen(({ waitingFor }) => waitingFor.join().includes(text)) };
}

test("a handler that fails the candidate's object rolls it back, and the active release delivers the messages", async () => {
  const handlers = { T: ({ s }) => s.toUpperCase() };
  const { drop, seen, outputs, old } = await canary({ stages: [100], stageMessages: 3 }, { handlers });
  drop(numbered(3, () => ({ s: "a" })));
  const { rollout } = await seen(({ state }) => state !== "canary");
  expect(rollout.events.at(-1)).toMatchObject({
    action: "rolled-back",
    reason: expect.stringMatching(/candidate took failed after planning, such as a T@1: The handler of T failed/),
  });
  await waitFor(() => outputs().length === 3);
  expect(outputs().map(releaseOf)).toEqual([old, old, old]);
});

test("a destination that refuses the candidate's output rolls it back", async () => {
  const picky = {
    ...folderTransport,
    createDestination(options, context) {
      const destination = folderTransport.createDestination(options, context);
      const publish = destination.publish.bind(destination);
      destination.publish = (message, route) =>
        message.headers["x-schema-version"] === "2"
          ? Promise.reject(new PublishRefused("no version 2", false))
          : publish(message, route);
      return destination;
    },
  };
  const { drop, seen } = await canary({ stages: [100], stageMessages: 1 }, { transports: [picky] });
  drop([record("T@1", { s: "a" })]);
  expect((await seen(({ state }) => state !== "canary")).rollout.events.at(-1).reason).toMatch(/1 of 1 .*no version 2/);
});

test("an outage that fails both releases holds the stage, which ends once the type is delivered", async () => {
  let isDown = true;
  const handlers = {
    T() {
      if (isDown) throw new Error("the database is down");
    },
  };
  const { drop, seen, waitsFor } = await canary({ stages: [50], stageMessages: 4 }, { handlers });
  drop(numbered(60, () => ({})));
  await waitsFor("2 more confirmed deliveries by the candidate");
  drop(Array.from({ length: 60 }, () => record("U@1", {})));
  expect(await seen(({ waitingFor }) => waitingFor.length === 1)).toMatchObject({
    state: "canary",
    waitingFor: [expect.stringMatching(/delivery of T@1 .*the database is down/)],
  });
  isDown = false;
  drop(numbered(60, () => ({}), 60));
  expect(await seen(({ state }) => state !== "canary")).toMatchObject({ state: "completed" });
});

test("a stage does not end on other types' deliveries while the candidate's first of a type is still with its handler", async () => {
  const stop = new AbortController();
  const handlers = { T: () => once(stop.signal, "abort").then(() => Promise.reject(new Error("too late"))) };
  const { drop, seen } = await canary({ stages: [100], stageMessages: 1 }, { handlers }, { retry: { attempts: 1 } });
  drop([record("U@1", {}), record("T@1", {})]);
  await seen(({ waitingFor }) => waitingFor.join() === "the outcome of the first T@1 that the candidate took");
  stop.abort();
  expect(await seen(({ state }) => state !== "canary")).toMatchObject({ state: "rolled-back" });
});

test.each([
  ["in both releases", { stages: [100], stageMessages: 3 }, "Unknown@1"],
  ["none of 3 messages fell in its 1e-9%", { stages: [1e-9], stageSeconds: 0.001 }, "T@1"],
])("a stage with no deliveries says why it waits: %s", async (why, options, type) => {
  const { drop, waitsFor } = await canary(options);
  drop([1, 2, 3].map(() => record(type, {})));
  expect(await waitsFor(why)).toMatchObject({ state: "canary" });
});

test.each([
  ["the active release never fails it", [[1, 10, 0, 990]], true],
  [
    "both fail now and then",
    [
      [0, 0, 10, 1000],
      [7, 500, 4, 500],
    ],
    false,
  ],
  [
    "an outage after a long clean shadow",
    [
      [0, 0, 0, 100_000],
      [10, 10, 990, 990],
    ],
    false,
  ],
  [
    "a usual rate, at 100%",
    [
      [5, 500, 5, 500],
      [12, 1000, 0, 0],
    ],
    false,
  ],
  ["far more often than the active release", [[100, 500, 5, 500]], true],
  [
    "after an outage that is over",
    [
      [10, 10, 990, 990],
      [50, 500, 0, 500],
    ],
    true,
  ],
])("failures count against the candidate or not: %s", (_name, stages, counts) => {
  const side = (failed, all) => ({ failed, confirmed: all - failed });
  const deliveries = stages.map(([a, b, c, d]) => ({ candidate: side(a, b), active: side(c, d) }));
  expect(excessFailures({ deliveries }) > 0).toBe(counts);
});
