import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, inject, test } from "vitest";
import { diagnose } from "../../src/tooling/doctor/doctor.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { withChannel } from "../support/outside-clients.ts";
import { waitFor } from "../support/wait.ts";
import { declare, fill, range, watchedSource } from "./amqp-support.ts";

const { url } = inject("rabbitmq");
const SINGLE = { "x-single-active-consumer": true };

const reader = (options, acks = () => false) =>
  watchedSource({ url, prefetch: 5, arguments: SINGLE, ...options }, { acks, isOrdered: true });
const ackAll = ({ deliveries }) => {
  for (const delivery of deliveries) delivery.ack();
};
const got = (watched, count) => waitFor(() => watched.deliveries.length >= count, `${count} deliveries`);

describe.each(["classic", "quorum"])("a %s queue with a single active consumer", (queueType) => {
  const pair = async () => {
    const options = { queue: randomUUID(), queueType };
    return [options.queue, await reader(options).start(), await reader(options, () => true).start()];
  };

  test.each([
    ["a pause", (source) => source.pause()],
    ["a change of owner", (source) => source.deferTo("another")],
  ])("is handed over at %s only when nothing is in flight, and repeats nothing", async (_name, leave) => {
    const [queue, first, second] = await pair();
    await fill(url, queue, range(0, 12));
    await got(first, 5);
    const leaving = leave(first.source);
    for (const delivery of first.deliveries.slice(1)) delivery.ack();
    await fill(url, queue, [12]);
    expect(await second.source.isDrained()).toBe(false);
    expect(second.numbers()).toEqual([]);

    first.deliveries[0].ack();
    await leaving;
    await got(second, 8);
    expect([first.numbers(), second.numbers()]).toEqual([range(0, 5), range(5, 13)]);
    if (queueType === "quorum") expect(second.deliveries.filter(({ redelivered }) => redelivered)).toEqual([]);
    await waitFor(() => second.source.isDrained());
    expect([await first.source.isDrained(), first.source.available]).toEqual([true, true]);
  });

  test("gets back in order what came during a pause, and the paused consumer can take it over again", async () => {
    const [queue, first, second] = await pair();
    await fill(url, queue, [0]);
    await got(first, 1);
    const suspending = first.source.suspend(true);
    // Timers fire in order, so by now it hands out nothing more.
    await delay(0).then(() => delay(150));
    await fill(url, queue, range(1, 9));
    ackAll(first);
    await suspending;
    await got(second, 8);
    expect([first.numbers(), second.numbers()]).toEqual([[0], range(1, 9)]);

    await first.source.suspend(false);
    await second.source.close();
    await fill(url, queue, [9]);
    await got(first, 2);
    expect(first.numbers()).toEqual([0, 9]);
    expect(first.lines.filter(({ message }) => /connection/.test(message))).toEqual([]);
  });

  test("stays with a consumer whose pause ends before its messages do", async () => {
    const [queue, first, second] = await pair();
    await fill(url, queue, range(0, 7));
    await got(first, 5);
    const pausing = first.source.pause();
    await fill(url, queue, [7]);
    await Promise.all([pausing, first.source.resume()]);
    ackAll(first);
    await got(first, 8);
    expect([first.numbers(), second.numbers()]).toEqual([range(0, 8), []]);
  });

  test("keeps its order when a consumer that expects a crash dies too", async () => {
    const options = { queue: randomUUID(), queueType };
    if (queueType === "quorum") options.arguments = { ...SINGLE, "x-delivery-limit": 100_000 };
    const [first, second, third] = [await reader(options).start(), reader(options), reader(options, () => true)];
    await second.source.narrow(true);
    await second.start();
    await third.start();
    await fill(url, options.queue, range(0, 8));
    await got(first, 5);
    await first.source.close();
    await got(second, 1);
    await second.source.close();
    await got(third, 8);
    expect(third.numbers()).toEqual(range(0, 8));
  });

  test("is refused when it exists without one, whatever its other arguments", async () => {
    const others = { "x-queue-type": queueType, "x-max-length": 99, "x-dead-letter-exchange": "7" };
    const [plain, single] = [randomUUID(), randomUUID()];
    await declare(url, plain, { arguments: others });
    await declare(url, single, { arguments: { ...others, ...SINGLE } });
    await expect(reader({ queue: plain }).start()).rejects.toThrow("was declared without x-single-active-consumer");
    await reader({ queue: single }).start();
  });
});

test("a queue that would be deleted between two consumers is refused", async () => {
  const queue = randomUUID();
  await declare(url, queue, { autoDelete: true, arguments: SINGLE });
  await expect(reader({ queue }).start()).rejects.toThrow("auto-delete");
});

test("an exchange type that the broker lacks is refused", async () => {
  const bindings = [{ exchange: randomUUID(), exchangeType: "x-not-enabled" }];
  await expect(reader({ queue: randomUUID(), bindings }).start()).rejects.toThrow("exchange type");
});

test("a queue that is refused is not bound, and doctor and send say what is wrong", async () => {
  const [queue, exchange] = [randomUUID(), randomUUID()];
  await declare(url, queue, {});
  await withChannel(url, (channel) => channel.assertExchange(exchange, "fanout"));
  const bindings = [{ exchange, exchangeType: "x-consistent-hash", routingKey: "1" }];
  const source = { transport: "amqp", url, queue, arguments: SINGLE, bindings };
  const fleet = project(enumRegistry(["A"]), { source, ordering: { key: { property: "routingKey" } } });
  await expect(fleet.drain()).rejects.toThrow("was declared without");
  const { messageCount } = await withChannel(url, async (channel) => {
    channel.publish(exchange, "key", Buffer.from("{}"));
    await channel.waitForConfirms();
    return channel.checkQueue(queue);
  });
  expect(messageCount).toBe(0);
  expect(await diagnose(`${fleet.dir}/worker.json`)).toContainEqual({
    subject: "source",
    level: "problem",
    message: expect.stringContaining("was declared without"),
  });
  await expect(fleet.printed(["send", "worker.json"])).rejects.toThrow(`gets its keys from "${exchange}"`);
});
