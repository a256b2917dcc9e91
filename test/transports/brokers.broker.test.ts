import { randomUUID } from "node:crypto";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { amqpTransport } from "../../src/io/transports/amqp/transport.ts";
import { addPlainJobs } from "../../src/io/transports/bullmq/add-jobs.ts";
import { bullmqTransport } from "../../src/io/transports/bullmq/transport.ts";
import { takeAllWith, withBullQueue, withChannel } from "../support/outside-clients.ts";
import { startProxy } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import { numbered, openDestination, openSource, testConformance } from "./conformance.ts";

const rabbitmq = inject("rabbitmq");
const redis = inject("redis");

describe.each([
  ["classic queue", amqpTransport, rabbitmq, {}],
  ["quorum queue", amqpTransport, rabbitmq, { queueType: "quorum" }],
  ["BullMQ", bullmqTransport, redis, {}],
])("%s", (_name, transport, broker, extra) => {
  const place = () => ({ url: broker.url, queue: randomUUID(), ...extra });
  testConformance(transport, place, { keepsOrder: transport === amqpTransport });

  test("works over TLS, and refuses a certificate it does not trust", async () => {
    const options = { ...place(), url: broker.tlsUrl };
    await expect(openDestination(transport, options)).rejects.toThrow("certificate");
    const trusted = { ...options, tls: { ca: broker.ca } };
    await (await openDestination(transport, trusted)).publish(numbered(1), "T");
    const { deliveries } = await openSource(transport, trusted);
    await waitFor(() => deliveries.length === 1);
  });

  test("loses nothing when connections are cut", async () => {
    const proxy = await startProxy(broker.url);
    onTestFinished(() => proxy.stop());
    const options = { ...place(), url: proxy.url };
    const destination = await openDestination(transport, options);
    const { bodies } = await openSource(transport, options, ({ ack }) => ack());
    const published = Array.from({ length: 300 }, (_, index) => destination.publish(numbered(index), "T"));
    proxy.cut();
    await Promise.all(published);
    await waitFor(() => new Set(bodies()).size === 300);
  });
});

describe("RabbitMQ", () => {
  const { url } = rabbitmq;

  test("refuses an unroutable message alone", async () => {
    const [exchange, queue] = [randomUUID(), randomUUID()];
    const destination = await openDestination(amqpTransport, { url, exchange });
    await withChannel(url, (channel) =>
      channel.assertQueue(queue).then(() => channel.bindQueue(queue, exchange, "bound")),
    );
    const results = await Promise.allSettled(
      ["bound", "loose", "bound"].map((key) => destination.publish(numbered(1), key)),
    );
    expect(results.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
    expect(results[1].reason).toMatchObject({ retryable: true, message: expect.stringContaining('"loose"') });
  });

  test("uses an existing queue as it is, and reports it when full", async () => {
    const queue = randomUUID();
    await withChannel(url, (channel) => channel.assertQueue(queue, { maxLength: 1, overflow: "reject-publish" }));
    const destination = await openDestination(amqpTransport, { url, queue });
    await destination.publish(numbered(1), "");
    await expect(destination.publish(numbered(2), "")).rejects.toMatchObject({ retryable: true });
  });

  test.each([
    ["body", { body: Buffer.alloc(1_000_001) }],
    ["header", { headers: { big: "x".repeat(70_000) } }],
  ])("refuses an oversized %s without its neighbours", async (_what, oversized) => {
    const destination = await openDestination(amqpTransport, { url, queue: randomUUID() });
    const messages = [numbered(1), { ...numbered(2), ...oversized }, numbered(3)];
    const results = await Promise.allSettled(messages.map((message) => destination.publish(message, "")));
    expect(results.map(({ reason }) => reason?.retryable)).toEqual([undefined, false, undefined]);
  });

  test("declares a deleted queue again, on both sides", async () => {
    const [output, input] = [
      { url, queue: randomUUID() },
      { url, queue: randomUUID() },
    ];
    const destination = await openDestination(amqpTransport, output);
    const { deliveries } = await openSource(amqpTransport, input);
    await withChannel(url, (channel) => Promise.all([output, input].map(({ queue }) => channel.deleteQueue(queue))));
    await destination.publish(numbered(1), "");
    expect(await takeAllWith(output)).toMatchObject([{ body: '{"n":1}' }]);
    await (await openDestination(amqpTransport, input)).publish(numbered(2), "");
    await waitFor(() => deliveries.length === 1);
  });

  test("names refused credentials without showing them", async () => {
    const error = await openSource(amqpTransport, { url: url.replace("//", "//guest:s3cret@"), queue: "q" }).catch(
      (thrown) => thrown,
    );
    expect(error.message).toContain("ACCESS");
    expect(error.message).not.toContain("s3cret");
  });
});

test("BullMQ delivers a malformed job as it is", async () => {
  const options = { url: redis.url, queue: randomUUID() };
  await withBullQueue(options, async (queue, client) =>
    client.hset(queue.toKey((await queue.add("T@1", {})).id), "data", "{oops"),
  );
  const { source, deliveries } = await openSource(bullmqTransport, options, ({ ack }) => ack());
  await waitFor(() => source.isDrained());
  expect(deliveries[0].message).toMatchObject({
    body: Buffer.from("{oops"),
    properties: { type: "T@1", messageId: "1" },
  });
});

test.each([
  ["a new queue", () => {}],
  ["a paused queue", (queue, client) => client.hset(queue.toKey("meta"), "version", "bullmq:6.0.0", "paused", 1)],
  ["a queue with room", (queue) => queue.setGlobalConcurrency(2)],
  ["a queue at its limit", (queue) => queue.setGlobalConcurrency(1)],
  ["a queue that keeps few events", (queue, client) => client.hset(queue.toKey("meta"), "opts.maxLenEvents", 7)],
])("jobs added to %s leave Redis as BullMQ's addBulk does", async (_name, prepare) => {
  const client = new Redis(redis.url);
  onTestFinished(() => client.disconnect());
  const jobs = ["é", "b@1", "c"].map((name, n) => ({ name, data: { n }, opts: { upcaster: '{"a":"/😀"}' } }));
  const asText = jobs.map(({ name, data, opts }) => ({
    name,
    data: JSON.stringify(data),
    opts: { attempts: 0, ...opts },
  }));
  const readers = {
    string: (key) => client.get(key),
    list: (key) => client.lrange(key, 0, -1),
    zset: (key) => client.zrange(key, 0, -1, "WITHSCORES"),
    stream: async (key) => (await client.xrange(key, "-", "+")).map(([, fields]) => fields),
    hash: async (key) => {
      const { timestamp, opts = "null", ...fields } = await client.hgetall(key);
      return { ...fields, opts: JSON.parse(opts), isRecent: Date.now() - Number(timestamp) < 60_000 };
    },
  };
  const keysAfter = async (add) => {
    const queue = new Queue(randomUUID(), { connection: client, skipMetasUpdate: true });
    await client.lpush(queue.toKey("active"), "other");
    await prepare(queue, client);
    await add(queue);
    await add(queue);
    const contents = {};
    for (const key of await client.keys(queue.toKey("*")))
      contents[key.slice(queue.toKey("").length)] = await readers[await client.type(key)](key);
    return contents;
  };
  const expected = await keysAfter((queue) => queue.addBulk(jobs));
  expect(expected.wait).toHaveLength(6);
  const { "upcaster-paused": _notes, ...actual } = await keysAfter((queue) =>
    addPlainJobs(client, queue.toKey(""), asText),
  );
  expect(actual).toEqual(expected);
});
