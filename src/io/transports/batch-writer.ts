import { BatchQueue } from "../../base/batch-queue.ts";
import type { Log } from "../../base/log.ts";
import { OutageRetrier } from "../../base/outage.ts";
import { orUndefinedAfterTimeout } from "./timeout.ts";
import { DestinationClosed } from "./transport.ts";

const MAX_BYTES = 16 * 1024 * 1024;

export interface BatchWriterOptions {
  /** The destination's, for logs and errors. */
  address: string;
  log: Log;
  maxItems: number;
}

/** What `Destination.publish` promises, from a function that writes many items: order, and waiting out an outage. */
export class BatchWriter<Item, Result = void> {
  readonly #queue: BatchQueue<Item, Result>;
  readonly #outage: OutageRetrier;
  readonly #address: string;
  #writing: Promise<unknown> | undefined;
  #isClosed = false;

  /** `write` resolves when the items are safe, with a list of their results if they have any. When it rejects, it is called with them again. */
  constructor(write: (items: Item[]) => Promise<unknown>, { address, log, maxItems }: BatchWriterOptions) {
    this.#address = address;
    this.#outage = new OutageRetrier({
      givesUp: () => this.#isClosed,
      onStart: (reason) => log.warn({ address, reason }, "cannot write; trying again"),
    });
    const writeUnlessClosed = async (items: Item[]): Promise<unknown> => {
      if (this.#isClosed) throw this.#closedError();
      this.#writing = write(items);
      return this.#writing;
    };
    const writeUntilSafe = async (items: Item[]): Promise<Result[] | undefined> => {
      const results = await this.#outage
        .retry(() => writeUnlessClosed(items))
        .catch(() => Promise.reject(this.#closedError()));
      return Array.isArray(results) ? results : undefined;
    };
    this.#queue = new BatchQueue(writeUntilSafe, { maxItems, maxBytes: MAX_BYTES });
  }

  /** Why the last write failed, until the next good one. */
  get trouble(): string | undefined {
    return this.#outage.trouble;
  }

  /** Resolves when the item is safe, and rejects with DestinationClosed after `close`. */
  add(item: Item, bytes: number): Promise<Result> {
    return this.#isClosed ? Promise.reject(this.#closedError()) : this.#queue.add(item, bytes);
  }

  /** Gives a write that is under way a moment to finish, unless it cannot, and rejects the rest. */
  async close({ canFinish = true } = {}): Promise<void> {
    this.#isClosed = true;
    if (canFinish) await orUndefinedAfterTimeout(async () => this.#writing?.then(() => this.#queue.drained()));
    this.#queue.rejectAll(this.#closedError());
  }

  #closedError(): Error {
    return new DestinationClosed(`${this.#address} is closed`);
  }
}
