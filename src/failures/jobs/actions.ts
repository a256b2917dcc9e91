import type { Fault } from "../../fault.ts";
import { causeOf } from "../../store/cause.ts";
import type { Cause, Failure } from "../../store/failure.ts";
import { archived, restored } from "../lifecycle.ts";
import { type Outcomes, type RetrySetup, retry } from "../retries.ts";
import { withMessages } from "../stored-messages.ts";
import type { Job } from "./job.ts";

const MOST_CAUSES = 20;

/** Does the job's action to one chunk. A failure that is being tried right now is left alone. */
export async function act(
  { action, dryRun, by }: Job,
  chunk: readonly Failure[],
  setup: RetrySetup,
): Promise<Outcomes> {
  const free = chunk.filter((failure) => !isBeingTried(failure));
  if (action === "replay") return dryRun ? rehearse(free, setup) : retry(await unarchived(free, by, setup), setup, by);
  const change = action === "archive" ? archived : restored;
  const applied = dryRun ? undefined : await setup.persist(free.map((failure) => change(failure, by)));
  return new Map(free.filter((_failure, index) => applied?.[index] ?? true).map(({ id }) => [id, null]));
}

export function isBeingTried({ isClaimed, dueAt = 0 }: Failure): boolean {
  return isClaimed === true && dueAt > Date.now();
}

export function count(job: Job, ids: readonly string[], outcomes: Outcomes): void {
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

async function rehearse(chunk: readonly Failure[], { failures, reprocessor }: RetrySetup): Promise<Outcomes> {
  const outcomes: Outcomes = new Map();
  for await (const [{ id }, message] of withMessages(failures, chunk))
    outcomes.set(id, reprocessor.rehearse(message)[0] ?? null);
  return outcomes;
}

/** An archived failure is restored first, which gives it back its place among those of its ordering key. */
async function unarchived(chunk: readonly Failure[], by: string, { persist }: RetrySetup): Promise<Failure[]> {
  const writes = chunk.filter(({ state }) => state === "archived").map((failure) => restored(failure, by));
  if (writes.length > 0) await persist(writes);
  return chunk.map((each) => writes.find(({ failure }) => failure.id === each.id)?.failure ?? each);
}
