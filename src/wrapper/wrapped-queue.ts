import type { Fault } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { type Problem, SetupError } from "../base/problems.ts";
import type { SourceConfig, WorkerConfig } from "../config/config.ts";
import type { Message } from "../core/messages/message.ts";
import type { OutgoingMessage } from "../planning/recipient.ts";
import type { WrappedDelivery } from "../runtime/dispatch/stage.ts";
import { PushedSource } from "./pushed-source.ts";

/** What became of a message: converted, stored, or else put back into its queue as the items of a batch. */
export interface Handed {
  output?: OutgoingMessage;
  fault?: Fault;
}

/** The queue of a wrapped consumer, as a worker's source and, for replays, as its destination. */
export class WrappedQueue {
  /** For the worker that converts, stores and replays. */
  readonly workerConfig: WorkerConfig;
  readonly source: SourceConfig;
  readonly log: Log;
  readonly #pushed: PushedSource;
  readonly #waiting = new Set<(error: Error) => void>();
  #isClosed = false;

  /** Throws a SetupError for a config that only a worker can serve. */
  constructor(config: WorkerConfig, log: Log) {
    const source = config.sources[0] as SourceConfig;
    const { transport, options } = source;
    const problems = problemsOf(config);
    if (!transport.inletOptions || problems.length > 0) throw new SetupError(problems);
    const pushed = new PushedSource(transport.createSource(options, { baseDir: config.baseDir, log }));
    const form = { output: "original", format: "json", versions: {}, headers: {}, takesObjects: true };
    this.source = source;
    this.log = log;
    this.#pushed = pushed;
    this.workerConfig = {
      ...config,
      sources: [{ ...source, transport: { ...transport, createSource: () => pushed } }],
      destinations: [
        {
          transport,
          options: transport.inletOptions(options),
          name: undefined,
          types: undefined,
          typeName: undefined,
          ...form,
        },
      ],
    };
  }

  /** Resolves once the message is converted or safe, in the order of the calls. Rejects when the wrapper closes first. */
  convert(message: Message): Promise<Handed> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw closedError();
      const handed: Handed = {};
      const delivery: WrappedDelivery = {
        message,
        take: ({ outputs }) => {
          handed.output = outputs[0];
        },
        tell: (result) => {
          if (result !== "sent") handed.fault ??= result;
        },
        ack: () => {
          this.#waiting.delete(reject);
          resolve(handed);
        },
      };
      this.#waiting.add(reject);
      this.#pushed.push(delivery);
    });
  }

  /** Call it once the worker has stopped. */
  close(): void {
    this.#isClosed = true;
    for (const reject of this.#waiting) reject(closedError());
  }
}

function closedError(): Error {
  return new Error("The Upcaster wrapper is closed");
}

function problemsOf({ file, sources, destinations, handlers, ordering, deduplicate }: WorkerConfig): Problem[] {
  const reasons = {
    sources: sources.length > 1 && "a wrapper stands in front of one queue; make one for each",
    source:
      !["amqp", "bullmq"].includes(sources[0]?.transport.name ?? "") && "a wrapper needs an amqp or bullmq source",
    destinations: destinations.length > 0 && "the wrapped consumer is the only destination",
    handlers: handlers !== undefined && "the wrapped consumer is the handler",
    ordering:
      ordering && "a replay goes to the back of the consumer's own queue, so a wrapper cannot keep a key's order",
    deduplicate: deduplicate && "a wrapper cannot tell a twin from a message that its consumer wants again",
  };
  return Object.entries(reasons).flatMap(([at, reason]) =>
    reason ? { file, at, message: `cannot be used here: ${reason}` } : [],
  );
}
