import { type Fault, messageOf } from "../../base/fault.ts";
import { shorten } from "../../core/json/stringify.ts";
import type { Delivery } from "../../io/transports/transport.ts";
import { type HandlerCall, RetryableError } from "../../planning/handlers.ts";
import type { Plan } from "../../planning/plan.ts";
import { cutShort } from "./publish.ts";
import type { Stage } from "./stage.ts";

const STOPPED = Symbol("stopped");

/**
 * Starts handlers in arrival order, a bounded number at a time. Those of stored messages get at most half the slots,
 * so that slow retries leave room for live traffic.
 */
export class HandlerRunner {
  readonly #concurrency: number;
  readonly #timeoutMs: number;
  readonly #live = { running: 0, waiting: [] as (() => void)[] };
  readonly #stored = { running: 0, waiting: [] as (() => void)[] };
  /** Each ends the wait for one running handler. */
  readonly #interrupts = new Set<(reason: unknown) => void>();
  #isClosed = false;

  constructor(concurrency: number, timeoutMs: number) {
    this.#concurrency = concurrency;
    this.#timeoutMs = timeoutMs;
  }

  get isBusy(): boolean {
    return this.#interrupts.size > 0;
  }

  /** Handlers overlap, yet the tasks of one `publishOrder` go on in the order they came in. */
  readonly callHandler: Stage = (task, next) => {
    const { origin, progress } = task;
    const plan = task.item as Plan;
    const call = progress.handled ? undefined : plan.call;
    if (!call && origin.publishOrder.isEmpty) return next(task);

    const delivery = origin.from === "source" ? origin.delivery : undefined;
    return origin.publishOrder.join(call && this.#run(call, delivery), (fault) => {
      if (fault === "cut short") return cutShort(plan, progress, "the handler had finished", "HANDLER_FAILED");
      if (fault) return { message: plan.message, fault, progress };
      // What came before it may have been left undone, and comes again with it.
      if (delivery?.isRevoked && !call) return cutShort(plan, progress, "it was published");
      if (call) task.progress = { ...progress, handled: true };
      return next(task);
    });
  };

  /** Resolves with the fault, if there is one, and never rejects. A message from the store has no `delivery`. */
  async #run(call: HandlerCall, delivery: Delivery | undefined): Promise<Fault | "cut short" | undefined> {
    const side = delivery ? this.#live : this.#stored;
    if (this.#hasRoom(!delivery)) side.running++;
    else await new Promise<void>((resolve) => side.waiting.push(resolve));
    try {
      return this.#isClosed || delivery?.isRevoked ? "cut short" : await this.#call(call);
    } finally {
      side.running--;
      // The other side first, so that neither starves.
      for (const next of delivery ? [this.#stored, this.#live] : [this.#live, this.#stored]) {
        if (next.waiting.length === 0 || !this.#hasRoom(next === this.#stored)) continue;
        next.running++;
        next.waiting.shift()?.();
      }
    }
  }

  /** Gives up on the handlers that are running, and starts no more. */
  close(): void {
    this.#isClosed = true;
    for (const interrupt of this.#interrupts) interrupt(STOPPED);
  }

  #hasRoom(isStored: boolean): boolean {
    if (isStored && this.#stored.running >= Math.max(1, Math.floor(this.#concurrency / 2))) return false;
    return this.#live.running + this.#stored.running < this.#concurrency;
  }

  async #call({ handler, object, context }: HandlerCall): Promise<Fault | "cut short" | undefined> {
    const abort = new AbortController();
    let interrupt = (_reason: unknown): void => {};
    const interrupted = new Promise<never>((_resolve, reject) => {
      interrupt = (reason) => {
        reject(reason);
        abort.abort();
      };
    });
    this.#interrupts.add(interrupt);
    const timer = setTimeout(
      () => interrupt(new RetryableError(`it did not finish within ${this.#timeoutMs} ms (handlerTimeoutMs)`)),
      this.#timeoutMs,
    );
    try {
      await Promise.race([interrupted, handler(object, { ...context, signal: abort.signal })]);
      return undefined;
    } catch (thrown) {
      if (thrown === STOPPED) return "cut short";
      return {
        code: "HANDLER_FAILED",
        message: `The handler of ${context.type} failed: ${shorten(messageOf(thrown), 1000)}`,
        type: context.type,
        version: context.fromVersion,
        path: "",
        retryable: (thrown as { retryable?: unknown } | null)?.retryable === true,
      };
    } finally {
      clearTimeout(timer);
      this.#interrupts.delete(interrupt);
    }
  }
}
