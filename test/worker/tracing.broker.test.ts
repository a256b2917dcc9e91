import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { context, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { afterAll, beforeEach, expect, inject, test } from "vitest";
import { enumRegistry, project } from "../support/fleet.ts";
import { record, recordsIn } from "../support/folders.ts";
import { publishWith } from "../support/outside-clients.ts";
import { waitFor } from "../support/wait.ts";

const TRACE = "0af7651916cd43dd8448eb211c80319c";
const PRODUCER = "b7ad6b7169203331";

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
beforeEach(() => exporter.reset());
// Other test files run in this process afterwards.
afterAll(() => {
  for (const api of [trace, context, propagation]) api.disable();
});

async function spans(count) {
  await waitFor(() => exporter.getFinishedSpans().length >= count);
  return exporter.getFinishedSpans();
}

test("a message joins its producer's trace, and each output names a send span of its own", async () => {
  const destinations = ["out", "copy"].map((path) => ({ transport: "folder", path }));
  const shop = project(enumRegistry(["A"]), { destinations });
  const active = [];
  await shop.start({ handlers: { T: () => active.push(trace.getActiveSpan().spanContext().spanId) } });
  shop.drop([0, 7].map((s) => record("T@1", { s }, {}, { traceparent: `00-${TRACE}-${PRODUCER}-01` })));
  const all = await spans(4);
  const [failed, delivered] = all.filter(({ name }) => name === `process ${join(shop.dir, "in")}`);
  const { traceId, spanId } = delivered.spanContext();
  expect([traceId, active]).toEqual([TRACE, [spanId]]);
  expect(delivered).toMatchObject({
    kind: SpanKind.CONSUMER,
    parentSpanContext: { spanId: PRODUCER },
    links: [{ context: { spanId: PRODUCER } }],
  });
  expect(delivered.attributes).not.toHaveProperty(["error.type"]);
  expect(failed.attributes).toMatchObject({ "error.type": "MIGRATION_FAILED", "upcaster.type": "T" });
  for (const folder of destinations.map(({ path }) => join(shop.dir, path))) {
    const sent = all.find(({ name }) => name === `send ${folder}`);
    expect(sent).toMatchObject({ kind: SpanKind.PRODUCER, parentSpanContext: { spanId } });
    const traceparent = `00-${TRACE}-${sent.spanContext().spanId}-01`;
    expect(recordsIn(folder)).toMatchObject([{ headers: { traceparent } }]);
  }
});

test("spans name the broker, the queue or exchange, and the send that failed", async () => {
  const [{ url }, redis] = [inject("rabbitmq"), inject("redis")];
  const [queue, exchange, jobs] = [randomUUID(), randomUUID(), randomUUID()];
  const source = { transport: "amqp", url, queue };
  const destinations = [
    { transport: "amqp", url, exchange },
    { transport: "bullmq", url: redis.url, queue: jobs },
  ];
  await project(enumRegistry(["A"]), { source, destinations, retry: { attempts: 1 } }).start();
  await publishWith(source, [{ id: "m1", type: "T@1", body: '{"s":0}' }]);
  const byName = Object.fromEntries((await spans(3)).map((span) => [span.name, span]));
  const common = (operation, system, name, brokerUrl) => ({
    "messaging.system": system,
    "messaging.operation.name": operation,
    "messaging.operation.type": operation,
    "messaging.destination.name": name,
    "messaging.message.id": "m1",
    "server.address": "127.0.0.1",
    "server.port": Number(new URL(brokerUrl).port),
  });
  expect(byName[`process ${queue}`].attributes).toMatchObject({
    ...common("process", "rabbitmq", queue, url),
    "error.type": "PUBLISH_FAILED",
  });
  expect(byName[`send ${exchange}:T`]).toMatchObject({
    status: { code: SpanStatusCode.ERROR },
    attributes: {
      ...common("send", "rabbitmq", `${exchange}:T`, url),
      "messaging.rabbitmq.destination.routing_key": "T",
      "error.type": "PublishRefused",
    },
  });
  expect(byName[`send ${jobs}`]).toMatchObject({
    status: { code: SpanStatusCode.UNSET },
    attributes: common("send", "bullmq", jobs, redis.url),
  });
});

test("an id that repeats a sensitive value is masked", async () => {
  const shop = project({ ...enumRegistry(["A"]), "schemas/T/type.json": { sensitive: ["/card"] } });
  await shop.start();
  const card = "4111111111111111";
  shop.drop([0, 7].map((s) => record("T@1", { s, card }, { messageId: `pay-${card}` })));
  expect(JSON.stringify((await spans(3)).map(({ attributes }) => attributes))).not.toContain(card);
});
