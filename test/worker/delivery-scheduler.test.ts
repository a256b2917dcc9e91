import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { weightOf } from "../../src/core/messages/weight.ts";
import { openStore } from "../../src/io/stores/open.ts";
import { CrashWatch } from "../../src/worker/crash-watch.ts";
import { DeliveryScheduler } from "../../src/worker/delivery-scheduler.ts";
import { quietLog } from "../store/samples.ts";
import { folderWith } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const delivery = (n, redelivered = false) => ({
  message: { body: Buffer.from(String(n).padEnd(10)), properties: {}, headers: {} },
  redelivered,
});

async function openState() {
  const store = await openStore({ path: "state.db" }, { baseDir: folderWith(), name: "test", log: quietLog });
  onTestFinished(() => store.close());
  return store.state;
}

/** One life of a worker. Nothing that it starts finishes until the test says so. */
function life(state, { maxBytes = 1e6, isObstructed = () => false } = {}) {
  const started = [];
  const watch = new CrashWatch(state, "source", 1);
  const work = ({ message }, fault) =>
    new Promise((finish) => started.push({ n: Number(message.body), fault, finish }));
  const scheduler = new DeliveryScheduler({ source: {}, watch, maxBytes, work, isObstructed });
  onTestFinished(() => scheduler.halt());
  const admit = async (deliveries, expected) => {
    for (const each of deliveries) scheduler.admit(each);
    await waitFor(() => started.length >= expected);
    return started.map(({ n }) => n);
  };
  return { scheduler, watch, started, admit };
}

test("first deliveries start at once and never touch the store", () => {
  const { scheduler, started } = life(undefined);
  for (const n of [0, 1, 2]) scheduler.admit(delivery(n));
  expect(started).toHaveLength(3);
});

test("messages past the limit on bytes wait their turn", async () => {
  const { scheduler, started, admit } = life(undefined, { maxBytes: 20 });
  expect(
    await admit(
      [0, 1, 2, 3].map((n) => delivery(n)),
      2,
    ),
  ).toEqual([0, 1]);
  started[1].finish();
  expect(await admit([delivery(4)], 3)).toEqual([0, 1, 2]);
  expect(scheduler.inFlight).toBe(4);
});

test("a thousand redeliveries run together and in order after one write, after a second reconnect too", async () => {
  const state = await openState();
  const writes = vi.spyOn(state, "setMany");
  const { admit } = life(state);
  const numbers = Array.from({ length: 1000 }, (_, n) => n);
  const again = numbers.map((n) => delivery(n, true));
  expect(await admit([...again, delivery(1000)], 1001)).toEqual([...numbers, 1000]);
  expect(writes).toHaveBeenCalledTimes(1);
  expect(await admit(again, 2001)).toHaveLength(2001);
});

test("what was in flight at a second death runs alone, and is stored untried after dying alone", async () => {
  const state = await openState();
  const both = [delivery(0, true), delivery(1, true)];
  await life(state).admit(both, 2);
  const second = life(state);
  expect(await second.admit([...both, delivery(2)], 1)).toEqual([0]);
  second.started[0].finish();
  expect(await second.admit([], 2)).toEqual([0, 1]);
  const third = life(state);
  await third.admit([both[1]], 1);
  expect(third.started[0].fault).toMatchObject({ code: "CRASH_LOOP" });
});

test("an orderly stop during an isolated run is no death", async () => {
  const state = await openState();
  await life(state).admit([delivery(0, true)], 1);
  const second = life(state);
  await second.admit([delivery(0, true)], 1);
  await second.watch.close();
  const third = life(state);
  await third.admit([delivery(0, true)], 1);
  expect(third.started[0].fault).toBeUndefined();
});

test("no isolated run begins during an outage", async () => {
  const state = await openState();
  await life(state).admit([delivery(0, true)], 1);
  const isObstructed = vi.fn(() => true);
  const second = life(state, { isObstructed });
  second.scheduler.admit(delivery(0, true));
  await waitFor(() => isObstructed.mock.calls.length > 1);
  expect([second.started, await second.watch.hasOpenIsolatedRuns()]).toEqual([[], false]);
});

test("crash notes keep the keys that released workers wrote", async () => {
  const state = await openState();
  await life(state).admit([delivery(0, true)], 1);
  await life(state).admit([delivery(0, true)], 1);
  const [fingerprint] = (await state.readMap("crash-trials:source")).keys();
  expect(await state.get(`crash-mark:${fingerprint}`)).toBeTruthy();
});

test("a gzipped body weighs what it expands to", () => {
  expect(weightOf({ body: gzipSync(Buffer.alloc(1e6)), properties: {} })).toBe(1e6);
  expect(weightOf({ body: Buffer.alloc(100), properties: { contentEncoding: "utf-8" } })).toBe(100);
});
