import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { createProducer, createWorker, Decimal, loadRegistry } from "upcaster";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { EXAMPLE_SCHEMAS } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";
import { takeAllWith, withChannel } from "../support/outside-clients.ts";

const registry = await loadRegistry(EXAMPLE_SCHEMAS);
const urls = { amqp: inject("rabbitmq").url, bullmq: inject("redis").url };
const payment = (orderId) => ({ orderId, method: "card" });

function producerFor(destination, options = {}) {
  const producer = createProducer({ registry, destination, ...options });
  onTestFinished(() => producer.close());
  return producer;
}

/** A way to the broker that hangs up on everyone until it is opened. */
async function gateTo(url) {
  const target = new URL(url);
  const { hostname, port } = target;
  const gate = { isOpen: false };
  const server = createServer((client) => {
    client.on("error", () => {});
    if (!gate.isOpen) return client.destroy();
    client.pipe(connect(Number(port), hostname).on("error", () => {})).pipe(client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  target.port = server.address().port;
  return Object.assign(gate, { url: target.href });
}

describe.each(["amqp", "bullmq"])("%s", (transport) => {
  const newQueue = () => ({ transport, url: urls[transport], queue: randomUUID() });

  test("confirmed messages are in the queue, exact and in order", async () => {
    const queue = newQueue();
    const producer = producerFor(queue);
    const ids = Array.from({ length: 300 }, (_, index) => 2n ** 60n + BigInt(index));
    const receipts = await Promise.all(ids.map((id) => producer.send("PaymentReceived", payment(id))));
    expect(await takeAllWith(queue)).toEqual(
      ids.map((id, index) => ({
        id: receipts[index].messageId,
        type: transport === "amqp" ? "shop.PaymentReceived" : "shop.PaymentReceived@2",
        body: `{"orderId":${id},"method":"card"}`,
      })),
    );
  });

  test("a worker's handler gets the same bigint, Date and Decimal, and migrates an old version", async () => {
    const source = newQueue();
    const producer = producerFor(source);
    const exact = { orderId: 2n ** 53n + 1n, placedAt: new Date(1), total: new Decimal("12.50") };
    const rest = {
      status: "PAID",
      customer: { email: "a@example.com" },
      currency: "EUR",
      lines: [{ sku: "A", quantity: 1 }],
    };
    await producer.send("OrderPlaced", { ...exact, ...rest }, { correlationId: "c", headers: { tenant: "t" } });
    await producer.send("PaymentReceived@1", { orderId: 1, method: "CC" });
    const seen = {};
    const keep = (object, context) => Object.assign(seen, { [context.type]: { object, ...context } });
    const store = { path: join(folderWith(), "state.db") };
    const handlers = { OrderPlaced: keep, PaymentReceived: keep };
    await createWorker({ registry, source, store, handlers, logLevel: "silent" }).drain();
    expect(seen).toMatchObject({
      "shop.OrderPlaced": { object: exact, fromVersion: "3", correlationId: "c", headers: { tenant: "t" } },
      "shop.PaymentReceived": { object: payment(1), fromVersion: "1" },
    });
  });

  test("an unreachable broker times out, and later messages go once it is back", async () => {
    const queue = newQueue();
    const gate = await gateTo(queue.url);
    const producer = producerFor({ ...queue, url: gate.url }, { timeoutMs: 300 });
    await expect(producer.send("PaymentReceived", payment(1))).rejects.toMatchObject({
      fault: { code: "PUBLISH_FAILED", retryable: true, message: expect.stringMatching(/within 300 ms.*was not sent/) },
    });
    gate.isOpen = true;
    await expect.poll(() => producer.send("PaymentReceived", payment(2)), { timeout: 20_000 }).toBeTruthy();
    expect(new Set((await takeAllWith(queue)).map(({ body }) => JSON.parse(body).orderId))).toEqual(new Set([2]));
  });
});

test("an exchange routes by the template, and refuses what no queue takes", async () => {
  const [exchange, queue] = [randomUUID(), randomUUID()];
  const producer = producerFor({ transport: "amqp", url: urls.amqp, exchange, routingKey: "{name}.v{version}" });
  await expect(producer.send("PaymentReceived", payment(1))).rejects.toMatchObject({
    fault: { code: "PUBLISH_FAILED", retryable: true, message: expect.stringContaining("PaymentReceived.v2") },
  });
  await withChannel(urls.amqp, async (channel) => {
    await channel.assertQueue(queue);
    await channel.bindQueue(queue, exchange, "PaymentReceived.v2");
  });
  await producer.send("PaymentReceived", payment(2));
  expect(await takeAllWith({ url: urls.amqp, queue })).toMatchObject([{ body: '{"orderId":2,"method":"card"}' }]);
});

test("refused credentials are reported without the password", async () => {
  const url = Object.assign(new URL(urls.amqp), { username: "nobody", password: "hunter2" }).href;
  const error = await producerFor({ transport: "amqp", url, queue: "q" })
    .open()
    .catch((thrown) => thrown);
  expect(error.message).toMatch(/ACCESS.REFUSED|refused/i);
  expect(error.message).not.toContain("hunter2");
});
