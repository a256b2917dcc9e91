import type { StateStore } from "../io/stores/store.ts";
import type { Heartbeat } from "./shapes.ts";

const WORKERS = "workers";
/** A worker that has been silent this long counts as dead. Hosts' clocks must agree well within it. */
const SILENCE_MS = 10_000;
/** The last heartbeats of dead workers stay for a while, so that their deaths can be reported. */
const [MOST_DEAD, DEAD_KEPT_MS] = [20, 3600_000];

export function writeHeartbeat(state: StateStore, heartbeat: Heartbeat): Promise<void> {
  return state.putInMap(WORKERS, [[heartbeat.id, JSON.stringify(heartbeat)]]);
}

export function isLive({ seenAt }: Heartbeat): boolean {
  return seenAt > Date.now() - SILENCE_MS;
}

/** Of live workers, and of those that fell silent without a clean stop. Oldest first. */
export async function lastHeartbeats(state: StateStore): Promise<Heartbeat[]> {
  const all = Array.from((await state.readMap(WORKERS)).values(), (json) => JSON.parse(json) as Heartbeat);
  return all.sort((a, b) => a.startedAt - b.startedAt);
}

/** Oldest first. */
export async function liveWorkers(state: StateStore): Promise<Heartbeat[]> {
  return (await lastHeartbeats(state)).filter(isLive);
}

export async function liveWorkersOf(state: StateStore, source: string): Promise<Heartbeat[]> {
  return (await liveWorkers(state)).filter(({ queues }) =>
    queues.some(({ role, address }) => role === "source" && address === source),
  );
}

/** Removes this worker, and those that died long ago without doing so. */
export async function signOff(state: StateStore, id: string): Promise<void> {
  const forgotten = (await lastHeartbeats(state))
    .filter((worker) => !isLive(worker))
    .sort((a, b) => b.seenAt - a.seenAt)
    .filter(({ seenAt }, newer) => newer >= MOST_DEAD || seenAt < Date.now() - DEAD_KEPT_MS);
  await state.removeFromMap(WORKERS, [id, ...forgotten.map((worker) => worker.id)]);
}
