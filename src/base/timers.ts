import { setTimeout as delay } from "node:timers/promises";

/** The outcome of `work` or, once `ms` have passed, of `whenLate`. The work itself goes on. */
export function within<T>(ms: number, work: Promise<T>, whenLate: () => T, { keepsAlive = true } = {}): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, Math.max(0, ms));
    if (!keepsAlive) timer.unref();
  });
  return Promise.race([work, late.then(whenLate)]).finally(() => clearTimeout(timer));
}

/** Repeats a step, never two at once, with a pause before each. A step may return the length of the next pause. */
export class Ticker {
  readonly #abort = new AbortController();
  readonly #running: Promise<void>;

  constructor(step: () => Promise<unknown>, onError: (error: unknown) => void, pauseMs: number) {
    const { signal } = this.#abort;
    const run = async (): Promise<void> => {
      let pause: unknown = pauseMs;
      while (await delay(typeof pause === "number" ? pause : pauseMs, true, { signal }).catch(() => false)) {
        pause = await step().catch(onError);
      }
    };
    this.#running = run();
  }

  /** Resolves once the step under way has ended. */
  stop(): Promise<void> {
    this.#abort.abort();
    return this.#running;
  }
}
