import { setTimeout as delay, setImmediate as nextTurn } from "node:timers/promises";
import { ByteBudget } from "../base/byte-budget.ts";
import type { Fault } from "../base/fault.ts";
import { OUTAGE_RETRY_MS, OutageRetrier } from "../base/outage.ts";
import { weighed } from "../core/messages/weight.ts";
import { crashLoopFault } from "../failures/crash-loop.ts";
import type { Delivery, Source } from "../io/transports/transport.ts";
import type { CrashWatch, Redelivery } from "./crash-watch.ts";

/** Lets the acknowledgements of earlier messages leave the process before a suspect can kill it. */
const ACK_HEAD_START_MS = 2;

export interface SchedulerSetup {
  source: Source;
  watch: CrashWatch;
  maxBytes: number;
  /** Sees a delivery through to its acknowledgement; with a fault, stores it untried. Never rejects. */
  work(delivery: Delivery, fault?: Fault): Promise<void>;
  /** Whether a message started now would have to wait for a destination or the store. */
  isObstructed(): boolean;
}

/** Decides when each delivery starts: in the order they came, within the limit on bytes, and suspects alone. */
export class DeliveryScheduler {
  readonly #setup: SchedulerSetup;
  readonly #line: Delivery[] = [];
  #waiting = 0;
  #running = 0;
  readonly #budget: ByteBudget;
  readonly #outage = new OutageRetrier({ givesUp: () => this.#isHalted });
  #isNarrow = false;
  #isHalted = false;
  #wake: (() => void) | undefined;

  constructor(setup: SchedulerSetup) {
    this.#setup = setup;
    this.#budget = new ByteBudget(setup.maxBytes);
  }

  /** Why redelivered messages, and those behind them, are waiting for the store. */
  get trouble(): string | undefined {
    return this.#outage.trouble;
  }

  /** After a halt, what has not started stays with the source. */
  get inFlight(): number {
    return this.#running + (this.#isHalted ? 0 : this.#waiting);
  }

  /**
   * When the last process died during an isolated run, this one fetches one message at a time. Each death makes the
   * broker redeliver all that was fetched, and the other messages would use up their delivery limit.
   */
  async prepare(): Promise<void> {
    const { source, watch } = this.#setup;
    const expectsDeaths = await watch.hasOpenIsolatedRuns().catch(() => false);
    this.#isNarrow = expectsDeaths && source.narrow !== undefined;
    if (this.#isNarrow) await source.narrow?.(true);
  }

  admit(delivery: Delivery): void {
    if (this.#isNarrow && !delivery.redelivered) {
      this.#isNarrow = false;
      void this.#setup.source.narrow?.(false);
    }
    if (this.#waiting === 0 && !delivery.redelivered && !this.#budget.isSpent) {
      void this.#run(delivery);
      return;
    }
    this.#line.push(delivery);
    if (++this.#waiting === 1) void this.#serveLine();
  }

  halt(): void {
    this.#isHalted = true;
    this.#wake?.();
  }

  async #run(delivery: Delivery, fault?: Fault): Promise<void> {
    this.#running++;
    const { started, weight } = weighed(delivery.message, () => this.#setup.work(delivery, fault));
    this.#budget.take(weight);
    await started;
    this.#running--;
    this.#budget.giveBack(weight);
    this.#wake?.();
  }

  async #serveLine(): Promise<void> {
    const { watch } = this.#setup;
    do {
      await nextTurn();
      const batch = this.#line.splice(0);
      const again = batch.filter(({ redelivered }) => redelivered).map(({ message }) => message);
      const redeliveries = again.length > 0 ? await this.#withStore(() => watch.classify(again, this.#isNarrow)) : [];
      for (let delivery = batch.shift(); delivery; delivery = batch.shift()) {
        const redelivery = delivery.redelivered ? redeliveries?.shift() : undefined;
        if (this.#budget.isSpent) await this.#until(() => !this.#budget.isSpent);
        if (this.#isHalted) return;
        if (delivery.isRevoked) {
          if (redelivery?.verdict === "ordinary") watch.finish(redelivery);
        } else if (!redelivery) void this.#run(delivery);
        else if (redelivery.verdict === "ordinary") void this.#run(delivery).then(() => watch.finish(redelivery));
        else if (redelivery.verdict === "suspect") await this.#runAlone(delivery, redelivery);
        else await this.#storeCrashLoop(delivery, redelivery);
        if (this.#isHalted) return;
        // Reaching 0 hands over to `admit`, so nothing may be awaited between here and the loop's end.
        this.#waiting--;
      }
    } while (this.#waiting > 0);
  }

  async #runAlone(delivery: Delivery, redelivery: Redelivery): Promise<void> {
    const { watch, isObstructed } = this.#setup;
    await this.#until(() => this.#running === 0);
    await delay(ACK_HEAD_START_MS);
    while (isObstructed() && !this.#isHalted) await delay(OUTAGE_RETRY_MS);
    await this.#withStore(() => watch.beginIsolatedRun(redelivery));
    if (this.#isHalted) return;
    await this.#run(delivery);
    await this.#withStore(() => watch.endIsolatedRun());
    watch.finish(redelivery);
  }

  async #storeCrashLoop(delivery: Delivery, redelivery: Redelivery): Promise<void> {
    await this.#run(delivery, crashLoopFault(redelivery, { type: delivery.message.properties.type }));
    await this.#withStore(() => this.#setup.watch.recordCrashLoop(redelivery));
  }

  async #until(condition: () => boolean): Promise<void> {
    while (!this.#isHalted && !condition()) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    this.#wake = undefined;
  }

  /** Waits out an outage: a redelivery that ran unwatched could crash its neighbours past their delivery limit. */
  async #withStore<T>(action: () => Promise<T>): Promise<T | undefined> {
    return this.#outage.retry(async () => (this.#isHalted ? undefined : action())).catch(() => undefined);
  }
}
