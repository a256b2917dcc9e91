import { SetupError } from "../base/problems.ts";
import type { DestinationConfig, SourceConfig, WorkerConfig } from "./config.ts";

/** A replay is sent straight to the queue, so its own routing key rides here until the wrapper puts it back. */
export const ROUTING_KEY_HEADER = "x-upcaster-routing-key";

/**
 * Where the replays of a wrapped consumer go: back into its own queue, in the form that they came in.
 * Throws a SetupError for a config that only a worker can serve.
 */
export function wrappedDestination({ file, sources, destinations, ...keys }: WorkerConfig): DestinationConfig {
  const { transport, options } = sources[0] as SourceConfig;
  const reasons = {
    sources: sources.length > 1 && "a wrapper stands in front of one queue; make one for each",
    source: !["amqp", "bullmq"].includes(transport.name) && "a wrapper needs an amqp or bullmq source",
    "source.bindings":
      (options as { bindings?: unknown[] }).bindings?.length && "the wrapped consumer declares and binds its own queue",
    destinations: destinations.length > 0 && "the wrapped consumer is the only destination",
    handlers: keys.handlers !== undefined && "the wrapped consumer is the handler",
    ordering:
      keys.ordering && "a replay goes to the back of the consumer's own queue, so a wrapper cannot keep a key's order",
    deduplicate: keys.deduplicate && "a wrapper cannot tell a twin from a message that its consumer wants again",
    processes: keys.processes > 1 && "a wrapper runs in its consumer's process",
  };
  const problems = Object.entries(reasons).flatMap(([at, reason]) =>
    reason ? { file, at, message: `cannot be used here: ${reason}` } : [],
  );
  if (!transport.inletOptions || problems.length > 0) throw new SetupError(problems);
  return {
    transport,
    options: transport.inletOptions(options),
    name: undefined,
    types: undefined,
    versions: {},
    format: "json",
    output: "original",
    typeName: undefined,
    headers: transport.name === "amqp" ? { [ROUTING_KEY_HEADER]: "{routingKey}" } : {},
  };
}
