import { BatchQueue } from "../../base/batch-queue.ts";
import { shortDigest } from "../../base/digest.ts";
import type { Log } from "../../base/log.ts";
import { OutageRetrier } from "../../base/outage.ts";
import { isUnicode } from "../../core/messages/byte-text.ts";
import type { Rejected } from "../../core/pipeline/pipeline.ts";
import { waitingFault } from "../../failures/lifecycle.ts";
import type { FailureStore } from "../../io/stores/failure-store.ts";
import type { Plan } from "../../planning/plan.ts";
import type { Planner } from "../../planning/planner.ts";
import { KeyLock } from "./key-lock.ts";
import { faultSubject } from "./publish.ts";
import type { DispatchResult, Next, Origin, Stage, Task } from "./stage.ts";

const MOST_KEYLESS = 100;
const MOST_KEYS_ASKED = 1000;

export interface OrderingSetup {
  failures: FailureStore;
  /** The addresses of the sources. Each has lines of its own. */
  sources: readonly string[];
  registry: { readonly active: Planner };
  log: Log;
}

/**
 * Keeps the messages of one key in order, also behind one that has failed. A message goes out only when the one before it
 * is confirmed or stored, and the store shows no line. That needs no lock among workers: if each gets an unbroken run of
 * the key's messages, from the first that is unacknowledged, then whatever an earlier consumer still does is a repeat.
 */
export class Ordering {
  readonly #setup: OrderingSetup;
  readonly #live = new KeyLock();
  /** Failed items of a stored batch are not in the store yet, so the batch keeps its own account of them. */
  readonly #storedBatches = new WeakMap<Origin, { lock: KeyLock; failedKeys: Set<string> }>();
  readonly #outage = new OutageRetrier({ givesUp: () => this.#isClosed });
  readonly #firstInLine = new Map<string, BatchQueue<string, string | undefined>>();
  #isClosed = false;
  /** Undefined once a key has been seen. */
  #keyless: number | undefined = 0;

  constructor(setup: OrderingSetup) {
    this.#setup = setup;
    for (const source of setup.sources) {
      const ask = (keys: string[]): Promise<(string | undefined)[]> =>
        this.#outage.retry(() => setup.failures.firstInLine(source, keys));
      this.#firstInLine.set(source, new BatchQueue(ask, { maxItems: MOST_KEYS_ASKED }));
    }
  }

  /** Why the store cannot be asked, while it cannot. */
  get trouble(): string | undefined {
    return this.#outage.trouble;
  }

  /** A digest, since the key may be long or sensitive. */
  keyOf(item: Plan | Rejected): string | undefined {
    const key = this.#setup.registry.active.orderKeyOf(item);
    // As UTF-8, two binary keys could become one.
    return key === undefined
      ? key
      : shortDigest(Buffer.from(key, isUnicode(key) ? "utf8" : "utf16le"), 22, "base64url");
  }

  /** Runs the tasks of one key one at a time, each until it is delivered or stored, and tells each whether it is held up. */
  readonly takeTurn: Stage = (task, next) => {
    const { item, origin } = task;
    const key = origin.from === "store" && origin.isEmitted ? origin.orderKey : this.keyOf(item);
    if (origin.from === "source") this.#noticeKeyless(key, item.ok);
    if (key === undefined) return next(task);
    task.orderKey = key;
    if (origin.from === "store") return this.#takeStoredTurn(task, key, key === origin.orderKey, next);
    return this.inTurn(origin.source, key, async () => {
      if (origin.delivery.isRevoked) return "redeliver";
      task.isHeldUp = await this.#isHeldUp(task, key);
      return next(task);
    });
  };

  /** Runs `work` after the messages that came before from that source with this key. */
  inTurn<T>(source: string, key: string, work: () => Promise<T>): Promise<T> {
    return this.#live.run(`${key} ${source}`, work);
  }

  /** Ends the wait for a store that is down. */
  close(): void {
    this.#isClosed = true;
  }

  #takeStoredTurn(task: Task, key: string, isFirstInLine: boolean, next: Next): Promise<DispatchResult> {
    const batch = this.#storedBatches.get(task.origin) ?? { lock: new KeyLock(), failedKeys: new Set() };
    this.#storedBatches.set(task.origin, batch);
    return batch.lock.run(key, async () => {
      task.isHeldUp = batch.failedKeys.has(key) || (!isFirstInLine && (await this.#isHeldUp(task, key)));
      const result = await next(task);
      if (typeof result === "object") batch.failedKeys.add(key);
      return result;
    });
  }

  /** One that fails anyway is stored with its own fault, and takes its place in line all the same. */
  async #isHeldUp({ item, origin }: Task, key: string): Promise<boolean> {
    return item.ok && (await this.#firstInLine.get(origin.source)?.add(key)) !== undefined;
  }

  #noticeKeyless(key: string | undefined, isValid: boolean): void {
    if (key !== undefined) this.#keyless = undefined;
    if (!isValid || this.#keyless === undefined || ++this.#keyless !== MOST_KEYLESS) return;
    const fields = { remedy: "Check ordering.key." };
    this.#setup.log.warn(fields, "ordering is set, but messages have no key, so nothing keeps its order");
  }
}

/** Fails a task that is held up, so that it waits in the store. It stands after deduplication: a twin need not wait. */
export const stopHeldUp: Stage = (task, next) => {
  const { item, progress, isHeldUp } = task;
  if (!item.ok || !isHeldUp) return next(task);
  return Promise.resolve({ message: item.message, fault: waitingFault(faultSubject(item)), progress });
};
