// A CommonJS program that scripts/package-check.ts compiles against the installed package.
import { equal, ok, throws } from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { type Job, Worker } from "bullmq";
import {
  createConverter,
  createProducer,
  createRegistry,
  createWorker,
  createWrapper,
  Decimal,
  defineType,
  loadRegistry,
  SetupError,
  stringifyJson,
} from "upcaster";
import { transportConformance } from "upcaster/testing";
import { z } from "zod";
import type { Inputs, Objects } from "./schemas/generated";

const url = process.env.REDIS_URL;

async function queueWithOldOrder() {
  const queue = { transport: "bullmq", url, queue: randomUUID() };
  const producer = createProducer<Inputs>({ schemas: "schemas", destination: queue });
  await producer.send("shop.OrderPlaced@1", { orderId: 9007199254740993n, status: 1, placedAt: 0 });
  await producer.close();
  return { source: queue, store: { path: `var/${queue.queue}.db` }, logLevel: "error" as const };
}

export const uses: Record<string, () => unknown> = {
  "a Zod schema validates and types the object"() {
    const Ping = defineType({ name: "Ping", versions: [{ version: "1", schema: z.object({ n: z.int().min(1) }) }] });
    const converter = createConverter(createRegistry([Ping]));
    const [good] = converter.convert({ body: '{"n":41}', properties: { type: "Ping" } });
    ok(good?.ok);
    // @ts-expect-error: the schema has typed the field
    good.object.n satisfies string;
    equal(good.object.n + 1, 42);
    equal(converter.convert({ body: '{"n":0}', properties: { type: "Ping" } })[0]?.ok, false);
    const Dated = defineType({ name: "Dated", versions: [{ version: "1", schema: z.date() }] });
    throws(() => createRegistry([Dated]), SetupError);
  },

  "an expression is parsed"() {
    const migration = [{ op: "compute", path: "/n", expr: "value + 0.2" }];
    const versions = [
      { version: "1", schema: true },
      { version: "2", schema: true, migration },
    ];
    const converter = createConverter(createRegistry([defineType({ name: "Sum", versions })]));
    const [result] = converter.convert({ body: '{"n":0.1}', properties: { type: "Sum@1" } });
    equal(result?.ok && stringifyJson(result.data), '{"n":0.3}');
  },

  async "a model that is an ES module shares our classes"() {
    const converter = createConverter(await loadRegistry<{ Cart: { total: unknown } }>("carts"));
    const [result] = converter.convert({ body: '{"total":"0.10","item":"a/b"}', properties: { type: "Cart" } });
    ok(result?.ok);
    ok(result.object.total instanceof Decimal);
    equal(stringifyJson(result.data), '{"total":"0.10","item":"a/b","counts":{"b":1}}');
  },

  async "a worker handles what a producer sent, and serves its metrics"() {
    const ids: bigint[] = [];
    const worker = createWorker({
      ...(await queueWithOldOrder()),
      registry: await loadRegistry<Objects>("schemas"),
      handlers: { "shop.OrderPlaced": (order) => order.isOpen && ids.push(order.orderId) },
      ops: { port: 0 },
    });
    const delivered = new Promise((resolve) => worker.on("delivered", resolve));
    await worker.start();
    await delivered;
    const metrics = await (await fetch(`${worker.opsUrl}metrics`)).text();
    await worker.stop();
    equal(ids.join(), "9007199254740993");
    ok(metrics.includes("upcaster_ready"));
  },

  async "a wrapped processor gets the migrated object"() {
    const config = await queueWithOldOrder();
    const wrapper = await createWrapper({ ...config, schemas: "schemas" });
    const processor = wrapper.processor(
      async ({ data }: Job<Objects["shop.OrderPlaced"]>) => `${data.orderId} ${data.placedAt.toISOString()}`,
    );
    const worker = new Worker(config.source.queue, processor, { connection: { url } });
    const result = await new Promise((resolve) =>
      worker.on("completed", (_, value) => resolve(value)).on("failed", (_, error) => resolve(error)),
    );
    await worker.close();
    await wrapper.close();
    equal(result, "9007199254740993 1970-01-01T00:00:00.000Z");
  },

  "upcaster/testing gives its scenarios"() {
    // @ts-expect-error: it is typed, and this is no transport
    const scenarios = transportConformance({}, { newQueue: () => ({ source: {}, destination: {} }) });
    ok(scenarios.length > 0);
  },
};
