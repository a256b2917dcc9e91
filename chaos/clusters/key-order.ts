import type { Letter } from "../ledger.ts";

/** Judges the first arrival of each message against those of its key that were sent later. */
export class KeyOrder {
  /** For each message that arrived too late, one that overtook it. */
  readonly overtaken = new Map<number, number>();
  /** The messages that could have been overtaken: one that had to follow was sent before they arrived. */
  contested = 0;
  readonly #isTotal: boolean;
  readonly #newestSent = new Map<string | undefined, number>();
  readonly #newestArrived = new Map<string | undefined, number>();
  /** For each message seen in the store, the number of the next to be sent. */
  readonly #sentSinceStored = new Map<number, number>();
  #next = 0;

  /** Unless the order is total, a message need only precede those that were sent after it was seen in the store. */
  constructor(isTotal: boolean) {
    this.#isTotal = isTotal;
  }

  sent({ n, key }: Letter): void {
    this.#newestSent.set(key, n);
    this.#next = n + 1;
  }

  seenInStore({ n }: Letter): void {
    if (!this.#sentSinceStored.has(n)) this.#sentSinceStored.set(n, this.#next);
  }

  get passedThroughStore(): number {
    return this.#sentSinceStored.size;
  }

  firstArrived({ n, key }: Letter): void {
    const firstFollower = this.#isTotal ? n + 1 : (this.#sentSinceStored.get(n) ?? Number.POSITIVE_INFINITY);
    const newest = this.#newestArrived.get(key) ?? -1;
    if ((this.#newestSent.get(key) ?? -1) >= firstFollower) this.contested++;
    if (newest >= firstFollower) this.overtaken.set(n, newest);
    if (n > newest) this.#newestArrived.set(key, n);
  }
}
