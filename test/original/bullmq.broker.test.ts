import { randomUUID } from "node:crypto";
import { join } from "node:path";
import * as six from "bullmq";
import * as five from "bullmq5";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { createWrapper } from "../../src/index.ts";
import { quietLog } from "../store/samples.ts";
import { project } from "../support/fleet.ts";
import { waitFor } from "../support/wait.ts";
import { orderFiles } from "./support.ts";

const { url } = inject("redis");
const connection = { host: "127.0.0.1", port: Number(new URL(url).port) };
const LENIENT = {
  "schemas/shop.Order/v2.migration.json": [
    { op: "enumToString", path: "/status", values: { 0: "new", 1: "paid", 7: "paid" } },
  ],
};

function closed(thing) {
  onTestFinished(() => thing.close());
  return thing;
}

function setUp(bull, { source = {}, destination = {}, ...keys } = {}) {
  const [raw, typed] = [randomUUID(), randomUUID()];
  const shop = project(orderFiles({ aliases: ["order"] }), {
    source: { transport: "bullmq", url, queue: raw, ...source },
    destinations: [{ transport: "bullmq", url, queue: typed, output: "original", ...destination }],
    unknownTypes: "forward",
    ...keys,
  });
  return {
    ...shop,
    raw: closed(new bull.Queue(raw, { connection })),
    typed: closed(new bull.Queue(typed, { connection })),
    flows: () => closed(new bull.FlowProducer({ connection })),
    consume: (process, queue = typed) => closed(new bull.Worker(queue, process, { connection })),
    /** The job once it has completed or failed. */
    async ended(id, wanted = /completed|failed/) {
      const queue = closed(new bull.Queue(raw, { connection }));
      await waitFor(async () => wanted.test(await queue.getJobState(id)));
      return queue.getJob(id);
    },
  };
}

