import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { amqpTransport } from "../../src/io/transports/amqp/transport.ts";
import { takeAllWith, withChannel } from "../support/outside-clients.ts";
import { startOwnRabbitMq } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import { declare, fill, numberOf, range, watchedSource } from "./amqp-support.ts";
import { numbered, openDestination } from "./conformance.ts";

let broker;
let url;
beforeAll(async () => {
  broker = await startOwnRabbitMq(["max_message_size = 100000"]);
  url = broker.url;
});
afterAll(() => broker?.stop());

const binaries = (...texts) => texts.map((text) => `<<"${text}">>`).join(", ");
const admin = (call, ...texts) =>
  broker.evaluate(`ok = rabbit_auth_backend_internal:${call}(${binaries(...texts, "test")})`);

async function newUser(configure, write, read) {
  const name = randomUUID();
  await admin("add_user", name, "s3cret");
  await admin("set_permissions", name, "/", configure, write, read);
  return { name, url: url.replace("//", `//${name}:s3cret@`) };
}

async function boundExchange() {
  const [exchange, queue] = [randomUUID(), randomUUID()];
  await withChannel(url, async (channel) => {
    await Promise.all([channel.assertExchange(exchange, "topic"), channel.assertQueue(queue)]);
    await channel.bindQueue(queue, exchange, "#");
  });
  return { exchange, arrived: async () => (await takeAllWith({ url, queue })).map(({ body }) => numberOf(body)) };
}

const refusedOf = (results) => results.flatMap(({ reason }, n) => (reason ? [[n, reason.retryable]] : []));

describe("a message that makes the broker close", () => {
  test.each([
    ["a size over the limit", { body: Buffer.alloc(100_001) }, /100000/],
    ["a direct reply address", { properties: { replyTo: "amq.rabbitmq.reply-to" } }, /fast reply/],
    ["headers larger than a frame", { headers: { big: "x".repeat(9000) } }, /frame_too_large/],
  ])("is refused alone for %s", async (_what, bad, reason) => {
    const { exchange, arrived } = await boundExchange();
    const destination = await openDestination(amqpTransport, { url: `${url}?frameMax=8192`, exchange });
    const messages = range(0, 20).map((n) => (n === 7 || n === 8 ? { ...numbered(n), ...bad } : numbered(n)));
    const results = await Promise.allSettled(messages.map((message) => destination.publish(message, "T")));
    expect(refusedOf(results)).toEqual([
      [7, false],
      [8, false],
    ]);
    expect(results[7].reason.message).toMatch(reason);
    expect([...new Set(await arrived())]).toEqual([...range(0, 7), ...range(9, 20)]);
  });

  test("is refused for its routing key, until that is permitted", async () => {
    const { exchange, arrived } = await boundExchange();
    const user = await newUser("", ".*", "");
    await admin("set_topic_permissions", user.name, "/", exchange, "^T$", ".*");
    const destination = await openDestination(amqpTransport, { url: user.url, exchange });
    const results = await Promise.allSettled(
      range(0, 200).map((n) => destination.publish(numbered(n), n % 2 ? "U" : "T")),
    );
    expect(refusedOf(results)).toEqual(range(0, 100).map((n) => [2 * n + 1, true]));
    const numbers = await arrived();
    expect([...new Set(numbers)]).toEqual(range(0, 100).map((n) => 2 * n));
    expect(numbers.length).toBeLessThan(103);
    await admin("set_topic_permissions", user.name, "/", exchange, ".*", ".*");
    await waitFor(() => destination.publish(numbered(1), "U").then(Object, () => false));
    expect(await arrived()).toEqual([1]);
  });

  test("is not looked for when the user may publish nothing", async () => {
    const { exchange, arrived } = await boundExchange();
    const user = await newUser("", "", "");
    const destination = await openDestination(amqpTransport, { url: user.url, exchange });
    const published = Promise.all(range(0, 10).map((n) => destination.publish(numbered(n), "T")));
    await waitFor(() => !destination.available);
    expect(destination.trouble).toMatch(/access to exchange/);
    await admin("set_permissions", user.name, "/", "", ".*", "");
    await published;
    expect([await arrived(), destination.trouble]).toEqual([range(0, 10), undefined]);
  });

  test("is not made up when channels are closed from outside", async () => {
    const { exchange } = await boundExchange();
    const destination = await openDestination(amqpTransport, { url, exchange });
    let isClosing = true;
    let confirms = 0;
    const publishing = (async () => {
      for (; isClosing; confirms++) await destination.publish(numbered(1), "T");
    })();
    for (let round = 0; round < 5; round++) {
      await broker.evaluate(
        "[rabbit_channel:do(C, {'basic.ack', 1 bsl 50, false}) || C <- rabbit_channel:list_local()]",
      );
      // One message that meets closing after closing is rightly blamed.
      const before = confirms;
      await waitFor(() => confirms > before + 1);
    }
    isClosing = false;
    await expect(publishing).resolves.toBeUndefined();
  });
});

