import { setTimeout as delay, setImmediate as nextTurn } from "node:timers/promises";
import { OperatorError } from "../../base/operator-error.ts";
import { SetupError } from "../../base/problems.ts";
import { within } from "../../base/timers.ts";
import { type FailureState, UNRESOLVED_STATES } from "../../io/stores/failure.ts";
import type { Lease } from "../../io/stores/lease.ts";
import { Patch } from "../patch/patch.ts";
import { type RetryResults, type RetrySetup, retry } from "../retries.ts";
import { readPage } from "../selection.ts";
import { act, count, isBeingTried, POSSIBLE_STATES } from "./actions.ts";
import { dropTypedText } from "./excerpts.ts";
import { erases, isFor, isOpen, type Job, selectedBy } from "./job.ts";
import { notePassedOver } from "./passed-over.ts";
import type { JobRelease, ReplaySetup } from "./replay.ts";
import type { JobRecord, JobStore } from "./store.ts";

const CHUNK = 200;
/** A replay is not judged on fewer messages than this. */
const SMALLEST_SAMPLE = 200;
const WAIT_MS = 50;
const GOALS: Record<Job["action"], readonly FailureState[]> = {
  replay: ["resolved"],
  archive: ["archived"],
  restore: UNRESOLVED_STATES,
  delete: [],
};

export interface JobSetup extends RetrySetup {
  jobs: JobStore;
  /** Brings the registry up to date and, for a real replay, opens the destinations. Throws a SetupError for a release that cannot run here. */
  prepare(job: Job): Promise<JobRelease>;
  /** Removes the copies of deleted messages outside the jobs, and tells other processes to drop theirs. */
  eraseCopies(): Promise<void>;
  canPublish(): boolean;
}

type RunSetup = JobSetup & ReplaySetup;

/** Works on a job until it ends, the lease is lost or the process stops. Does nothing while another holds the lease. */
export async function runJob(id: string, lease: Lease, given: JobSetup): Promise<void> {
  if (!(await lease.hold())) return;
  const { jobs, claimMs, isStopping } = given;
  // A chunk lasts as long as a destination is down.
  const renewal = setInterval(() => lease.hold().catch(() => {}), claimMs / 3);
  try {
    const record = await jobs.read(id);
    const { job } = record;
    if (!isOpen(job)) return;
    if (!isFor(job, given.sources))
      throw new OperatorError("conflict", `Job ${id} needs the config that reads ${job.source}`);
    const release = await prepared(record, given);
    if (!release) return;
    const setup = { ...given, release, patch: job.patch === undefined ? undefined : new Patch(job.patch) };
    const tidy = (): Promise<void> => finishErasure(record, setup);
    if (record.pending.length === 0) await jobs.endIfCancelled(record, tidy);
    if (!isOpen(job)) return;
    job.state = "running";
    const publishes = job.action === "replay" && !job.dryRun;
    let nextAt = 0;
    while (isOpen(job) && !isStopping() && (await lease.hold())) {
      const wait = publishes && !setup.canPublish() ? WAIT_MS : nextAt - Date.now();
      if (record.pending.length > 0) await recover(record, setup);
      else if (record.isExhausted) {
        if (await notePassedOver(record, setup)) await tidy().then(() => jobs.end(record, "completed"));
      } else if (publishes && isHopeless(job)) await jobs.end(record, "stopped", hopelessReason(job));
      else if (wait > 0) await delay(Math.min(wait, WAIT_MS));
      else {
        const startedAt = Date.now();
        const rate = (publishes && job.rate) || Number.POSITIVE_INFINITY;
        nextAt = startedAt + ((await advance(record, Math.min(CHUNK, Math.ceil(rate / 10)), setup)) * 1000) / rate;
      }
      await jobs.endIfCancelled(record, tidy);
      await nextTurn();
    }
  } finally {
    clearInterval(renewal);
    await lease.release().catch(() => {});
  }
}

/** Undefined when the job ends or the process stops meanwhile. */
async function prepared(record: JobRecord, { jobs, prepare, isStopping }: JobSetup): Promise<JobRelease | undefined> {
  const { job } = record;
  const preparing = prepare(job);
  try {
    // Opening the destinations lasts as long as one is down.
    while (isOpen(job)) {
      const release = await within<JobRelease | undefined>(WAIT_MS, preparing, () => undefined);
      if (release || isStopping()) return release;
      if (!erases(job)) await jobs.endIfCancelled(record);
    }
  } catch (error) {
    if (job.release === undefined || !(error instanceof SetupError)) throw error;
    await jobs.end(record, "stopped", `Release ${job.release} cannot run here: ${error.message}`);
  }
  return undefined;
}

/** After a delete's last chunk. It is repeated if the process dies, and does nothing for other jobs. */
async function finishErasure(record: JobRecord, { jobs, failures, eraseCopies }: JobSetup): Promise<void> {
  if (!erases(record.job)) return;
  record.isExhausted = true;
  record.job.leftovers ??= [];
  dropTypedText(record);
  await jobs.save(record);
  await eraseCopies();
  const leftovers = await jobs.dropQuotes(record.job.id);
  record.job.leftovers = [...record.job.leftovers, ...leftovers, ...(await failures.scrub())];
}

/** Does one chunk, and tells how many failures it took. The bookmark is saved before and after. */
async function advance(record: JobRecord, limit: number, setup: RunSetup): Promise<number> {
  const { job, selection, cursor } = record;
  const page = await readPage(setup.failures, selection, { limit, cursor }, setup.searcher);
  const room = (job.limit ?? Number.POSITIVE_INFINITY) - selectedBy(job);
  const chunk = page.failures.slice(0, room);
  const ids = chunk.map(({ id }) => id);
  // Failures that arrived while the selection was being counted are looked at, and left out.
  job.examined = Math.min(job.total, job.examined + (job.limit ? ids.length : page.examined));
  Object.assign(record, { cursor: page.cursor, isExhausted: page.cursor === undefined || ids.length === room });
  if (job.limit && record.isExhausted) job.total = job.examined;
  const { patch } = setup;
  if (patch) job.patchedBefore = (job.patchedBefore ?? 0) + chunk.filter((each) => patch.isDone(each)).length;
  if (!job.dryRun && ids.length > 0) await setup.jobs.save({ ...record, pending: ids });
  const outcomes = await act(job, chunk, setup);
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
async function recover(record: JobRecord, setup: RunSetup): Promise<void> {
  const { job, pending } = record;
  const chunk = await setup.failures.get(pending);
  if (job.action !== "delete" && chunk.some(isBeingTried)) return delay(WAIT_MS);
  const outcomes: RetryResults = new Map();
  if (job.action === "delete")
    for (const id of pending) if (!chunk.some((failure) => failure.id === id)) outcomes.set(id, null);
  for (const { id, state, fault, ending, lastFailedAt, isClaimed } of chunk) {
    if (GOALS[job.action].includes(state)) outcomes.set(id, ending === "split" ? fault : null);
    else if (job.action === "replay" && !isClaimed && lastFailedAt > record.selection.lastFailedAt)
      outcomes.set(id, fault);
  }
  const left = chunk.filter(({ id, state }) => !outcomes.has(id) && POSSIBLE_STATES[job.action].includes(state));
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
