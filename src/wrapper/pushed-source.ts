import type { Delivery, Source } from "../io/transports/transport.ts";

/** Stands for a queue that the program consumes itself. Its messages are pushed in, and wait here during a pause. */
export class PushedSource implements Source {
  readonly address: string;
  readonly available = true;
  readonly isSameAs: Source["isSameAs"];
  readonly #held: Delivery[] = [];
  #receive: ((delivery: Delivery) => void) | undefined;
  #isPaused = false;

  /** `real` is the source that a worker would read. It is never started. */
  constructor(real: Source) {
    this.address = real.address;
    this.isSameAs = real.isSameAs?.bind(real);
  }

  push(delivery: Delivery): void {
    if (this.#receive && !this.#isPaused) this.#receive(delivery);
    else this.#held.push(delivery);
  }

  async start(receive: (delivery: Delivery) => void): Promise<void> {
    this.#receive = receive;
  }

  async pause(): Promise<void> {
    this.#isPaused = true;
  }

  async resume(): Promise<void> {
    this.#isPaused = false;
    for (const delivery of this.#held.splice(0)) this.push(delivery);
  }

  async isDrained(): Promise<boolean> {
    return false;
  }

  async close(): Promise<void> {}
}
