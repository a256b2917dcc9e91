import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import * as six from "bullmq";
import * as five from "bullmq5";
import { Redis } from "ioredis";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { bullmqTransport } from "../../src/io/transports/bullmq/transport.ts";
import { waitFor } from "../support/wait.ts";
import { numbered, openDestination, openSource } from "./conformance.ts";

const { url } = inject("redis");
const connection = { host: "127.0.0.1", port: Number(new URL(url).port) };
const VERSIONS = { 5: five, 6: six };
const PAIRS = [5, 6].flatMap((pauser) => [5, 6].map((resumer) => [pauser, resumer]));

function newQueue() {
  const options = { url, queue: randomUUID() };
  const redis = new Redis(url);
  onTestFinished(() => redis.disconnect());
  const key = (name) => `bull:${options.queue}:${name}`;
  return {
    options,
    redis,
    key,
    async open(version) {
      const queue = new VERSIONS[version].Queue(options.queue, { connection });
      onTestFinished(() => queue.close());
      await waitFor(async () => (await redis.hget(key("meta"), "version"))?.startsWith(`bullmq:${version}`));
      return queue;
    },
    consume: (onDelivery = ({ ack }) => ack(), more = {}) =>
      openSource(bullmqTransport, { ...options, silenceMs: 1500, ...more }, onDelivery),
    inspect: async () =>
      JSON.stringify(await bullmqTransport.inspect(bullmqTransport.sourceOptions.parse(options), { baseDir: "." })),
  };
}

const waitingIn = async (queue) => (await queue.getWaiting()).map(({ data }) => data.n).sort();

test("the manual states the versions that are tested", () => {
  const versionOf = (name) => JSON.parse(readFileSync(`node_modules/${name}/package.json`, "utf8")).version;
  expect(readFileSync("docs/redis.md", "utf8")).toContain(`${versionOf("bullmq5")} and ${versionOf("bullmq")}`);
});

describe.each(PAIRS)("paused by BullMQ %i and resumed by %i", (pauser, resumer) => {
  test.each([[[]], [[0]]])("a destination that held %j keeps every job", async (earlier) => {
    const { options, open, inspect } = newQueue();
    const [resuming, pausing] = [await open(resumer), await open(pauser)];
    for (const n of earlier) await pausing.add("T", { n });
    await pausing.pause();
    const destination = await openDestination(bullmqTransport, options);
    await destination.publish(numbered(1), "T");
    await pausing.add("T", { n: 2 });
    await destination.publish(numbered(3), "T");
    expect(await destination.depth()).toBe(earlier.length + 3);
    expect(await inspect()).toMatch(new RegExp(`waiting: ${earlier.length + 3}.*is paused`));
    expect(await waitingIn(pausing)).toEqual([...earlier, 1, 2, 3]);
    await resuming.resume();
    expect(await waitingIn(resuming)).toEqual([...earlier, 1, 2, 3]);
  });

  test("a source keeps the jobs that are returned, stall or fall due meanwhile", async () => {
    const { open, consume, redis, key } = newQueue();
    const [resuming, pausing] = [await open(resumer), await open(pauser)];
    await pausing.addBulk([0, 1].map((n) => ({ name: "T", data: { n } })));
    const first = await consume(() => {}, { concurrency: 2 });
    await waitFor(() => first.deliveries.length === 2);
    await pausing.add("T", { n: 2 });
    await pausing.pause();
    await pausing.add("T", { n: 3 }, { delay: 1 });
    await pausing.add("T", { n: 4 }, { priority: 1 });
    await redis.del(key("1:lock"), key("stalled-check"));
    await first.source.close();
    const { source, bodies } = await consume(undefined, { lockMs: 500 });
    await waitFor(async () => (await redis.exists(key("active"), key("delayed"))) === 0);
    expect([await source.depth(), await source.isDrained(), bodies()]).toEqual([5, false, []]);
    await resuming.resume();
    await waitFor(() => source.isDrained());
    expect(bodies().sort()).toEqual([0, 1, 2, 3, 4].map((n) => `{"n":${n}}`));
  });
});