describe.each([
  [5, five],
  [6, six],
])("BullMQ %i", (_version, bull) => {
  test("a job keeps its name, id and options, and needs its third attempt", async () => {
    const { raw, typed, drain, consume } = setUp(bull);
    const opts = {
      attempts: 3,
      backoff: { type: "fixed", delay: 5 },
      priority: 2,
      jobId: "o-1",
      keepLogs: 4,
      removeOnFail: { count: 9 },
    };
    await raw.add("order", { status: 1 }, opts);
    await raw.add("other", { a: 1 }, { attempts: 2, keepLogs: 1 });
    await raw.add("urgent", {}, { lifo: true });
    await drain();
    expect((await typed.getJob("o-1")).opts).toMatchObject(opts);
    const seen = [];
    consume(({ name, data, attemptsMade, opts: own }) => {
      seen.push([name, data, own.attempts]);
      if (name === "order" && attemptsMade < 2) throw new Error("not yet");
    });
    await waitFor(async () => (await typed.getCompletedCount()) === 3);
    const order = ["order", { status: "paid" }, 3];
    expect(seen).toEqual([["urgent", {}, 0], ["other", { a: 1 }, 2], order, order, order]);
  });

  test("plain output keeps the options but not the id, and jobOptions override them", async () => {
    const { raw, typed, drain } = setUp(bull, {
      destination: { output: "plain", jobOptions: { attempts: 5, backoff: 7 } },
    });
    await raw.add("order", { status: 1 }, { attempts: 2, jobId: "o-1", removeOnComplete: 3 });
    await drain();
    const [job] = await typed.getWaiting();
    expect(job).toMatchObject({
      id: "1",
      name: "shop.Order@2",
      opts: { attempts: 5, backoff: { type: "fixed", delay: 7 }, removeOnComplete: 3 },
    });
  });

  test("twins that the destination drops are counted, and an id is free once the consumer lets it go", async () => {
    const { raw, typed, start } = setUp(bull);
    const { url: opsUrl } = await start();
    const add = async (opts) => {
      await raw.add("order", { status: 0 }, opts);
      await waitFor(async () => (await raw.getJobCountByTypes("waiting", "active")) === 0);
    };
    for (const opts of [{ jobId: "a" }, { jobId: "a" }, { deduplication: { id: "d" } }, { deduplication: { id: "d" } }])
      await add(opts);
    expect(await typed.getWaitingCount()).toBe(2);
    expect(await (await fetch(`${opsUrl}metrics`)).text()).toMatch(/^upcaster_duplicates_total 2$/m);
    await typed.remove("a");
    await add({ jobId: "a" });
    expect(await typed.getWaitingCount()).toBe(2);
  });

  test("a flow's parent runs after its children's work, with their results, also when one was stored first", async () => {
    const { raw, flows, start, consume, ended, write, json } = setUp(bull);
    const child = (status) => ({ name: "order", queueName: raw.name, data: { status } });
    const { job, children } = await flows().add({ name: "sum", queueName: raw.name, children: [child(0), child(7)] });
    const ran = [];
    consume(async (each) => {
      ran.push(each.name);
      return each.name === "order" ? each.data.status : Object.values(await each.getChildrenValues()).sort();
    });
    await start();
    expect((await ended(children[0].job.id)).returnvalue).toBe("new");
    expect((await ended(children[1].job.id)).failedReason).toMatch(/^Stored by Upcaster.*MIGRATION_FAILED/);
    expect([ran, await raw.getJobState(job.id)]).toEqual([["order"], "waiting-children"]);
    write(LENIENT);
    expect(await json("failures", "replay", "--all")).toMatchObject({ succeeded: 1 });
    expect((await ended(job.id)).returnvalue).toEqual(["new", "paid"]);
    expect(ran).toEqual(["order", "order", "sum"]);
  });

  test("with completion: downstream a job ends as its downstream job does, and can be retried", async () => {
    const { raw, start, consume, ended } = setUp(bull, { source: { completion: "downstream" }, deduplicate: {} });
    let isBroken = true;
    consume(({ data }) =>
      data.status === "paid" && isBroken ? Promise.reject(new Error("card refused")) : { got: data.status },
    );
    await start();
    const events = closed(new bull.QueueEvents(raw.name, { connection }));
    await events.waitUntilReady();
    const good = await raw.add("order", { status: 0 }, { removeOnComplete: 100 });
    expect(await good.waitUntilFinished(events)).toEqual({ got: "new" });
    const bad = await raw.add("order", { status: 1 }, { jobId: "o-2", attempts: 2 });
    await expect(bad.waitUntilFinished(events)).rejects.toThrow("card refused");
    isBroken = false;
    await bad.retry();
    expect((await ended("o-2", /completed/)).returnvalue).toEqual({ got: "paid" });
  });

  test("a wrapped processor gets the object, and a stored job is retried by its replay", async () => {
    const { dir, raw, consume, ended, write, json, reconfigure } = setUp(bull);
    reconfigure({ destinations: [], wrapped: true });
    write({
      "schemas/shop.Order/type.json": { aliases: ["order"], assumeVersion: "1" },
      "schemas/shop.Order/model.ts": "export default class Order {}",
    });
    const wrapper = closed(await createWrapper(join(dir, "worker.json"), { log: quietLog }));
    const seen = [];
    const processor = wrapper.processor(async (job) => {
      seen.push([job.name, job.data.constructor.name, { ...job.data }]);
      if (job.name === "other" || job.data.step) return job.id;
      await job.updateData({ ...job.data, step: 2 });
      throw new Error("once more");
    });
    consume(processor, raw.name);
    await raw.add("other", { n: 1 });
    expect((await ended((await raw.add("order", { status: 1 }, { attempts: 2 })).id)).returnvalue).toBe("2");
    expect(seen.splice(0)).toEqual([
      ["other", "Object", { n: 1 }],
      ["order", "Order", { status: "paid" }],
      ["order", "Order", { status: "paid", step: 2 }],
    ]);
    const { id } = await raw.add("order", { status: 7, step: 1 }, { attempts: 5 });
    expect((await ended(id)).failedReason).toMatch("MIGRATION_FAILED");
    write(LENIENT);
    expect(await json("failures", "replay", "--all")).toMatchObject({ succeeded: 1 });
    expect((await ended(id, /completed/)).returnvalue).toBe(id);
    expect(seen).toEqual([["order", "Order", { status: "paid", step: 1 }]]);
  });

  test.each([
    ["assumeVersion", { assumeVersion: "1" }, {}],
    ["a fixed tag", {}, { tag: { type: "order@1" } }],
  ])("under %s, a job that a wrapped processor adds is migrated once", async (_what, settings, keys) => {
    const { dir, raw, consume, write, reconfigure } = setUp(bull);
    reconfigure({ destinations: [], wrapped: true, ...keys });
    write({
      "schemas/shop.Order/type.json": { aliases: ["order"], ...settings },
      "schemas/shop.Order/v1.schema.json": { properties: { onlyNew: false } },
      "schemas/shop.Order/v2.schema.json": { properties: { onlyOld: false } },
      "schemas/shop.Order/v2.migration.json": [
        { op: "remove", path: "/onlyOld" },
        { op: "wrap", path: "/n", key: "was" },
      ],
    });
    const wrapper = closed(await createWrapper(join(dir, "worker.json"), { log: quietLog }));
    const seen = {};
    let refusal;
    const processor = wrapper.processor(async (job) => {
      seen[job.data.step] = job.data.n;
      if (job.data.step === "same")
        await raw.add(job.name, Object.assign(job.data, { step: "again" }), { ...job.opts, jobId: undefined });
      if (job.data.step !== "first") return;
      refusal = await raw.add("order", { ...job.data, step: "either" }).catch(({ message }) => message);
      await raw.addBulk([
        { name: "order@2", data: { ...job.data, step: "named" } },
        { name: "order", data: { ...job.data, step: "new", onlyNew: true } },
        { name: "order", data: { n: 1, step: "old", onlyOld: true } },
        { name: job.name, data: Object.assign(job.data, { step: "same" }) },
      ]);
    });
    consume(processor, raw.name);
    await raw.add("order", { n: 1, step: "first" });
    await waitFor(() => seen.again);
    expect(seen).toEqual(
      Object.fromEntries(["first", "named", "new", "old", "same", "again"].map((step) => [step, { was: 1 }])),
    );
    expect(refusal).toMatch('Name it "order@2" or "order@1"');
  });
});

