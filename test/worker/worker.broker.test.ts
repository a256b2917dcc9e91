import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { findPythonWithPika } from "../../scripts/test-tools.ts";
import { EXAMPLE_SCHEMAS, runCli, startCli } from "../support/cli.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { folderWith } from "../support/folders.ts";
import { printedBy } from "../support/in-process.ts";
import { publishWith, takeAllWith, withChannel } from "../support/outside-clients.ts";
import { waitFor } from "../support/wait.ts";

const { url: amqpUrl } = inject("rabbitmq");
const { url: redisUrl } = inject("redis");
const python = findPythonWithPika();
const PIKA_PRODUCER = `
import json, pika, sys
channel = pika.BlockingConnection(pika.URLParameters(sys.argv[1])).channel()
channel.confirm_delivery()
channel.queue_declare("orders.raw", durable=True)
order = {"orderId": 2**53 + 1, "status": 2, "email": "a@example.com", "placedAt": 0, "total": 1.5, "lines": [{"sku": "A", "qty": 1}]}
channel.basic_publish("", "orders.raw", json.dumps(order), pika.BasicProperties(type="OrderPlaced", message_id="py-1", headers={"x-schema-version": 1}))
`;

test.skipIf(!python)("a message from Python comes out of workers/rabbitmq.yaml migrated", async () => {
  execFileSync(python, ["-c", PIKA_PRODUCER, amqpUrl]);
  const env = { AMQP_URL: amqpUrl, STORE_PATH: join(folderWith(), "state.db") };
  expect(await runCli(["run", "workers/rabbitmq.yaml", "--drain"], { env })).toMatchObject({ code: 0 });
  expect(await takeAllWith({ url: amqpUrl, queue: "orders.typed" })).toEqual([
    {
      id: "py-1",
      type: "shop.OrderPlaced",
      body: '{"orderId":9007199254740993,"status":"SHIPPED","placedAt":"1970-01-01T00:00:00.000Z","total":"1.5","lines":[{"sku":"A","quantity":1}],"customer":{"email":"a@example.com"},"currency":"EUR"}',
    },
  ]);
});

test("workers/bullmq.yaml serves the newest and a pinned version", async () => {
  const env = { REDIS_URL: redisUrl, STORE_PATH: join(folderWith(), "state.db") };
  const sent = await runCli(
    ["send", "--config", "workers/bullmq.yaml", "--messages", "workers/samples.ndjson", "--json"],
    { env },
  );
  expect(JSON.parse(sent.stdout)).toEqual({ sent: 6, failed: 1 });
  expect(await runCli(["run", "workers/bullmq.yaml", "--drain"], { env })).toMatchObject({ code: 0 });
  const take = (queue) => takeAllWith({ transport: "bullmq", url: redisUrl, queue });
  expect((await take("orders.typed")).map(({ type }) => type).sort()).toEqual([
    "shop.OrderPlaced@3",
    "shop.OrderPlaced@3",
    "shop.PaymentReceived@2",
  ]);
  const legacy = await take("orders.legacy");
  expect(legacy.map(({ type }) => type)).toEqual(["shop.OrderPlaced@2", "shop.OrderPlaced@2"]);
  expect(legacy.find(({ id }) => id === "old-order").body).toContain(
    '"orderId":9007199254740993,"status":"SHIPPED","email"',
  );
});

