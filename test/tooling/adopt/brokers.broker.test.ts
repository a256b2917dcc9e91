import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "amqplib";
import { Worker } from "bullmq";
import { Redis } from "ioredis";
import { expect, inject, onTestFinished, test } from "vitest";
import { SILENT_LOG } from "../../../src/base/log.ts";
import { amqpTransport } from "../../../src/io/transports/amqp/transport.ts";
import { bullmqTransport } from "../../../src/io/transports/bullmq/transport.ts";
import { runCli } from "../../support/cli.ts";
import { folderWith } from "../../support/folders.ts";
import { takeAllWith, withBullQueue, withChannel } from "../../support/outside-clients.ts";
import { waitFor } from "../../support/wait.ts";
import { declare, fill, numberOf, range } from "../../transports/amqp-support.ts";

const { url } = inject("rabbitmq");
const redisUrl = inject("redis").url;
const QUORUM = { "x-queue-type": "quorum" };
const ACCEPTED = { acceptsRisk: true };

function sample(transport, keys, request = {}) {
  const limits = { maxMessages: 40, maxBytes: 1e6, waitMs: 30_000, acceptsRisk: false, ...request };
  return transport.sample(transport.sourceOptions.parse(keys), limits, { baseDir: ".", log: SILENT_LOG });
}
const look = (queue, request, keys) => sample(amqpTransport, { url, queue, ...keys }, request);
const numbersIn = ({ messages }) => messages.map(({ body }) => numberOf(body));
const leftIn = async (queue) => (await takeAllWith({ url, queue })).map(({ body }) => numberOf(body));

async function queueWith(count, options) {
  const queue = `adopt-${randomUUID()}`;
  await declare(url, queue, options);
  await fill(url, queue, range(0, count));
  return queue;
}

async function openChannel() {
  const connection = await connect(url);
  onTestFinished(() => connection.close());
  return connection.createConfirmChannel();
}

test.each([{}, { autoDelete: true }, { maxPriority: 5 }, { arguments: { "x-single-active-consumer": true } }])(
  "a classic queue with %j keeps its messages in their order",
  async (options) => {
    const queue = await queueWith(60, options);
    const taken = await look(queue);
    expect([numbersIn(taken), taken.note]).toEqual([range(0, 40), expect.stringContaining("redelivered")]);
    expect(numbersIn(await look(queue, { maxBytes: 8 }))).toEqual([0, 1]);
    expect(await leftIn(queue)).toEqual(range(0, 60));
  },
);

test("a quorum queue is looked into only on request, since that can drop its messages", async () => {
  const strict = await queueWith(3, { arguments: { ...QUORUM, "x-delivery-limit": 0 } });
  await expect(look(strict)).rejects.toThrow(/delivery limit[\s\S]*--accept-risk/);
  expect(await leftIn(strict)).toEqual([0, 1, 2]);

  const queue = await queueWith(50, { arguments: { ...QUORUM, "x-single-active-consumer": true } });
  const taken = await look(queue, ACCEPTED);
  expect([numbersIn(taken), taken.options]).toEqual([range(0, 40), { queueType: "quorum" }]);
  await waitFor(() => withChannel(url, async (channel) => (await channel.checkQueue(queue)).messageCount === 50));
  const got = [];
  await (await openChannel()).consume(queue, ({ content }) => got.push(numberOf(content)), { noAck: true });
  await waitFor(() => got.length === 50);
  expect(got).toEqual(range(0, 50));
});

test("so is a queue with a consumer, which stays the active one", async () => {
  const queue = await queueWith(5, { arguments: { "x-single-active-consumer": true } });
  const channel = await openChannel();
  const got = [];
  await channel.prefetch(1);
  await channel.consume(queue, (message) => got.push(message));
  await waitFor(() => got.length === 1);
  await expect(look(queue)).rejects.toThrow("has a consumer");
  expect(numbersIn(await look(queue, ACCEPTED))).toEqual([1, 2, 3, 4]);
  for (const count of range(1, 5)) {
    channel.ack(got.at(-1));
    await waitFor(() => got.length > count);
  }
  expect(got.map(({ content }) => numberOf(content))).toEqual(range(0, 5));
});

test("listening at an exchange gets copies, and the queue's consumer notices nothing", async () => {
  const queue = await queueWith(0, {
    arguments: { ...QUORUM, "x-delivery-limit": 0, "x-single-active-consumer": true },
  });
  const channel = await openChannel();
  const got = [];
  await channel.assertExchange(queue, "direct");
  await channel.bindQueue(queue, queue, "key");
  await channel.consume(queue, (message) => got.push(message), { noAck: true });
  const bindings = [{ exchange: queue, routingKey: "key" }];
  expect((await look(queue, { waitMs: 0 }, { bindings })).note).toContain("Nothing was published");
  let taken;
  let sent = 0;
  const listening = look(queue, { maxMessages: 3 }, { bindings }).then((result) => {
    taken = result;
  });
  await waitFor(() => channel.publish(queue, "key", Buffer.from(`{"n":${sent++}}`)) && taken);
  await listening;
  const [first] = numbersIn(taken);
  expect(numbersIn(taken)).toEqual(range(first, first + 3));
  await waitFor(() => got.length === sent);
  expect(got.map(({ content, fields }) => [numberOf(content), fields.redelivered])).toEqual(
    range(0, sent).map((n) => [n, false]),
  );
});

