import type { Fault } from "../../base/fault.ts";
import { causeOf } from "../../io/stores/cause.ts";
import {
  type Cause,
  FAILURE_STATES,
  type Failure,
  type FailureState,
  KEPT_STATES,
  UNRESOLVED_STATES,
} from "../../io/stores/failure.ts";
import { archived, restored } from "../lifecycle.ts";
import type { PatchFault } from "../patch/apply.ts";
import type { RetryResults } from "../retries.ts";
import type { Job } from "./job.ts";
import { dryReplay, type ReplaySetup, replay } from "./replay.ts";

const MOST_CAUSES = 20;

export const POSSIBLE_STATES: Record<Job["action"], readonly FailureState[]> = {
  replay: KEPT_STATES,
  archive: UNRESOLVED_STATES,
  restore: ["archived"],
  delete: FAILURE_STATES,
};

/** Does the job's action to one chunk. A failure that is being tried right now is left alone. */
export async function act(job: Job, chunk: readonly Failure[], setup: ReplaySetup): Promise<RetryResults> {
  const { action, dryRun, by } = job;
  const free = chunk.filter((failure) => !isBeingTried(failure) && POSSIBLE_STATES[action].includes(failure.state));
  if (action === "replay") return (dryRun ? dryReplay : replay)(job, free, setup);
  const change = action === "archive" ? archived : restored;
  const applied = dryRun
    ? undefined
    : await (action === "delete"
        ? setup.failures.erase(free)
        : setup.persist(free.map((failure) => change(failure, by))));
  return new Map(free.filter((_failure, index) => applied?.[index] ?? true).map(({ id }) => [id, null]));
}

export function isBeingTried({ isClaimed, dueAt = 0 }: Failure): boolean {
  return isClaimed === true && dueAt > Date.now();
}

export function count(job: Job, ids: readonly string[], outcomes: RetryResults): void {
  for (const id of ids) {
    const fault = outcomes.get(id);
    if (fault === undefined) job.skipped++;
    else if (fault === null) job.succeeded++;
    else countFault(job, id, fault);
  }
  job.causes.sort((a, b) => b.count - a.count);
}

function countFault(job: Job, example: string, fault: Fault | PatchFault): void {
  job.failed++;
  const { id: causeId, json } = causeOf(fault);
  const isUnpatched = "obstacle" in fault || undefined;
  if (isUnpatched) job.unpatched = (job.unpatched ?? 0) + 1;
  const id = "obstacle" in fault ? `${causeId}-${fault.obstacle}` : causeId;
  const known = job.causes.find((cause) => cause.id === id);
  if (known) known.count++;
  else if (job.causes.length < MOST_CAUSES) {
    job.causes.push({ ...(JSON.parse(json) as Cause), id, count: 1, message: fault.message, example, isUnpatched });
  }
}