test("a child whose work cannot be followed is sent on and fails with the reason, unless handover is asked for", async () => {
  const { raw, flows, drain, ended, outputs, reconfigure } = setUp(six);
  const add = async () =>
    (
      await flows().add({
        name: "sum",
        queueName: randomUUID(),
        children: [{ name: "order", queueName: raw.name, data: { status: 0 } }],
      })
    ).children[0].job.id;
  reconfigure({ destinations: [{ transport: "folder", path: "out" }] });
  const first = await add();
  await drain();
  expect((await ended(first)).failedReason).toMatch("cannot tell when its work is done");
  reconfigure({ source: { transport: "bullmq", url, queue: raw.name, completion: "handover" } });
  const second = await add();
  await drain();
  expect([await raw.getJobState(second), outputs().length]).toEqual(["completed", 2]);
});

test("the items of a batch do not share its job's id", async () => {
  const { raw, typed, drain } = setUp(six);
  const events = [0, 1].map((status) => ({
    specversion: "1.0",
    type: "order",
    source: "s",
    id: `e${status}`,
    data: { status },
  }));
  await raw.add("events", events, { jobId: "batch", deduplication: { id: "batch" } });
  await drain();
  expect((await typed.getWaiting()).map(({ name, data }) => [name, data.data.status]).sort()).toEqual([
    ["events", "new"],
    ["events", "paid"],
  ]);
});

test("jobs that a throttle let through arrive from a backlog, and keep the option", async () => {
  const { raw, typed, drain } = setUp(six);
  const deduplication = { id: "d", ttl: 60_000 };
  for (const status of [0, 1]) {
    await raw.add("order", { status }, { deduplication });
    await raw.removeDeduplicationKey("d");
  }
  await drain();
  expect((await typed.getWaiting()).map(({ opts }) => opts.deduplication)).toEqual([deduplication, deduplication]);
});

test.each([{ jobId: "o-1" }, { deduplication: { id: "o-1" } }])(
  "another source's job with %j is no twin",
  async (opts) => {
    const { raw, typed, start, reconfigure } = setUp(six);
    const other = closed(new six.Queue(randomUUID(), { connection }));
    const sources = [raw, other].map(({ name }) => ({ transport: "bullmq", url, queue: name }));
    reconfigure({ source: undefined, sources, retry: { attempts: 1 } });
    const { until, job } = await start();
    await raw.add("order", { status: 0 }, opts);
    const [first] = await waitFor(async () => (await typed.getWaitingCount()) === 1 && typed.getWaiting());
    await other.add("order", { status: 1 }, opts);
    await until("failed", 1);
    await first.remove();
    expect(await job({ action: "replay", filter: {} })).toMatchObject({ succeeded: 1 });
    expect((await typed.getWaiting()).map(({ data }) => data.status)).toEqual(["paid"]);
  },
);

test("a replay whose id has been used again stays stored", async () => {
  const { raw, drain, write, json } = setUp(six);
  for (const status of [7, 0]) {
    await raw.add("order", { status }, { jobId: "x" });
    await drain();
  }
  write(LENIENT);
  expect(await json("failures", "replay", "--all")).toMatchObject({
    succeeded: 0,
    causes: [{ message: expect.stringContaining("has one with the same id") }],
  });
});

test("a wrapped batch does not release its parent", async () => {
  const { dir, raw, flows, consume, ended, reconfigure } = setUp(six);
  reconfigure({ destinations: [], wrapped: true });
  const wrapper = closed(await createWrapper(join(dir, "worker.json"), { log: quietLog }));
  consume(
    wrapper.processor(() => {}),
    raw.name,
  );
  const data = ["a", "b"].map((id) => ({ specversion: "1.0", type: "order", source: "s", id, data: { status: 0 } }));
  const { job, children } = await flows().add({
    name: "sum",
    queueName: raw.name,
    children: [{ name: "events", queueName: raw.name, data }],
  });
  expect((await ended(children[0].job.id)).failedReason).toMatch("its parent cannot wait");
  expect(await job.getState()).toBe("waiting-children");
});