test("SIGTERM under load loses and repeats nothing, keeps the order, and failures reach the Redis store", async () => {
  const [source, destination] = [0, 1].map(() => ({ transport: "amqp", url: amqpUrl, queue: randomUUID() }));
  const config = {
    name: randomUUID(),
    schemas: EXAMPLE_SCHEMAS,
    source,
    destinations: [destination],
    store: { url: redisUrl },
  };
  const file = join(folderWith({ "worker.json": config }), "worker.json");
  const items = Array.from({ length: 4000 }, (_, index) => ({
    id: String(index),
    type: "PaymentReceived@1",
    body: JSON.stringify({ orderId: index, method: index % 10 === 0 ? "cash" : "CC" }),
  }));
  await publishWith(source, items);
  const { child, output, exited } = startCli(["run", file]);
  await waitFor(() => output.stderr.includes("consuming"));
  child.kill("SIGTERM");
  expect(await exited).toMatchObject({ code: 0 });
  expect(await runCli(["run", file, "--drain"])).toMatchObject({ code: 0 });
  expect((await takeAllWith(destination)).map(({ id }) => id)).toEqual(
    items.map(({ id }) => id).filter((id) => id % 10 !== 0),
  );
  expect(JSON.parse(await printedBy(["failures", "list", "--config", file, "--json"], "."))).toMatchObject({
    total: 400,
    groups: [{ code: "INVALID", type: "shop.PaymentReceived", count: 400 }],
  });
});

test("SIGKILL with messages in flight loses none", async () => {
  const [source, destination] = [0, 1].map(() => ({ transport: "amqp", url: amqpUrl, queue: randomUUID() }));
  const dir = folderWith({
    "worker.json": { schemas: EXAMPLE_SCHEMAS, source, destinations: [destination], handlers: "handlers.ts" },
    "handlers.ts": `export default { PaymentReceived: ({ orderId }) => orderId === 1500 && process.env.DIE && process.kill(process.pid, "SIGKILL") };`,
  });
  const items = Array.from({ length: 2000 }, (_, orderId) => ({
    id: String(orderId),
    type: "PaymentReceived@1",
    body: JSON.stringify({ orderId, method: "CC" }),
  }));
  await publishWith(source, items);
  const args = ["run", join(dir, "worker.json"), "--drain"];
  expect(await runCli(args, { env: { DIE: "1" } })).toMatchObject({ signal: "SIGKILL" });
  expect(await runCli(args)).toMatchObject({ code: 0 });
  expect(new Set((await takeAllWith(destination)).map(({ id }) => id))).toEqual(new Set(items.map(({ id }) => id)));
});

test("a dead-letter queue is a source like any other", async () => {
  const [dead, expiring, target] = [0, 1, 2].map(() => randomUUID());
  await withChannel(amqpUrl, async (channel) => {
    await channel.assertQueue(dead);
    await channel.assertQueue(expiring, { messageTtl: 0, deadLetterExchange: "", deadLetterRoutingKey: dead });
    for (const s of [0, 7]) channel.sendToQueue(expiring, Buffer.from(`{"s":${s}}`), { type: "T@1" });
    await waitFor(async () => (await channel.checkQueue(dead)).messageCount === 2);
    const shop = project(enumRegistry(["A"]), onRabbitMq(dead, target));
    await shop.drain();
    const { content, properties } = await channel.get(target, { noAck: true });
    expect([String(content), properties.headers]).toEqual([
      '{"s":"A"}',
      { "x-schema-version": "2", "x-source-version": "1" },
    ]);
    expect(await shop.ask("failures", "list")).toMatchObject({ total: 1 });
  });
});

test("processes: 2 runs two workers, replaces one that dies, and stops both", async () => {
  const shop = project(enumRegistry(["A"]), { ...onRabbitMq(randomUUID(), randomUUID()), processes: 2 });
  const { child, output, exited } = startCli(["run", "worker.json"], { cwd: shop.dir });
  const consuming = () => [...output.stderr.matchAll(/"pid":(\d+).*"consuming"/g)].map(([, pid]) => Number(pid));
  await waitFor(() => consuming().length === 2);
  process.kill(consuming()[0], "SIGKILL");
  await waitFor(() => consuming().length === 3);
  child.kill("SIGTERM");
  expect(await exited).toMatchObject({ code: 0 });
  for (const pid of consuming()) expect(() => process.kill(pid, 0)).toThrow(/ESRCH/);
});

function onRabbitMq(source, target) {
  return {
    source: { transport: "amqp", url: amqpUrl, queue: source },
    destinations: [{ transport: "amqp", url: amqpUrl, queue: target }],
  };
}