test("a queue that deletes itself gets a warning, and its bindings go into the config", async () => {
  const queue = await queueWith(0, { autoDelete: true });
  await (await openChannel()).assertExchange(queue, "topic");
  const bindings = [{ exchange: queue, routingKey: "key" }];
  expect(await look(queue, { waitMs: 0 }, { bindings })).toMatchObject({
    note: expect.stringContaining("start the worker before you move the consumer"),
    options: { bindings },
  });
});

test("a stream is read from its start", async () => {
  const queue = await queueWith(35, { arguments: { "x-queue-type": "stream" } });
  expect(numbersIn(await look(queue))).toEqual(range(0, 35));
});

test("an empty queue says where else to look, and a missing queue or exchange is not created", async () => {
  const [queue, missing] = [await queueWith(0), `adopt-${randomUUID()}`];
  expect(await look(queue)).toEqual({ messages: [], note: expect.stringContaining("--exchange") });
  await expect(look(missing)).rejects.toThrow("There is no queue");
  await expect(look(queue, {}, { bindings: [{ exchange: missing }] })).rejects.toThrow("There is no exchange");
  for (const check of ["checkQueue", "checkExchange"])
    await expect(withChannel(url, (channel) => channel.on("error", () => {})[check](missing))).rejects.toThrow(
      "NOT_FOUND",
    );
});

test("the written config, without its password, carries a queue's messages on with their routing keys", async () => {
  const queue = await queueWith(0);
  const channel = await openChannel();
  const bodies = ['{ "id": 9007199254740993, "total": 1.10 }', "<a/>"];
  await channel.bindQueue(queue, "amq.topic", `${queue}.#`);
  channel.publish("amq.topic", `${queue}.a`, Buffer.from(bodies[0]), { headers: { __TypeId__: "shop.Order" } });
  channel.publish("amq.topic", `${queue}.b`, Buffer.from(bodies[1]));
  await channel.waitForConfirms();
  const cwd = folderWith();
  const { code, stdout } = await runCli(["adopt", url.replace("//", "//guest:guest@"), "--queue", queue], { cwd });
  expect([code, stdout]).toEqual([0, expect.stringMatching(/shop.Order +none +spring +1/)]);
  expect(stdout + readFileSync(join(cwd, "worker.yaml"), "utf8")).not.toContain(":guest");

  const next = `${queue}.upcast`;
  await channel.assertExchange(next, "topic");
  await channel.assertQueue(next);
  await channel.bindQueue(next, next, "#");
  const env = { AMQP_PASSWORD: "guest" };
  expect(await runCli(["run", "worker.yaml", "--drain"], { cwd, env })).toMatchObject({ code: 0 });
  const got = [await channel.get(next), await channel.get(next)];
  expect(got.map(({ content, fields }) => [String(content), fields.routingKey])).toEqual([
    [bodies[0], `${queue}.a`],
    [bodies[1], `${queue}.b`],
  ]);
  expect(got[0].properties.headers).toEqual({ __TypeId__: "shop.Order" });
});

test("BullMQ jobs in every state but failed are read, and no key changes", async () => {
  const queue = `adopt-${randomUUID()}`;
  const keys = { url: redisUrl, queue };
  const redis = new Redis(redisUrl, { maxRetriesPerRequest: null });
  onTestFinished(() => redis.disconnect());
  const dump = async () =>
    Promise.all((await redis.keys(`*${queue}*`)).sort().map(async (key) => [key, await redis.dumpBuffer(key)]));
  await expect(sample(bullmqTransport, keys)).rejects.toThrow("There is no queue");
  expect(await dump()).toEqual([]);

  await withBullQueue(keys, async (bull) => {
    for (const name of ["completed", "failed", "active"]) await bull.add(name, {});
    const worker = new Worker(queue, null, { connection: redis });
    await (await worker.getNextJob("t")).moveToCompleted(1, "t", false);
    await (await worker.getNextJob("t")).moveToFailed(new Error("no"), "t", false);
    await worker.getNextJob("t");
    await worker.close(true);
    await bull.add("delayed", {}, { delay: 1e6 });
    await bull.add("prioritized", {}, { priority: 1 });
    const { id } = await bull.add("waiting", {}, { attempts: 3 });
    await redis.hset(bull.toKey(id), "data", '{"id": 9007199254740993}');
  });
  const before = await dump();
  const { messages } = await sample(bullmqTransport, keys);
  expect(messages.map(({ properties }) => properties.type).sort()).toEqual([
    "active",
    "completed",
    "delayed",
    "prioritized",
    "waiting",
  ]);
  const { body, properties } = messages.find((each) => each.properties.type === "waiting");
  expect([String(body), properties.jobOptions]).toEqual(['{"id": 9007199254740993}', '{"attempts":3}']);
  expect((await sample(bullmqTransport, keys, { maxMessages: 2 })).messages).toHaveLength(2);
  expect(await dump()).toEqual(before);
});