describe("at start", () => {
  const vhostLimit = (count) =>
    broker.evaluate(`ok = rabbit_vhost_limit:set(<<"/">>, [{<<"max-connections">>, ${count}}], <<"test">>)`);

  test.each([
    ["a connection limit", () => vhostLimit(0), () => vhostLimit(-1), /connection limit/],
    [
      "a virtual host that is down",
      () => broker.evaluate('rabbit_vhost_sup_sup:stop_and_delete_vhost(<<"/">>)'),
      () => broker.evaluate('{ok, _} = rabbit_vhost_sup_sup:start_vhost(<<"/">>)'),
      /is down/,
    ],
  ])("%s is waited out", async (_what, begin, end, reason) => {
    await begin();
    const { source, start } = watchedSource({ url, queue: randomUUID() });
    const started = start();
    await Promise.race([started, waitFor(() => reason.test(source.trouble))]).finally(end);
    await started;
    expect([source.available, source.trouble]).toEqual([true, undefined]);
  });

  test("another client's exclusive consumer is waited out", async () => {
    const queue = randomUUID();
    await declare(url, queue);
    const { source, start } = watchedSource({ url, queue });
    let started;
    await withChannel(url, async (channel) => {
      await channel.consume(queue, () => {}, { exclusive: true });
      started = start();
      await Promise.race([started, waitFor(() => /exclusive use/.test(source.trouble))]);
    });
    await started;
    expect(source.available).toBe(true);
  });

  test("a missing virtual host or permission stops it", async () => {
    const queue = randomUUID();
    await declare(url, queue);
    await expect(watchedSource({ url: `${url}/nowhere`, queue }).start()).rejects.toThrow("vhost nowhere not found");
    await expect(watchedSource({ url: (await newUser("", "", "")).url, queue }).start()).rejects.toThrow("ACCESS");
  });
});

test("a user who may only read keeps an auto-delete queue through a pause, and knows a stream", async () => {
  const [queue, stream] = [randomUUID(), randomUUID()];
  await declare(url, queue, { autoDelete: true });
  await declare(url, stream, { arguments: { "x-queue-type": "stream" } });
  const user = await newUser("", "", ".*");
  const { source, numbers } = await watchedSource({ url: user.url, queue }).start();
  await source.pause();
  await fill(url, queue, range(0, 5));
  await source.resume();
  await waitFor(() => source.isDrained());
  expect(numbers()).toEqual(range(0, 5));
  await expect(watchedSource({ url: user.url, queue: stream }).start()).rejects.toThrow("is a stream");
});

test("a consumer timeout revokes what was held, and lowers the prefetch until work is quick again", async () => {
  const settings = (timeout, tick) =>
    broker.evaluate(
      `application:set_env(rabbit, consumer_timeout, ${timeout}), application:set_env(rabbit, channel_tick_interval, ${tick})`,
    );
  await settings(1000, 100);
  onTestFinished(() => settings(1_800_000, 60_000));
  const queue = randomUUID();
  await declare(url, queue);
  await fill(url, queue, range(0, 500));
  let acks = (n) => n < 0;
  const { source, deliveries, lines, numbers } = await watchedSource(
    { url, queue, prefetch: 16 },
    { acks: (n) => acks(n) },
  ).start();
  await waitFor(() => deliveries.length >= 16);
  for (const { ack } of deliveries.slice(0, 4)) ack();
  await waitFor(() => deliveries.length >= 22);
  expect(deliveries.slice(0, 22).map(({ isRevoked }) => isRevoked)).toEqual(range(0, 22).map((n) => n >= 4 && n < 20));
  expect(numbers().slice(20, 22)).toEqual([4, 5]);
  expect(lines).toContainEqual(
    expect.objectContaining({ prefetch: 2, timeoutMs: 1000, message: expect.stringContaining("consumer_timeout") }),
  );
  acks = (n) => n < 484;
  for (const { ack } of deliveries) ack();
  await waitFor(() => new Set(numbers()).size === 500);
  for (const { ack } of deliveries) ack();
  await waitFor(() => source.isDrained());
});

test("the cancel that is RabbitMQ 4.3's consumer timeout counts as one", async () => {
  const queue = randomUUID();
  const user = await newUser(".*", ".*", ".*");
  const { deliveries, lines } = await watchedSource(
    { url: user.url, queue, queueType: "quorum" },
    { acks: () => false },
  ).start();
  await fill(url, queue, [0, 1]);
  await waitFor(() => deliveries.length === 2);
  await broker.evaluate(`[_] = [rabbit_channel:send_command(C, {'basic.cancel', <<"${deliveries[0].raw.fields.consumerTag}">>, true})
    || C <- rabbit_channel:list_local(), rabbit_channel:info(C, [user]) =:= [{user, <<"${user.name}">>}]]`);
  await waitFor(() => deliveries.length === 3);
  expect(deliveries.map(({ isRevoked }) => isRevoked)).toEqual([true, true, false]);
  expect(lines).toContainEqual(expect.objectContaining({ prefetch: 1 }));
});