test("jobs are put back when BullMQ 5 turns up during a pause and drops them", async () => {
  const { options, open, inspect } = newQueue();
  const [old, current] = [await open(5), await open(6)];
  await current.pause();
  const destination = await openDestination(bullmqTransport, options);
  await Promise.all([1, 2].map((n) => destination.publish(numbered(n), "T")));
  await destination.close();
  await old.add("T", { n: 3 });
  expect(await inspect()).toContain("resume it with 6");
  await old.resume();
  expect(await waitingIn(old)).toEqual([3]);
  await openDestination(bullmqTransport, options);
  expect(await waitingIn(old)).toEqual([1, 2, 3]);
});

test("jobs added during a pause are not put back when they wait, are done or were removed", async () => {
  const { options, open, redis, key } = newQueue();
  const queue = await open(6);
  await queue.pause();
  const destination = await openDestination(bullmqTransport, options);
  await Promise.all([1, 2, 3, 4].map((n) => destination.publish(numbered(n), "T")));
  await queue.resume();
  const worker = new six.Worker(options.queue, null, { connection });
  onTestFinished(() => worker.close());
  await (await worker.getNextJob("a")).moveToCompleted("", "a", false);
  await worker.getNextJob("b");
  await queue.remove("3");
  await openDestination(bullmqTransport, options);
  expect([await redis.lrange(key("wait"), 0, -1), await redis.exists(key("upcaster-paused"))]).toEqual([["4"], 0]);
});

test("a flow's parent is kept in a queue that BullMQ 5 has paused", async () => {
  const [children, parents] = [newQueue(), newQueue()];
  const flows = new five.FlowProducer({ connection });
  onTestFinished(() => flows.close());
  const queue = await parents.open(5);
  await queue.add("T", { n: 0 });
  await queue.pause();
  const child = { name: "T", queueName: children.options.queue, data: {} };
  await flows.add({ name: "T", queueName: queue.name, data: { n: 1 }, children: [child] });
  const { source, deliveries } = await children.consume();
  await waitFor(() => source.isDrained());
  await queue.resume();
  expect([await waitingIn(queue), deliveries[0].message.hasAssignedId]).toEqual([[0, 1], true]);
});

describe("repeats, with the same data and up to its limit,", () => {
  const data = { n: 7 };
  const scheduler = (repeat) => (queue) => queue.upsertJobScheduler("tick", repeat, { name: "T", data });
  const repeatable = (repeat) => (queue) => queue.add("T", data, { repeat, jobId: "mine" });
  const often = { every: 50, limit: 3 };
  /** BullMQ 5 goes on with the key that its early releases made, when it finds one. */
  const withOldKey = (repeat) => async (queue, redis) => {
    const oldKey = `T:mine:::${repeat.pattern ?? repeat.every}`;
    await redis.zadd(queue.toKey("repeat"), 0, oldKey);
    const job = await repeatable(repeat)(queue);
    expect(job.repeatJobKey).toBe(oldKey);
    return job;
  };

  test.each([
    ["a scheduler", 6, scheduler(often), 3],
    ["a scheduler", 5, scheduler(often), 3],
    ["a repeatable job", 5, repeatable(often), 3],
    ["a repeatable job with a pattern", 5, repeatable({ pattern: "* * * * * *", limit: 2, immediately: true }), 2],
    ["a repeatable job with an old key", 5, withOldKey(often), 3],
    [
      "a repeatable job with an old key and a pattern",
      5,
      withOldKey({ pattern: "* * * * * *", limit: 2, immediately: true }),
      2,
    ],
  ])("%s of BullMQ %i", async (_name, version, schedule, runs) => {
    const { open, consume, redis, key } = newQueue();
    await schedule(await open(version), redis);
    const { source, deliveries, bodies } = await consume();
    await waitFor(async () => deliveries.length >= runs && (await source.isDrained()));
    expect(bodies()).toEqual(Array(runs).fill('{"n":7}'));
    expect(await redis.zcard(key("delayed"))).toBe(0);
    for (const { message } of deliveries)
      expect(message).toMatchObject({ hasAssignedId: true, properties: { type: "T" } });
  });

  test.each([
    ["a new", repeatable],
    ["an old", withOldKey],
  ])(
    "a job with %s key: once for a run that comes twice, exactly, and until it is removed",
    async (_name, schedule) => {
      const { open, consume, redis, key } = newQueue();
      const queue = await open(5);
      const job = await schedule({ every: 3_600_000 })(queue, redis);
      const exact = '{"n":9007199254740993}';
      await redis.hset(key(job.id), "data", exact);
      await job.promote();
      for (const _time of [1, 2]) {
        const { source, deliveries } = await consume(() => {});
        await waitFor(() => deliveries.length === 1);
        await source.close();
      }
      const next = await redis.zrange(key("delayed"), 0, -1);
      expect([next.length, await redis.hget(key(next[0]), "data")]).toEqual([1, exact]);
      await (await queue.getJob(next[0])).promote();
      await redis.zrem(key("repeat"), job.repeatJobKey);
      const { source } = await consume();
      await waitFor(() => source.isDrained());
      expect(await redis.zcard(key("delayed"))).toBe(0);
    },
  );
});

