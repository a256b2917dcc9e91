/** Lets handlers overlap, while what follows each starts in the order in which they joined. */
export class PublishOrder {
  #last: Promise<unknown> | undefined;
  #waiting = 0;

  /** Whether a message with no handler can be published at once. */
  get isEmpty(): boolean {
    return this.#waiting === 0;
  }

  /** `handling` must not reject. */
  join<Handled, Result>(
    handling: Promise<Handled> | undefined,
    next: (handled: Handled | undefined) => Promise<Result> | Result,
  ): Promise<Result> {
    this.#waiting++;
    const turn = Promise.all([handling, this.#last]).then(([handled]) => {
      this.#waiting--;
      // Wrapped, so that the next in line waits for this publish to start and not for its confirm.
      return { result: next(handled) };
    });
    this.#last = turn;
    return turn.then(({ result }) => result);
  }
}
