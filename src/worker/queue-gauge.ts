import type { Heartbeat } from "../fleet/shapes.ts";
import type { Endpoint } from "../io/transports/transport.ts";

/** The depths of a worker's queues. Reading never waits for a broker: it gives the last answer, and asks again. */
export class QueueGauge {
  readonly #endpoints: readonly Endpoint[];
  readonly #sourceCount: number;
  readonly #depths = new Map<Endpoint, number | undefined>();
  readonly #asked = new Set<Endpoint>();

  constructor(sources: readonly Endpoint[], destinations: readonly Endpoint[]) {
    this.#endpoints = [...sources, ...destinations];
    this.#sourceCount = sources.length;
  }

  read(): Heartbeat["queues"] {
    return this.#endpoints.map((endpoint, index) => {
      const { address, available } = endpoint;
      if (available) void this.#ask(endpoint);
      return {
        role: index < this.#sourceCount ? "source" : "destination",
        address,
        available,
        depth: available ? this.#depths.get(endpoint) : undefined,
      };
    });
  }

  async #ask(endpoint: Endpoint): Promise<void> {
    if (this.#asked.has(endpoint)) return;
    this.#asked.add(endpoint);
    this.#depths.set(endpoint, await endpoint.depth?.().catch(() => undefined));
    this.#asked.delete(endpoint);
  }
}