test.each([5, 6])(
  "BullMQ %i's jobs come by priority, a drain waits for those that are due, and ids are told apart",
  async (version) => {
    const { open, consume, options } = newQueue();
    const queue = await open(version);
    await queue.add("T", { n: 3 }, { priority: 9, jobId: "chosen" });
    await queue.add("T", { n: 2 }, { priority: 1 });
    await queue.add("T", { n: 1 }, { delay: 1, timestamp: Date.now() - 1000 });
    await queue.add("T", { n: 4 }, { delay: 3_600_000 });
    expect(await (await openDestination(bullmqTransport, options)).depth()).toBe(3);
    const { source, deliveries, bodies } = await consume(undefined, { concurrency: 1 });
    await waitFor(() => source.isDrained());
    expect(bodies()).toEqual(['{"n":1}', '{"n":2}', '{"n":3}']);
    expect(deliveries.map(({ message }) => message.hasAssignedId)).toEqual([true, true, false]);
  },
);

test.each([5, 6])("a worker of BullMQ %i takes what a destination adds", async (version) => {
  const { options } = newQueue();
  const jobs = [];
  const worker = new VERSIONS[version].Worker(options.queue, async (job) => void jobs.push(job), { connection });
  onTestFinished(() => worker.close());
  await (await openDestination(bullmqTransport, options)).publish(numbered(1), "T@1");
  await waitFor(() => jobs.length === 1);
  expect(jobs).toMatchObject([{ name: "T@1", data: { n: 1 } }]);
});

test("an id that a broker assigned stays marked in the next queue", async () => {
  const { options, consume } = newQueue();
  const destination = await openDestination(bullmqTransport, options);
  for (const hasAssignedId of [true, undefined]) await destination.publish({ ...numbered(1), hasAssignedId }, "T");
  const { deliveries } = await consume();
  await waitFor(() => deliveries.length === 2);
  expect(deliveries.map(({ message }) => message.hasAssignedId)).toEqual([true, false]);
});

test("a source knows the other spellings of its address", () => {
  const sourceAt = (at, more = {}) =>
    bullmqTransport.createSource(bullmqTransport.sourceOptions.parse({ url: at, queue: "q", ...more }), {
      baseDir: ".",
    });
  const isSame = (...other) => sourceAt("redis://cache").isSameAs(sourceAt(...other).address, false);
  for (const same of ["redis://cache:6379", "redis://u:p@Cache/0", "rediss://cache:6379/"])
    expect(isSame(same)).toBe(true);
  for (const other of ["redis://cache:6380", "redis://cache/1", "redis://other"]) expect(isSame(other)).toBe(false);
  for (const more of [{ queue: "r" }, { prefix: "other" }]) expect(isSame("redis://cache", more)).toBe(false);
});
