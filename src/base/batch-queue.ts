import { setTimeout as delay, setImmediate as nextTurn } from "node:timers/promises";

export interface BatchLimits {
  maxItems: number;
  maxBytes?: number;
  /** How long a batch that is not full waits for more. By default, one turn of the event loop. */
  lingerMs?: number;
}

interface Queued<Item, Result> {
  item: Item;
  bytes: number;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Gathers calls into batches, and processes one batch at a time. Calls settle in order, each with its batch. */
export class BatchQueue<Item, Result = unknown> {
  readonly #process: (items: Item[]) => Promise<readonly Result[] | undefined>;
  readonly #limits: BatchLimits;
  /** The batch under way stays at the front until it settles. */
  #queue: Queued<Item, Result>[] = [];
  #running: Promise<void> | undefined;

  /** `process` gives one result for each item, or nothing. */
  constructor(process: (items: Item[]) => Promise<readonly Result[] | undefined>, limits: BatchLimits) {
    this.#process = process;
    this.#limits = limits;
  }

  add(item: Item, bytes = 0): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ item, bytes, resolve, reject });
      this.#running ??= this.#run();
    });
  }

  /** Resolves once every call has settled. */
  async drained(): Promise<void> {
    await this.#running;
  }

  /** Rejects every call that has not settled, those of the batch under way too. */
  rejectAll(error: unknown): void {
    for (const { reject } of this.#queue) reject(error);
    this.#queue = [];
  }

  async #run(): Promise<void> {
    const { maxItems, maxBytes = Number.POSITIVE_INFINITY, lingerMs } = this.#limits;
    do {
      await (lingerMs !== undefined && this.#queue.length < maxItems ? delay(lingerMs) : nextTurn());
      const queue = this.#queue;
      const batch = nextBatch(queue, maxItems, maxBytes);
      try {
        const results = batch.length > 0 ? await this.#process(batch.map(({ item }) => item)) : [];
        for (const [index, { resolve }] of batch.entries()) resolve(results?.[index] as Result);
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
      queue.splice(0, batch.length);
    } while (this.#queue.length > 0);
    this.#running = undefined;
  }
}

/** The longest start of `queue` within both limits. A first item that is too large goes alone. */
export function nextBatch<Item extends { bytes: number }>(
  queue: readonly Item[],
  mostItems: number,
  mostBytes: number,
): Item[] {
  let total = 0;
  return queue.slice(0, mostItems).filter(({ bytes }, index) => {
    total += bytes;
    return index === 0 || total <= mostBytes;
  });
}
