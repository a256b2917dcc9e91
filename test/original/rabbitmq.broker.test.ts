import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { connect } from "amqplib";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { createWorker, createWrapper } from "../../src/index.ts";
import { quietLog } from "../store/samples.ts";
import { project } from "../support/fleet.ts";
import { waitFor } from "../support/wait.ts";
import { orderFiles } from "./support.ts";

const { url } = inject("rabbitmq");
const SPRING = { headers: { __TypeId__: "shop.Order" }, contentType: "application/json" };
const bodyOf = (status) => Buffer.from(JSON.stringify({ status }));

async function setUp(keysOf) {
  const connection = await connect(url);
  onTestFinished(() => connection.close());
  const channel = await connection.createConfirmChannel();
  const names = Object.fromEntries(
    ["exchange", "raw", "out", "typed"].map((name) => [name, `${name}-${randomUUID()}`]),
  );
  const { exchange, raw, out } = names;
  const keys = {
    source: { transport: "amqp", url, queue: raw, bindings: [{ exchange, routingKey: "order.#" }] },
    destinations: [{ transport: "amqp", url, exchange: out, output: "original" }],
  };
  const shop = project(orderFiles({ assumeVersion: "1" }), { ...keys, ...keysOf?.(keys, names) });
  const consume = async (options, react = (message) => channel.ack(message)) => {
    const got = [];
    await channel.assertQueue(names.typed, options);
    await channel.bindQueue(names.typed, out, "order.*.eu");
    await channel.consume(names.typed, (message) => message && react(message, got.push(message)));
    return got;
  };
  return { ...shop, ...names, channel, consume };
}

test("bindings and arguments are declared with a warning, and the routing key, properties and time to live go on", async () => {
  const { start, channel, exchange, raw, consume } = await setUp(({ source }) => ({
    source: { ...source, arguments: { "x-max-priority": 5 } },
  }));
  const warn = vi.fn();
  await start({ log: { ...quietLog, warn } });
  expect(warn.mock.calls.map(([, text]) => text)).toContain("the source queue did not exist, and has been declared");
  await channel.assertQueue(raw, { maxPriority: 5, arguments: { "x-queue-type": "classic" } });
  const got = await consume();
  const timestamp = Math.floor(Date.now() / 1000) - 30;
  channel.publish(exchange, "order.placed.eu", bodyOf(1), {
    ...SPRING,
    priority: 3,
    replyTo: "back",
    expiration: "60000",
    timestamp,
  });
  channel.publish(exchange, "order.placed.eu", bodyOf(0), { ...SPRING, expiration: "60000", timestamp: 1 });
  await waitFor(() => got.length === 2);
  const [{ fields, properties, content }, old] = got;
  expect([fields.routingKey, String(content)]).toEqual(["order.placed.eu", '{"status":"paid"}']);
  expect(properties).toMatchObject({
    ...SPRING,
    priority: 3,
    replyTo: "back",
    timestamp,
    type: undefined,
    messageId: undefined,
  });
  expect(Number(properties.expiration)).toBeLessThanOrEqual(31_000);
  expect(Number(old.properties.expiration)).toBeGreaterThan(31_000);
});

test("a consumer's bounded dead-letter loop through the source ends, with deduplication", async () => {
  const { start, channel, exchange, consume } = await setUp(() => ({ deduplicate: {} }));
  await start();
  const deathsOf = ({ properties }) => properties.headers["x-death"]?.[0].count ?? 0;
  const got = await consume({ deadLetterExchange: exchange }, (message) =>
    deathsOf(message) < 3 ? channel.reject(message, false) : channel.ack(message),
  );
  for (const _twice of [1, 2]) channel.publish(exchange, "order.placed.eu", bodyOf(1), { ...SPRING, messageId: "m1" });
  await waitFor(() => got.some((message) => deathsOf(message) === 3));
  expect(got.map((message) => [deathsOf(message), String(message.content)])).toEqual(
    [0, 1, 2, 3].map((n) => [n, '{"status":"paid"}']),
  );
});

test("a message is not sent back to the exchange that it came from", async () => {
  const { start, channel, exchange } = await setUp(({ destinations: [destination] }, names) => ({
    destinations: [{ ...destination, exchange: names.exchange }],
  }));
  const { api, until } = await start();
  channel.publish(exchange, "order.placed.eu", bodyOf(1), SPRING);
  await until("failed", 1);
  expect((await api("failures", {})).failures[0].fault.message).toMatch("would come back for ever");
});

