import { trace } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { expect, test } from "vitest";
import { enumRegistry, project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const TRACE = "0af7651916cd43dd8448eb211c80319c";

test("a span joins the producer's trace, is active in the handler and is the parent downstream", async () => {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  const shop = project(enumRegistry(["A"]));
  const active = [];
  await shop.start({ handlers: { T: () => active.push(trace.getActiveSpan().spanContext().spanId) } });
  shop.drop([0, 7].map((s) => record("T@1", { s }, {}, { traceparent: `00-${TRACE}-b7ad6b7169203331-01` })));
  await waitFor(() => exporter.getFinishedSpans().length === 2);
  const [failed, delivered] = exporter.getFinishedSpans();
  const { traceId, spanId } = delivered.spanContext();
  expect([traceId, delivered.parentSpanContext.spanId, active]).toEqual([TRACE, "b7ad6b7169203331", [spanId]]);
  expect(shop.outputs()).toMatchObject([{ headers: { traceparent: `00-${TRACE}-${spanId}-01` } }]);
  expect(failed.attributes).toMatchObject({ "error.type": "MIGRATION_FAILED", "upcaster.type": "T" });
});
