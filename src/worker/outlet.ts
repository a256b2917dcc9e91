import type { Log } from "../log.ts";
import type { Destination } from "../transports/transport.ts";
import type { DestinationConfig, WorkerConfig } from "./config.ts";

/** A configured destination. */
export interface Outlet {
  /** Recorded in stored failures, so it stays the same when other destinations are added or reordered. */
  readonly id: string;
  readonly config: DestinationConfig;
  readonly destination: Destination;
}

export function createOutlets({ destinations, baseDir }: WorkerConfig, log: Log): Outlet[] {
  const seen = new Map<string, number>();
  return destinations.map((config) => {
    const destination = config.transport.createDestination(config.options, { baseDir, log });
    const base = config.name ?? destination.address;
    const repeats = seen.get(base) ?? 0;
    seen.set(base, repeats + 1);
    return { id: repeats === 0 ? base : `${base}#${repeats + 1}`, config, destination };
  });
}
