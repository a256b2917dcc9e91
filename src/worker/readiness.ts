import type { Endpoint } from "../io/transports/transport.ts";
import type { Obstacle } from "../ops/setup.ts";
import type { ConfiguredDestination } from "../planning/destinations.ts";

export function describeObstacle({ reason, cause }: Obstacle): string {
  return cause === undefined ? reason : `${reason}: ${cause}`;
}

export function troubleOf({ address, trouble }: Endpoint): string {
  return trouble === undefined ? address : `${address}: ${trouble}`;
}

/** Tells how long a count has stood still while there was work to move it. */
class Standstill {
  #count = 0;
  #since = performance.now();

  measure(count: number, hasWork: boolean): number {
    if (count !== this.#count || !hasWork) [this.#count, this.#since] = [count, performance.now()];
    return performance.now() - this.#since;
  }
}

export interface StallSample {
  inFlight: number;
  acknowledged: number;
  /** How much longer a message may take, because a handler is running. */
  graceMs: number;
}

/** Notices a worker whose connections all look well, and which gets nowhere. */
export class StallWatch {
  readonly #limitMs: number;
  readonly #destinations: Map<ConfiguredDestination, Standstill>;
  readonly #acks = new Standstill();
  readonly #noHandler = new Standstill();

  constructor(destinations: readonly ConfiguredDestination[], limitMs: number) {
    this.#limitMs = limitMs;
    this.#destinations = new Map(destinations.map((destination) => [destination, new Standstill()]));
  }

  /** Call it at short intervals. */
  check({ inFlight, acknowledged, graceMs }: StallSample): Obstacle | undefined {
    const silent = [...this.#destinations].filter(
      ([{ publishes }, standstill]) =>
        standstill.measure(publishes.ended, publishes.begun > publishes.ended) > this.#limitMs,
    );
    const stillMs = this.#acks.measure(acknowledged, inFlight > 0);
    // The time that a handler took is not held against what follows it.
    const noHandlerMs = this.#noHandler.measure(0, graceMs === 0);
    const isStuck = (graceMs > 0 ? stillMs - graceMs : Math.min(stillMs, noHandlerMs)) > this.#limitMs;
    if (silent.length > 0) {
      const labels = silent.map(([{ label }]) => label).join(", ");
      return {
        reason: "a destination does not confirm",
        cause: `${labels} has answered no publish for ${this.#limitMs} ms`,
      };
    }
    if (!isStuck) return undefined;
    const suspect =
      graceMs > 0 ? "the source takes them back before their handlers finish" : "the store does not answer";
    return {
      reason: "no message is finishing",
      cause: `none in flight was acknowledged for ${this.#limitMs + graceMs} ms; it seems that ${suspect}`,
    };
  }
}
