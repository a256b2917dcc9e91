import type { Store } from "../../src/io/stores/store.ts";
import type { Process, Scheduler } from "./scheduler.ts";
import { VirtualExpiry } from "./virtual-expiry.ts";

export interface StoreCall {
  by: Process;
  store: Store;
  part: "failures" | "state";
  method: string;
  parameters: unknown[];
}

/** `down` rejects every call. `mute` carries calls out and then rejects them, as when the answer is lost. */
export type StoreHealth = "up" | "down" | "mute";

/** Stands between the processes and the real store. Calls take virtual time, and those of a dead process never arrive. */
export class StoreGate {
  health: StoreHealth = "up";
  readonly #scheduler: Scheduler;
  readonly #afterCall: (call: StoreCall, result: unknown) => Promise<void> | undefined;
  readonly #opened = new Map<Store, Process>();
  readonly #busyUntil = new Map<Process, number>();
  readonly #expiry: VirtualExpiry;

  constructor(scheduler: Scheduler, afterCall: (call: StoreCall, result: unknown) => Promise<void> | undefined) {
    this.#scheduler = scheduler;
    this.#afterCall = afterCall;
    this.#expiry = new VirtualExpiry(scheduler);
  }

  async open(by: Process, openReal: () => Promise<Store>): Promise<Store> {
    const store = await this.#outside(by, async () => {
      const opened = await openReal();
      this.#opened.set(opened, by);
      return opened;
    });
    const gated = <Part extends StoreCall["part"]>(part: Part): Store[Part] =>
      new Proxy(store[part], {
        get:
          (_target, method: string) =>
          (...parameters: unknown[]) =>
            this.#outside(by, () => this.#carryOut({ by, store, part, method, parameters })),
      });
    return {
      ...store,
      failures: gated("failures"),
      state: gated("state"),
      durabilityProblems: () => this.#outside(by, () => store.durabilityProblems()),
      usage: () => this.#outside(by, () => store.usage()),
      fleets: () => this.#outside(by, () => store.fleets()),
      close: () => this.#outside(by, () => this.#close(store)),
    };
  }

  /** Closes what dead processes have left open. */
  async tidy(): Promise<void> {
    for (const [store, owner] of this.#opened) if (!owner.isAlive) await this.#close(store);
  }

  async #close(store: Store): Promise<void> {
    if (this.#opened.delete(store)) await store.close();
  }

  async #carryOut(call: StoreCall): Promise<unknown> {
    const { store, part, method, parameters } = call;
    if (this.health === "down" || !this.#opened.has(store)) throw new Error("The store cannot be reached");
    const real = (all: unknown[]): Promise<unknown> => Reflect.get(store[part], method).apply(store[part], all);
    const hasOwnClock = part === "state" && store.address.startsWith("redis:");
    const result = await (hasOwnClock ? this.#expiry.around(call, real) : real(parameters));
    await this.#afterCall(call, result);
    if (this.health === "mute") throw new Error("The store's answer was lost");
    return result;
  }

  /** Does real I/O while virtual time stands still. One process's calls keep their order. */
  #outside<T>(by: Process, work: () => Promise<T>): Promise<T> {
    const scheduler = this.#scheduler;
    const at = Math.max(scheduler.now + scheduler.between(0, 2), this.#busyUntil.get(by) ?? 0);
    this.#busyUntil.set(by, at);
    return new Promise((resolve, reject) => {
      scheduler.post(undefined, at - scheduler.now, async () => {
        if (!by.isAlive) return;
        try {
          const result = await work();
          scheduler.post(by, 1, () => resolve(result));
        } catch (error) {
          scheduler.post(by, 1, () => reject(error));
        }
      });
    });
  }
}
