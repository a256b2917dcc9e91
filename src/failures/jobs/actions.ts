import type { Fault } from "../../base/fault.ts";
import { causeOf } from "../../io/stores/cause.ts";
import {
  type Cause,
  type Failure,
  type FailureState,
  KEPT_STATES,
  UNRESOLVED_STATES,
} from "../../io/stores/failure.ts";
import { archived, progressOnRequest, type Request, restored } from "../lifecycle.ts";
import { type RetryResults, type RetrySetup, retry } from "../retries.ts";
import { withMessages } from "../stored-messages.ts";
import type { Job } from "./job.ts";

const MOST_CAUSES = 20;

export const POSSIBLE_STATES: Record<Job["action"], readonly FailureState[]> = {
  replay: KEPT_STATES,
  archive: UNRESOLVED_STATES,
  restore: ["archived"],
};

/** Does the job's action to one chunk. A failure that is being tried right now is left alone. */
export async function act(
  { action, dryRun, by, skipHandler }: Job,
  chunk: readonly Failure[],
  setup: RetrySetup,
): Promise<RetryResults> {
  const free = chunk.filter((failure) => !isBeingTried(failure) && POSSIBLE_STATES[action].includes(failure.state));
  if (action === "replay") {
    const request = { by, skipHandler };
    return dryRun ? tryDry(free, request, setup) : retry(await unarchived(free, by, setup), setup, request);
  }
  const change = action === "archive" ? archived : restored;
  const applied = dryRun ? undefined : await setup.persist(free.map((failure) => change(failure, by)));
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

function countFault(job: Job, example: string, fault: Fault): void {
  job.failed++;
  const { id, json } = causeOf(fault);
  const known = job.causes.find((cause) => cause.id === id);
  if (known) known.count++;
  else if (job.causes.length < MOST_CAUSES) {
    job.causes.push({ ...(JSON.parse(json) as Cause), count: 1, message: fault.message, example });
  }
}

async function tryDry(
  chunk: readonly Failure[],
  request: Request,
  { failures, reprocessor }: RetrySetup,
): Promise<RetryResults> {
  const outcomes: RetryResults = new Map();
  for await (const [failure, message] of withMessages(failures, chunk))
    outcomes.set(failure.id, reprocessor.dryRun(message, progressOnRequest(failure, request)).find(Boolean) ?? null);
  return outcomes;
}

/** An archived failure is restored first, which gives it back its place among those of its ordering key. */
async function unarchived(chunk: readonly Failure[], by: string, { persist }: RetrySetup): Promise<Failure[]> {
  const writes = chunk.filter(({ state }) => state === "archived").map((failure) => restored(failure, by));
  if (writes.length > 0) await persist(writes);
  return chunk.map((each) => writes.find(({ failure }) => failure.id === each.id)?.failure ?? each);
}
