import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "./fault.ts";

export const OUTAGE_RETRY_MS = 250;

export interface OutageOptions {
  /** Asked after each failure. When true, that failure is thrown. */
  givesUp(error: unknown): boolean;
  /** Called for the first failure of an outage. */
  onStart?(reason: string): void;
  onEnd?(): void;
}

/** Repeats calls to a broker or store until its outage ends. */
export class OutageRetrier {
  /** Why the last call failed, until one succeeds. */
  trouble: string | undefined;
  readonly #options: OutageOptions;

  constructor(options: OutageOptions) {
    this.#options = options;
  }

  /** `call` must be safe to repeat, since a failed one may have taken effect. */
  async retry<T>(call: () => Promise<T>): Promise<T> {
    const { givesUp, onStart, onEnd } = this.#options;
    for (;;) {
      try {
        const result = await call();
        if (this.trouble !== undefined) onEnd?.();
        this.trouble = undefined;
        return result;
      } catch (error) {
        if (givesUp(error)) throw error;
        if (this.trouble === undefined) onStart?.(messageOf(error));
        this.trouble = messageOf(error);
        await delay(OUTAGE_RETRY_MS);
      }
    }
  }
}
