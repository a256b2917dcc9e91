import {
  type Attributes,
  type Context,
  context,
  propagation,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  type TextMapGetter,
  type Tracer,
  trace,
} from "@opentelemetry/api";
import type { EndpointConfig } from "../../config/config.ts";
import { headerText, type MessageHeaders } from "../../core/messages/message.ts";
import type { Rejected } from "../../core/pipeline/pipeline.ts";
import { type MarkingRegistries, maskedId } from "../../planning/masking.ts";
import type { Plan } from "../../planning/plan.ts";
import type { OutgoingMessage } from "../../planning/recipient.ts";
import type { Stage } from "./stage.ts";

const DESTINATION_NAME = "messaging.destination.name";
const fromHeaders: TextMapGetter<Readonly<MessageHeaders>> = { get: headerText, keys: Object.keys };

/** Undefined unless the process has registered an OpenTelemetry SDK, so that tracing costs nothing without one. */
export function createTracing(
  sources: readonly EndpointConfig[],
  addresses: readonly string[],
  registries: MarkingRegistries,
): Tracing | undefined {
  const provider = trace.getTracerProvider() as { getDelegateTracer?(name: string): unknown };
  if (provider.getDelegateTracer && !provider.getDelegateTracer("upcaster")) return undefined;
  const attributes = addresses.map(
    (address, at) => [address, endpointAttributes(sources[at] as EndpointConfig, address)] as const,
  );
  return new Tracing(trace.getTracer("upcaster"), new Map(attributes), registries);
}

/** Spans as OpenTelemetry's messaging conventions name them. They hold no error text, which may quote a message. */
export class Tracing {
  readonly #tracer: Tracer;
  /** By address. */
  readonly #sources: ReadonlyMap<string, Attributes>;
  readonly #registries: MarkingRegistries;
  /** By output, since the active context may be another message's by the time it is sent. */
  readonly #senders = new WeakMap<OutgoingMessage, { parent: Context; id: string | undefined }>();

  constructor(tracer: Tracer, sources: ReadonlyMap<string, Attributes>, registries: MarkingRegistries) {
    this.#tracer = tracer;
    this.#sources = sources;
    this.#registries = registries;
  }

  /** Runs the later stages inside the message's `process` span. */
  readonly inSpan: Stage = async (task, next) => {
    const { item } = task;
    const { headers, body } = item.message;
    const producer = propagation.extract(ROOT_CONTEXT, headers, fromHeaders);
    const span = this.#start("process", producer, {
      ...this.#sources.get(task.origin.source),
      "messaging.message.body.size": body.length,
      "upcaster.type": item.ok ? item.source.type.name : item.fault.type,
      "upcaster.version": item.ok ? item.source.version : item.fault.version,
    });
    const id = span.isRecording() ? this.#shownId(item) : undefined;
    span.setAttributes({ "messaging.message.id": id });
    const parent = trace.setSpan(producer, span);
    if (item.ok) for (const output of item.outputs) this.#senders.set(output, { parent, id });
    const result = await context.with(parent, () => next(task)).catch((error: unknown) => abandon(span, error));
    if (typeof result === "object") markFailed(span, result.fault.code);
    span.end();
    return result;
  };

  /** Publishes a output of a plan that is being processed. */
  async send(output: OutgoingMessage): Promise<unknown> {
    const { destination, message, route } = output;
    const { parent = ROOT_CONTEXT, id } = this.#senders.get(output) ?? {};
    const span = this.#start("send", parent, {
      ...endpointAttributes(destination.config, destination.endpoint.address, route),
      "messaging.message.id": id,
      "messaging.message.body.size": message.body.length,
    });
    // Outputs may share a message, and each names its own span.
    output.message = { ...message, headers: { ...message.headers } };
    propagation.inject(trace.setSpan(parent, span), output.message.headers);
    const publish = async (): Promise<unknown> => destination.endpoint.publish(output.message, route);
    const answer = await publish().catch((error: unknown) => abandon(span, error));
    span.end();
    return answer;
  }

  #start(operation: "process" | "send", parent: Context, attributes: Attributes): Span {
    const creation = operation === "process" ? trace.getSpanContext(parent) : undefined;
    const options = {
      kind: operation === "process" ? SpanKind.CONSUMER : SpanKind.PRODUCER,
      attributes: { ...attributes, "messaging.operation.name": operation, "messaging.operation.type": operation },
      links: creation ? [{ context: creation }] : [],
    };
    return this.#tracer.startSpan(`${operation} ${attributes[DESTINATION_NAME]}`, options, parent);
  }

  #shownId(item: Plan | Rejected): string | undefined {
    const id = item.ok ? item.messageId : item.message.properties.messageId;
    return id && maskedId(this.#registries, item, id);
  }
}

function markFailed(span: Span, errorType: string): void {
  span.setAttribute("error.type", errorType).setStatus({ code: SpanStatusCode.ERROR });
}

function abandon(span: Span, error: unknown): never {
  markFailed(span, error instanceof Error ? error.name : "_OTHER");
  span.end();
  throw error;
}

/** An endpoint without a queue, a topic or an exchange goes by its address. Only a destination has a `route`. */
function endpointAttributes({ transport, options }: EndpointConfig, address: string, route?: string): Attributes {
  const { queue, topic, exchange, sentinels } = (options ?? {}) as Record<string, unknown>;
  const name = [queue, topic].find((each) => typeof each === "string") ?? address;
  // With Sentinels, the host is a master's name and no server.
  const server = !sentinels && URL.canParse(address) ? new URL(address) : undefined;
  const common = {
    "messaging.system": transport.name,
    [DESTINATION_NAME]: name,
    "server.address": server?.hostname.replace(/^\[|\]$/g, "") || undefined,
    "server.port": Number(server?.port) || undefined,
  };
  if (transport.name !== "amqp") return common;
  const routingKey = exchange ? route : route === undefined ? undefined : name;
  return {
    ...common,
    "messaging.system": "rabbitmq",
    [DESTINATION_NAME]: exchange ? [exchange, route].filter(Boolean).join(":") : name,
    "messaging.rabbitmq.destination.routing_key": routingKey || undefined,
  };
}
