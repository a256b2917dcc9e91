import { randomUUID } from "node:crypto";
import { OperatorError } from "../base/operator-error.ts";
import type { WorkerConfig } from "../config/config.ts";
import type { StateStore } from "../io/stores/store.ts";
import { recordAudit } from "./audit.ts";
import { isLive, lastHeartbeats } from "./heartbeats.ts";
import type { Heartbeat, Pause, PauseStatus, Standing } from "./shapes.ts";

const KEY = "pause";
const MOST_SPANS = 50;
/** A worker that has been silent for longer is taken to be gone, rather than cut off from the store. */
const DOUBT_MS = 3600_000;

export interface PauseRecord {
  current?: Pause;
  /** When the latest earlier pauses began and ended. */
  spans: [from: number, to: number][];
}

interface Request {
  by: string;
  reason?: string;
}

export async function readPause(state: StateStore): Promise<PauseRecord> {
  return parsed(await state.get(KEY));
}

/** A wrapper could only hold what its program goes on fetching, until the broker's timeout or, under `noAck`, a kill. */
export function checkPausable({ wrapped }: Pick<WorkerConfig, "wrapped">): void {
  if (!wrapped) return;
  throw new OperatorError(
    "conflict",
    "A wrapped consumer fetches its own messages, so Upcaster cannot pause it. Stop that program, or pause its BullMQ queue.",
  );
}

/** False when it was paused already. That pause then stands, with its name and reason. */
export function pauseFleet(state: StateStore, { by, reason }: Request): Promise<boolean> {
  return change(state, { action: "pause", by, reason }, ({ current, spans }) =>
    current ? undefined : { current: { id: randomUUID(), at: Date.now(), by, reason }, spans },
  );
}

/** False when it was not paused. */
export function resumeFleet(state: StateStore, { by, reason }: Request): Promise<boolean> {
  return change(
    state,
    { action: "resume", by, reason },
    ({ current, spans }) => current && { spans: [...spans.slice(1 - MOST_SPANS), [current.at, Date.now()]] },
  );
}

/** For how much of the time since `start` the fleet has been paused. */
export function pausedMsSince({ current, spans }: PauseRecord, start: number): number {
  const all: PauseRecord["spans"] = current ? [...spans, [current.at, Date.now()]] : spans;
  return all.reduce((sum, [from, to]) => sum + Math.max(0, to - Math.max(from, start)), 0);
}

/** The pause, if there is one, and what each worker has made of it. */
export async function pauseStatus(state: StateStore): Promise<PauseStatus> {
  const { current: pause } = await readPause(state);
  const workers = (await lastHeartbeats(state))
    .filter(({ seenAt }) => seenAt > Date.now() - DOUBT_MS)
    .map((worker) => {
      const { id, host, pid, seenAt, inFlight, obstacle } = worker;
      return { id, host, pid, seenAt, inFlight, obstacle, standing: standingOf(worker, pause) };
    });
  return { pause, workers };
}

function standingOf(worker: Heartbeat, pause: Pause | undefined): Standing {
  const { heeds } = worker;
  if (!isLive(worker)) return "silent";
  if (!heeds) return pause ? "unable" : "running";
  if (heeds.pause !== pause?.id) return "unaware";
  return !pause ? "running" : heeds.isStill ? "stopped" : "finishing";
}

async function change(
  state: StateStore,
  request: Request & { action: string },
  next: (record: PauseRecord) => PauseRecord | undefined,
): Promise<boolean> {
  for (let isAudited = false; ; isAudited = true) {
    const before = await state.get(KEY);
    const after = next(parsed(before));
    if (!after) return false;
    if (!isAudited) await recordAudit(state, { ...request, subject: "the fleet" });
    if (await state.compareAndSet(KEY, before, JSON.stringify(after))) return true;
  }
}

function parsed(json: string | undefined): PauseRecord {
  return json === undefined ? { spans: [] } : JSON.parse(json);
}
