import type { StateStore } from "../io/stores/store.ts";
import type { Heartbeat } from "./shapes.ts";

const WORKERS = "workers";
/** A worker that has been silent this long counts as dead. Hosts' clocks must agree well within it. */
const SILENCE_MS = 10_000;

export function writeHeartbeat(state: StateStore, heartbeat: Heartbeat): Promise<void> {
  return state.putInMap(WORKERS, [[heartbeat.id, JSON.stringify(heartbeat)]]);
}

/** Oldest first. */
export async function liveWorkers(state: StateStore): Promise<Heartbeat[]> {
  return Array.from((await state.readMap(WORKERS)).values(), (json) => JSON.parse(json) as Heartbeat)
    .filter(({ seenAt }) => seenAt > Date.now() - SILENCE_MS)
    .sort((a, b) => a.startedAt - b.startedAt);
}

export async function liveWorkersOf(state: StateStore, source: string): Promise<Heartbeat[]> {
  return (await liveWorkers(state)).filter(({ queues }) =>
    queues.some(({ role, address }) => role === "source" && address === source),
  );
}

/** Removes this worker, and those that died without doing so. */
export async function signOff(state: StateStore, id: string): Promise<void> {
  const others = new Set((await liveWorkers(state)).map((worker) => worker.id).filter((each) => each !== id));
  const gone = [...(await state.readMap(WORKERS)).keys()].filter((each) => !others.has(each));
  if (gone.length > 0) await state.removeFromMap(WORKERS, gone);
}
