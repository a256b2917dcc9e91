import type { Fault } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import type { SourceConfig, WorkerConfig } from "../config/config.ts";
import type { Message } from "../core/messages/message.ts";
import type { OutgoingMessage } from "../planning/recipient.ts";
import type { WrappedDelivery } from "../runtime/dispatch/stage.ts";
import { PushedSource } from "./pushed-source.ts";

/** What became of a message: converted, stored, discarded, or else put back into its queue as the items of a batch. */
export interface Handed {
  output?: OutgoingMessage;
  fault?: Fault;
  isDiscarded?: boolean;
}

/** The queue of a wrapped consumer, as a worker's source. */
export class WrappedQueue {
  /** For the worker that converts, stores and replays. */
  readonly workerConfig: WorkerConfig;
  readonly source: SourceConfig;
  readonly log: Log;
  readonly #pushed: PushedSource;
  readonly #waiting = new Set<(error: Error) => void>();
  #isClosed = false;

  constructor(config: WorkerConfig, log: Log) {
    const source = config.sources[0] as SourceConfig;
    const { transport, options } = source;
    const pushed = new PushedSource(transport.createSource(options, { baseDir: config.baseDir, log }));
    this.source = source;
    this.log = log;
    this.#pushed = pushed;
    this.workerConfig = {
      ...config,
      sources: [{ ...source, transport: { ...transport, createSource: () => pushed } }],
    };
  }

  /** Resolves once the message is converted or safe. Rejects when the wrapper closes first. */
  convert(message: Message): Promise<Handed> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw closedError();
      const handed: Handed = {};
      const delivery: WrappedDelivery = {
        message,
        take: ({ outputs, dropped }) => {
          handed.isDiscarded = dropped !== undefined;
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
