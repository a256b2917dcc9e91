import {
  context,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  type TextMapGetter,
  trace,
} from "@opentelemetry/api";
import type { Setback } from "../failures/reprocessor.ts";
import { headerText, type MessageHeaders } from "../messages/message.ts";
import type { Rejected } from "../pipeline/pipeline.ts";
import type { Plan } from "./planner.ts";

const fromHeaders: TextMapGetter<Readonly<MessageHeaders>> = { get: headerText, keys: Object.keys };

export type Tracing = (
  item: Plan | Rejected,
  deliver: () => Promise<Setback | undefined>,
) => Promise<Setback | undefined>;

/** Undefined unless the process has registered an OpenTelemetry SDK, so that tracing costs nothing without one. */
export function createTracing(fleetName: string): Tracing | undefined {
  const provider = trace.getTracerProvider() as { getDelegateTracer?(name: string): unknown };
  if (provider.getDelegateTracer && !provider.getDelegateTracer("upcaster")) return undefined;
  const tracer = trace.getTracer("upcaster");
  return async (item, deliver) => {
    const { headers, properties, body } = item.message;
    const parent = propagation.extract(ROOT_CONTEXT, headers, fromHeaders);
    const attributes = {
      "messaging.operation.type": "process",
      "messaging.message.id": item.ok ? item.messageId : properties.messageId,
      "messaging.message.body.size": body.length,
      "upcaster.type": item.ok ? item.source.type.name : item.fault.type,
      "upcaster.version": item.ok ? item.source.version : item.fault.version,
    };
    const span = tracer.startSpan(`process ${fleetName}`, { kind: SpanKind.CONSUMER, attributes }, parent);
    const within = trace.setSpan(parent, span);
    if (item.ok) for (const { message } of item.parcels) propagation.inject(within, message.headers);
    try {
      const setback = await context.with(within, deliver);
      if (setback) span.setAttribute("error.type", setback.fault.code).setStatus({ code: SpanStatusCode.ERROR });
      return setback;
    } finally {
      span.end();
    }
  };
}
