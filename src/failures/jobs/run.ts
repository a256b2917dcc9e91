import { setTimeout as delay, setImmediate as nextTurn } from "node:timers/promises";
import { OperatorError } from "../../base/operator-error.ts";
import { within } from "../../base/timers.ts";
import { UNRESOLVED_STATES } from "../../io/stores/failure.ts";
import type { Lease } from "../../io/stores/lease.ts";
import { type RetryResults, type RetrySetup, retry } from "../retries.ts";
import { readPage, type Searcher } from "../selection.ts";
import { act, count, isBeingTried } from "./actions.ts";
import { isFor, isOpen, type Job } from "./job.ts";
import type { JobRecord, JobStore } from "./store.ts";

const CHUNK = 200;
/** A replay is not judged on fewer messages than this. */
const SMALLEST_SAMPLE = 200;
const WAIT_MS = 50;

export interface JobSetup extends RetrySetup {
  jobs: JobStore;
  searcher: Searcher;
  /** Brings the registry up to date and, for a real replay, opens the destinations. */
  prepare(job: Job): Promise<void>;
  canPublish(): boolean;
}

/** Works on a job until it ends, the lease is lost or the process stops. Does nothing while another holds the lease. */
export async function runJob(id: string, lease: Lease, setup: JobSetup): Promise<void> {
  if (!(await lease.hold())) return;
  const { jobs, claimMs, isStopping } = setup;
  // A chunk lasts as long as a destination is down.
  const renewal = setInterval(() => lease.hold().catch(() => {}), claimMs / 3);
  try {
    const record = await jobs.read(id);
    const { job } = record;
    if (!isOpen(job)) return;
    if (!isFor(job, setup.sources))
      throw new OperatorError("conflict", `Job ${id} needs the config that reads ${job.source}`);
    // Opening the destinations lasts as long as one is down.
    const preparing = setup.prepare(job).then(() => true);
    while (!(await within(WAIT_MS, preparing, () => false))) {
      await jobs.endIfCancelled(record);
      if (!isOpen(job) || isStopping()) return;
    }
    job.state = "running";
    const publishes = job.action === "replay" && !job.dryRun;
    let nextAt = 0;
    while (isOpen(job) && !isStopping() && (await lease.hold())) {
      const wait = publishes && !setup.canPublish() ? WAIT_MS : nextAt - Date.now();
      if (record.pending.length > 0) await recover(record, setup);
      else if (record.isExhausted) await jobs.end(record, "completed");
      else if (publishes && isHopeless(job)) await jobs.end(record, "stopped", hopelessReason(job));
      else if (wait > 0) await delay(Math.min(wait, WAIT_MS));
      else {
        const startedAt = Date.now();
        const rate = (publishes && job.rate) || Number.POSITIVE_INFINITY;
        nextAt = startedAt + ((await advance(record, Math.min(CHUNK, Math.ceil(rate / 10)), setup)) * 1000) / rate;
      }
      await jobs.endIfCancelled(record);
      await nextTurn();
    }
  } finally {
    clearInterval(renewal);
    await lease.release().catch(() => {});
  }
}

/** Does one chunk, and tells how many failures it took. The bookmark is saved before and after. */
async function advance(record: JobRecord, limit: number, setup: JobSetup): Promise<number> {
  const { job, selection, cursor } = record;
  const page = await readPage(setup.failures, selection, { limit, cursor }, setup.searcher);
  const ids = page.failures.map(({ id }) => id);
  // Failures that arrived while the selection was being counted are looked at, and left out.
  job.examined = Math.min(job.total, job.examined + page.examined);
  Object.assign(record, { cursor: page.cursor, isExhausted: page.cursor === undefined });
  if (!job.dryRun && ids.length > 0) await setup.jobs.save({ ...record, pending: ids });
  const outcomes = await act(job, page.failures, setup);
  // Attempts that a stop cut short stay pending, for whoever goes on with the job.
  if (setup.isStopping() && !job.dryRun) record.pending = ids.filter((id) => !outcomes.has(id));
  count(
    job,
    ids.filter((id) => !record.pending.includes(id)),
    outcomes,
  );
  await setup.jobs.save(record);
  return ids.length;
}

/** Finishes the chunk of a process that died. Its claims must lapse first, and a worker may then take them as retries. */
async function recover(record: JobRecord, setup: JobSetup): Promise<void> {
  const { job, pending } = record;
  const chunk = await setup.failures.get(pending);
  if (chunk.some(isBeingTried)) return delay(WAIT_MS);
  const outcomes: RetryResults = new Map();
  const goal: readonly string[] = { replay: ["resolved"], archive: ["archived"], restore: UNRESOLVED_STATES }[
    job.action
  ];
  for (const { id, state, fault, ending, lastFailedAt, isClaimed } of chunk) {
    if (goal.includes(state)) outcomes.set(id, ending === "split" ? fault : null);
    else if (job.action === "replay" && !isClaimed && lastFailedAt > record.selection.lastFailedAt)
      outcomes.set(id, fault);
  }
  const left = chunk.filter(({ id, state }) => !outcomes.has(id) && state !== "resolved");
  // A clean stop gives its claims back with no attempt spent.
  const lapsed = left.filter(
    ({ state, isClaimed, attempts }) =>
      job.action === "replay" && state === "retrying" && (isClaimed || attempts === 0),
  );
  const untouched = left.filter(
    (failure) => !lapsed.includes(failure) && record.selection.states.includes(failure.state),
  );
  const retried = await retry(lapsed, setup);
  if (retried.size < lapsed.length) return delay(WAIT_MS);
  count(job, pending, new Map([...outcomes, ...retried, ...(await act(job, untouched, setup))]));
  record.pending = [];
  await setup.jobs.save(record);
}

function isHopeless({ succeeded, failed, keepGoing, examined, total }: Job): boolean {
  return !keepGoing && examined < total && succeeded + failed >= SMALLEST_SAMPLE && failed > succeeded;
}

function hopelessReason({ succeeded, failed }: Job): string {
  return `${failed} of the first ${succeeded + failed} failed again. Fix the cause, or replay with "keep going".`;
}
