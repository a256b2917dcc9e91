import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { Ticker } from "../base/timers.ts";
import { liveWorkers } from "../fleet/heartbeats.ts";
import type { Heartbeat } from "../fleet/shapes.ts";
import type { StateStore } from "../io/stores/store.ts";
import type { Source } from "../io/transports/transport.ts";

const SHORTEST_PAUSE_MS = 1000;
/** Each look reads every heartbeat, so a larger fleet looks less often. */
const PAUSE_PER_WORKER_MS = 250;

/**
 * Spreads queues that have one active consumer over the fleet. Order and takeover are the broker's doing, so a wrong
 * or missing answer from the store costs only evenness. Undefined when there is nothing to spread.
 */
export function spreadQueues(id: string, all: readonly Source[], state: StateStore, log: Log): Ticker | undefined {
  const sources = all.filter(({ deferTo }) => deferTo);
  if (sources.length < 2) return undefined;
  const busy = new Set<Source>();
  const look = async (): Promise<number> => {
    const workers = await liveWorkers(state);
    const owners = ownersOf(workers);
    for (const source of sources.filter((each) => !busy.has(each))) {
      const owner = owners.get(source.address);
      busy.add(source);
      void source.deferTo?.(owner === id ? undefined : owner).then(() => busy.delete(source));
    }
    return Math.max(SHORTEST_PAUSE_MS, workers.length * PAUSE_PER_WORKER_MS);
  };
  const complain = (error: unknown): void => log.debug({ reason: messageOf(error) }, "cannot spread the queues");
  return new Ticker(look, complain, SHORTEST_PAUSE_MS);
}

/** By address, the id of the worker that should have each queue: of those that consume it, the one with the fewest. */
function ownersOf(workers: readonly Heartbeat[]): Map<string, string> {
  const readers = new Map<string, { id: string; load: number }[]>();
  for (const { id, state, queues } of workers.toSorted((a, b) => (a.id < b.id ? -1 : 1))) {
    if (state !== "consuming") continue;
    const reader = { id, load: 0 };
    for (const { role, address } of queues)
      if (role === "source") readers.set(address, [...(readers.get(address) ?? []), reader]);
  }
  const owners = new Map<string, string>();
  for (const address of [...readers.keys()].sort()) {
    const owner = (readers.get(address) ?? []).reduce((least, each) => (each.load < least.load ? each : least));
    owner.load++;
    owners.set(address, owner.id);
  }
  return owners;
}
