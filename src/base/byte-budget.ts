/** Counts the bytes of the messages that are in flight. One message may take it past the limit, so none is too large. */
export class ByteBudget {
  readonly #most: number;
  readonly #onRoom: () => void;
  #held = 0;

  /** `onRoom` is called each time a spent budget has room again. */
  constructor(maxBytes = Number.POSITIVE_INFINITY, onRoom: () => void = () => {}) {
    this.#most = maxBytes;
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