test.each(["original", "plain"])(
  "numbers in headers keep their AMQP types in %s output, also when stored",
  async (output) => {
    const { start, channel, exchange, typed, write, json } = await setUp((_keys, names) => ({
      destinations: [{ transport: "amqp", url, queue: names.typed, output }],
    }));
    await channel.assertQueue(typed);
    const { until } = await start();
    const as = (type, value) => ({ "!": type, value });
    const numbers = {
      d: as("double", 2),
      z: as("double", -0),
      f: as("float", 1.5),
      l: as("long", 5),
      in: [{ i: as("int", 1) }, 7],
    };
    for (const status of [1, 7])
      channel.publish(exchange, "order.placed.eu", bodyOf(status), {
        headers: { ...SPRING.headers, numbers, top: as("float", 3) },
      });
    await until("failed", 1);
    write({ "schemas/shop.Order/v2.migration.json": [{ op: "set", path: "/status", value: "paid" }] });
    expect(await json("failures", "replay", "--all")).toMatchObject({ succeeded: 1 });
    await waitFor(async () => (await channel.checkQueue(typed)).messageCount === 2);
    const chunks = [];
    channel.connection.stream.on("data", (chunk) => chunks.push(Buffer.from(chunk)));
    while (await channel.get(typed, { noAck: true }));
    const wire = Buffer.concat(chunks).toString("latin1");
    // A name's length, the name, the type's tag and the value's first bytes.
    const fields = [
      "\x01dd\x40\0",
      "\x01zd\x80\0",
      "\x01ff\x3f\xc0",
      "\x01ll\0\0\0\0\0\0\0\x05",
      "\x01iI\0\0\0\x01b\x07",
      "\x03topf\x40\x40",
    ];
    expect(fields.map((field) => wire.split(field).length - 1)).toEqual(fields.map(() => 2));
  },
);

test("a wrapped callback's allUpTo covers no message that is still being stored, or that a closed wrapper left", async () => {
  const { dir, channel, raw } = await setUp(({ source }) => ({
    source: { ...source, bindings: [] },
    destinations: [],
    wrapped: true,
  }));
  await channel.assertQueue(raw);
  const open = async () => {
    const wrapper = await createWrapper(join(dir, "worker.json"), { log: quietLog });
    onTestFinished(() => wrapper.close());
    return wrapper;
  };
  const events = [];
  const recording = {
    ack: (message) => events.push(`stored ${message.fields.deliveryTag}`),
    nack: (message) => events.push(`requeued ${message.fields.deliveryTag}`),
  };
  const [first, second] = [await open(), await open()];
  const [toFirst, toSecond] = [first, second].map((wrapper) =>
    wrapper.consumer(recording, (message) => events.push(`handed ${message.fields.deliveryTag}`)),
  );
  const delivery = (deliveryTag, status) => ({
    content: bodyOf(status),
    fields: { deliveryTag, routingKey: "" },
    properties: SPRING,
  });
  toFirst(delivery(1, 7));
  toFirst(delivery(2, 1));
  toSecond(delivery(3, 1));
  await waitFor(() => events.length === 3);
  await first.close();
  toFirst(delivery(4, 1));
  toSecond(delivery(5, 1));
  await waitFor(() => events.includes("handed 5"));
  expect(events).toEqual(["stored 1", "handed 2", "handed 3", "requeued 4", "handed 5"]);
});

test("a wrapped callback gets messages in order and acknowledges them, and a stored one comes by its replay", async () => {
  const { dir, channel, raw, exchange, write, json, reconfigure } = await setUp(({ source }) => ({
    source: { ...source, bindings: [] },
    destinations: [],
    wrapped: true,
    unknownTypes: "forward",
  }));
  await channel.assertExchange(exchange, "topic");
  await channel.assertQueue(raw);
  await channel.bindQueue(raw, exchange, "#");
  const wrapper = await createWrapper(join(dir, "worker.json"), { log: quietLog });
  onTestFinished(() => wrapper.close());
  const got = [];
  let last;
  const { consumerTag } = await channel.consume(
    raw,
    wrapper.consumer(channel, (message, object) => {
      got.push([String(message.content), object]);
      last = message;
      channel.ack(message);
    }),
  );
  for (const status of [1, 7, 0]) channel.publish(exchange, "order.placed.eu", bodyOf(status), SPRING);
  channel.sendToQueue(raw, Buffer.from("text"));
  await waitFor(() => got.length === 3);
  expect(got.splice(0)).toEqual([
    ['{"status":"paid"}', { status: "paid" }],
    ['{"status":"new"}', { status: "new" }],
    ["text", undefined],
  ]);
  await waitFor(async () => (await json("failures", "list")).total === 1);
  write({ "schemas/shop.Order/v2.migration.json": [{ op: "set", path: "/status", value: "paid" }] });
  expect(await json("failures", "replay", "--all")).toMatchObject({ succeeded: 1 });
  await waitFor(() => got.length === 1);
  await channel.cancel(consumerTag);
  await channel.recover();
  expect([got[0][1], (await channel.checkQueue(raw)).messageCount]).toEqual([{ status: "paid" }, 0]);
  expect(last.fields.routingKey).toBe("order.placed.eu");
  expect(Object.keys(last.properties.headers)).not.toContain("x-upcaster-routing-key");

  await expect(createWorker(join(dir, "worker.json")).start()).rejects.toThrow("wrapped: is for createWrapper");
  reconfigure({ wrapped: false });
  await expect(createWrapper(join(dir, "worker.json"))).rejects.toThrow("wrapped: must be true");
  reconfigure({ wrapped: true, deduplicate: {} });
  await expect(createWrapper(join(dir, "worker.json"))).rejects.toThrow("deduplicate: cannot be used here");
});
