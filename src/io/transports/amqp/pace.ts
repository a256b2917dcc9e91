/** The prefetch: the configured one, or less while that would keep deliveries waiting past the broker's consumer timeout. */
export class Pace {
  prefetch: number;
  /** Acknowledgements so far. */
  acks = 0;
  readonly #most: number;
  readonly #onRaised: () => void;
  #timeoutMs = 0;
  #lap = { acks: 0, at: 0 };

  constructor(most: number, onRaised: () => void) {
    this.prefetch = most;
    this.#most = most;
    this.#onRaised = onRaised;
  }

  /** `finished` is how many others were acknowledged while the oldest delivery waited for `timeoutMs`. */
  slowDown(finished: number, timeoutMs: number): void {
    this.prefetch = Math.max(1, Math.floor(Math.min(this.prefetch, finished) / 2));
    this.#timeoutMs = timeoutMs;
    this.#lap = { acks: this.acks, at: performance.now() };
  }

  /** Doubles a lowered prefetch once twice as many have gone through in a quarter of the timeout. */
  countAck(): void {
    this.acks++;
    if (this.prefetch === this.#most || this.acks - this.#lap.acks < 2 * this.prefetch) return;
    const at = performance.now();
    const hasTimeToSpare = at - this.#lap.at < this.#timeoutMs / 4;
    this.#lap = { acks: this.acks, at };
    if (!hasTimeToSpare) return;
    this.prefetch = Math.min(2 * this.prefetch, this.#most);
    this.#onRaised();
  }
}
