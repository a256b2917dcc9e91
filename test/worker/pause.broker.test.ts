import { randomUUID } from "node:crypto";
import { expect, inject, test } from "vitest";
import { enumRegistry, project } from "../support/fleet.ts";
import { publishWith, withBullQueue, withChannel } from "../support/outside-clients.ts";
import { waitFor } from "../support/wait.ts";

const { url: amqpUrl } = inject("rabbitmq");
const { url: redisUrl } = inject("redis");

const items = (from, count) =>
  Array.from({ length: count }, (_, at) => ({ id: `m${from + at}`, type: "T@1", body: '{"s":0}' }));

/** How many messages the broker has, and has handed to nobody. */
const untaken = (source) =>
  source.transport === "amqp"
    ? withChannel(source.url, async (channel) => (await channel.checkQueue(source.queue)).messageCount)
    : withBullQueue(source, (queue) => queue.getWaitingCount());

test("a paused fleet leaves every message of every source with its broker, also after a restart", async () => {
  const queues = [
    { transport: "amqp", url: amqpUrl, queue: randomUUID() },
    { transport: "bullmq", url: redisUrl, queue: randomUUID() },
  ];
  const stream = { transport: "amqp", url: amqpUrl, queue: randomUUID(), queueType: "stream" };
  const fleet = project(enumRegistry(["A"]), {
    source: undefined,
    sources: [...queues, stream],
    store: { url: redisUrl },
  });
  const send = async (from, count) => {
    await Promise.all(queues.map((source, index) => publishWith(source, items(from + index * 1000, count))));
    await withChannel(amqpUrl, async (channel) => {
      for (const { id, type, body } of items(from + 2000, count))
        channel.sendToQueue(stream.queue, Buffer.from(body), { type, messageId: id });
      await channel.waitForConfirms();
    });
  };
  const workers = await Promise.all([fleet.start(), fleet.start()]);
  await send(0, 5);
  await waitFor(() => fleet.outputs().length === 15);
  const stopped = { standing: "stopped" };
  expect(await fleet.ask("pause")).toMatchObject({ ok: true, workers: [stopped, stopped] });

  await send(5, 20);
  await workers[0].worker.stop();
  await fleet.start();
  expect(await fleet.ask("pause")).toMatchObject({ ok: true, workers: [stopped, stopped] });
  expect(await Promise.all(queues.map(untaken))).toEqual([20, 20]);
  expect(fleet.outputs()).toHaveLength(15);

  await fleet.ask("resume");
  await waitFor(() => fleet.outputs().length >= 75);
  expect(new Set(fleet.outputs().map(({ properties }) => properties.messageId)).size).toBe(75);
});
