import { randomUUID } from "node:crypto";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { amqpTransport } from "../../src/io/transports/amqp/transport.ts";
import { project } from "../support/fleet.ts";
import { withChannel } from "../support/outside-clients.ts";
import { startProxy } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import { declare, fill, numberOf, range, skipTime, watchedSource } from "./amqp-support.ts";

const { url } = inject("rabbitmq");
const countsOf = (queue) => withChannel(url, (channel) => channel.checkQueue(queue));
const saying = (text) => expect.objectContaining({ message: expect.stringContaining(text) });

async function newQueue(options) {
  const queue = randomUUID();
  await declare(url, queue, options);
  return queue;
}

describe("a queue that needs a consumer", () => {
  test.each([
    ["auto-delete", { autoDelete: true }, "without auto-delete"],
    ["transient", { autoDelete: true, durable: false }, "as durable"],
    ["x-expires", { expires: 60_000 }, "60000 ms"],
    ["quorum x-expires", { expires: 60_000, arguments: { "x-queue-type": "quorum" } }, "60000 ms"],
  ])("keeps one through pauses, narrowing and drain checks, and is warned of: %s", async (_what, settings, warning) => {
    const queue = await newQueue(settings);
    const findings = await amqpTransport.inspect(amqpTransport.sourceOptions.parse({ url, queue }), { baseDir: "." });
    expect(findings.filter(({ level }) => level === "warning")).toEqual([saying(warning)]);
    const { source, numbers, lines } = await watchedSource({ url, queue, prefetch: 5 }).start();
    expect(await source.isDrained()).toBe(true);
    await source.narrow(true);
    await source.narrow(false);
    await source.pause();
    await fill(url, queue, range(0, 50));
    expect([await source.isDrained(), numbers(), (await countsOf(queue)).consumerCount]).toEqual([false, [], 1]);
    await source.resume();
    await source.pause();
    await source.resume();
    await waitFor(() => source.isDrained());
    expect(numbers()).toEqual(range(0, 50));
    expect(lines).toEqual([saying(warning)]);
  });

  test("gets back what a long pause holds, before a consumer timeout could end it", async () => {
    const queue = await newQueue({ autoDelete: true });
    await fill(url, queue, range(0, 6));
    const { source, deliveries, numbers } = await watchedSource(
      { url, queue, prefetch: 2 },
      { acks: () => false },
    ).start();
    await waitFor(() => deliveries.length === 2);
    await source.pause();
    skipTime(50_000);
    await waitFor(() => deliveries.every(({ isRevoked }) => isRevoked));
    await source.resume();
    await waitFor(() => deliveries.length >= 5);
    expect(numbers().slice(0, 5)).toEqual([0, 1, 0, 1, 2]);
  });

  test("is not made of an ordinary queue", async () => {
    const queue = await newQueue();
    const { source, lines } = await watchedSource({ url, queue }).start();
    await source.pause();
    expect([(await countsOf(queue)).consumerCount, lines]).toEqual([0, []]);
  });
});

