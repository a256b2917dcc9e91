import type { SourceLimits } from "./transport.ts";

/** Counts the bytes that a source has handed out and that are not yet acknowledged. */
export class ByteBudget {
  readonly #most: number;
  readonly #onRoom: () => void;
  #held = 0;

  /** `onRoom` is called each time a spent budget has room again. */
  constructor(limits?: SourceLimits, onRoom: () => void = () => {}) {
    this.#most = limits?.maxBytes ?? Number.POSITIVE_INFINITY;
    this.#onRoom = onRoom;
  }

  get isSpent(): boolean {
    return this.#held >= this.#most;
  }

  take(bytes: number): void {
    this.#held += bytes;
  }

  giveBack(bytes: number): void {
    const wasSpent = this.isSpent;
    this.#held -= bytes;
    if (wasSpent && !this.isSpent) this.#onRoom();
  }
}