describe("a stream", () => {
  const STREAM = { arguments: { "x-queue-type": "stream" } };

  async function newStream(numbers, settings = {}) {
    const queue = await newQueue({ arguments: { ...STREAM.arguments, ...settings } });
    await fill(url, queue, numbers);
    const kept = { text: undefined, reads: 0 };
    /** Each has a way of its own to the bookmark, which `cutOff` ends as a kill would. */
    const read = async (acks = undefined, options = {}) => {
      let isCutOff = false;
      const use = async (action) => (isCutOff ? Promise.reject(new Error("the store is down")) : action());
      const bookmark = {
        read: () => use(() => ++kept.reads && kept.text),
        write: (text) => use(() => Object.assign(kept, { text })),
      };
      const watched = await watchedSource({ url, queue, ...options }, { acks, bookmark }).start();
      const drained = () => waitFor(() => watched.source.isDrained()).then(watched.numbers);
      return { ...watched, drained, cutOff: (value = true) => (isCutOff = value) };
    };
    return { queue, read, kept };
  }

  test("is drained by a worker from its first message, and then from where it stopped", async () => {
    const { queue } = await newStream(range(0, 30));
    const { drain, outputs } = project(
      { "schemas/T/v1.schema.json": { type: "object" } },
      { source: { transport: "amqp", url, queue, prefetch: 7 }, ops: undefined },
    );
    await drain();
    await fill(url, queue, range(30, 40));
    await drain();
    const numbers = outputs().map(({ body }) => numberOf(body));
    expect(numbers.sort((a, b) => a - b)).toEqual(range(0, 40));
  });

  test("goes on at the first unfinished message, and knows which came before", async () => {
    const { queue, read } = await newStream(range(0, 6));
    const first = await read((n) => n !== 3);
    await waitFor(() => first.deliveries.length === 6);
    expect(await first.source.isDrained()).toBe(false);
    await first.source.close();
    await fill(url, queue, [6]);
    const second = await read();
    expect(await second.drained()).toEqual([3, 4, 5, 6]);
    expect(second.deliveries.map(({ redelivered }) => redelivered)).toEqual([true, true, true, false]);
  });

  test("repeats nothing finished across pauses and lost connections", async () => {
    const proxy = await startProxy(url);
    onTestFinished(() => proxy.stop());
    const { queue, read } = await newStream(range(0, 5));
    const { source, deliveries, drained } = await read(undefined, { url: proxy.url, prefetch: 2 });
    await waitFor(() => deliveries.length === 5);
    await source.pause();
    await fill(url, queue, range(5, 10));
    expect([await source.isDrained(), deliveries.length]).toEqual([false, 5]);
    await source.resume();
    await waitFor(() => deliveries.length === 10);
    proxy.cut();
    await fill(url, queue, range(10, 15));
    expect(await drained()).toEqual(range(0, 15));
  });

  test("has one reader, whose unfinished messages the next takes as redelivered once it falls silent", async () => {
    const { read, kept } = await newStream(range(0, 4));
    const first = await read((n) => n < 2);
    await waitFor(() => kept.text?.includes('"offset":1'));
    const second = await read();
    await waitFor(() => second.lines.length > 0);
    expect([second.lines, second.deliveries, await second.source.isDrained()]).toEqual([
      [saying("standing by")],
      [],
      false,
    ]);
    first.cutOff();
    await waitFor(() => first.source.trouble?.includes("the store is down"));
    const reads = kept.reads;
    await waitFor(() => kept.reads > reads);
    skipTime(6000);
    expect(await second.drained()).toEqual([2, 3]);
    expect(second.deliveries.map(({ redelivered }) => redelivered)).toEqual([true, true]);
    first.cutOff(false);
    await waitFor(() => first.deliveries[2].isRevoked);
  });

  test.each([
    ["longer", 10],
    ["shorter", 2],
  ])("made anew and %s is read from its start", async (_what, count) => {
    const { queue, read } = await newStream(range(0, 5));
    const first = await read();
    await waitFor(() => first.deliveries.length === 5);
    await first.source.close();
    await withChannel(url, (channel) => channel.deleteQueue(queue));
    await declare(url, queue, STREAM);
    await fill(url, queue, range(100, 100 + count));
    expect(await (await read()).drained()).toEqual(range(100, 100 + count));
  });

  test("names the offsets that its retention removed unread", async () => {
    const settings = { "x-max-length-bytes": 10_000, "x-stream-max-segment-size-bytes": 1000 };
    const { queue, read } = await newStream([0], settings);
    const oldestKept = () =>
      withChannel(url, async (channel) => {
        await channel.prefetch(1);
        const raw = await new Promise((take) =>
          channel.consume(queue, take, { arguments: { "x-stream-offset": "first" } }),
        );
        return numberOf(raw.content);
      });
    const first = await read();
    await waitFor(() => first.deliveries.length === 1);
    await first.source.close();
    let next = 1;
    await waitFor(async () => {
      await fill(url, queue, range(next, next + 20));
      next += 20;
      return (await oldestKept()) > 1;
    });
    const second = await read();
    await waitFor(() => second.deliveries.length > 0);
    expect(second.lines).toMatchObject([{ from: 1, to: second.deliveries[0].message.headers["x-stream-offset"] - 1 }]);
  });
});

test.each([
  ["amqp://one:5672/q", true],
  ["amqps://ONE:5671/%2F/q", true],
  ["amqp://two:5673/shop/q", true],
  ["amqp://two/shop/q", false],
  ["amqp://two:5673/q", false],
  ["amqp://one/shop/q", false],
  ["amqp://one/qq", false],
  ["redis://one/q", false],
  ["/q", false],
])("a source knows whether %s is itself", (address, isSame) => {
  const { source } = watchedSource({ url: ["amqp://u:p@one?heartbeat=5", "amqp://two:5673/shop"], queue: "q" });
  expect(source.isSameAs(address, false)).toBe(isSame);
});
