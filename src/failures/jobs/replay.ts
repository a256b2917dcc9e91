import type { Fault } from "../../base/fault.ts";
import { mayKill } from "../../core/inspection/stored-failure.ts";
import type { Mask } from "../../core/masking/mask.ts";
import type { Message } from "../../core/messages/message.ts";
import type { Failure } from "../../io/stores/failure.ts";
import type { FailureWrite } from "../../io/stores/failure-store.ts";
import { editWrite } from "../edit-write.ts";
import { maskOfOtherEditions } from "../editions.ts";
import { progressOf, progressOnRequest, restored, revise } from "../lifecycle.ts";
import { applyPatch, type Patched, type Reading } from "../patch/apply.ts";
import type { Patch } from "../patch/patch.ts";
import type { Reprocessor } from "../reprocessor.ts";
import { type RetryResults, type RetrySetup, retry } from "../retries.ts";
import { ROUND_BYTES } from "../retry-round.ts";
import { withMessages } from "../stored-messages.ts";
import type { Job } from "./job.ts";

const MOST_PREVIEWS = 3;

/** The release that a job goes by. */
export interface JobRelease extends Pick<Reprocessor, "dryRun"> {
  reading(): Reading;
}

export interface ReplaySetup extends RetrySetup {
  release: JobRelease;
  patch: Patch | undefined;
}

export async function replay(job: Job, chunk: readonly Failure[], setup: ReplaySetup): Promise<RetryResults> {
  const { by, skipHandler } = job;
  const refused: RetryResults = new Map();
  const ready = setup.patch ? await withEdits(job, chunk, setup.patch, setup, refused) : chunk;
  return new Map([...refused, ...(await retry(await unarchived(ready, by, setup), setup, { by, skipHandler }))]);
}

/** Adds to the job's preview. */
export async function dryReplay(job: Job, chunk: readonly Failure[], setup: ReplaySetup): Promise<RetryResults> {
  const { release, patch } = setup;
  const outcomes: RetryResults = new Map();
  for await (const [failure, message] of withMessages(setup.failures, chunk)) {
    // A rollout's figure is no reason to risk a worker.
    if (job.release && mayKill(failure)) continue;
    const reading = await readingOf(failure, setup);
    const patched = patch ? applyPatch(patch, failure, message, reading, job.reveal === true) : {};
    const fault = "obstacle" in patched ? patched : faultMet(job, failure, message, patched, release);
    const others = "obstacle" in patched ? undefined : reading.others;
    outcomes.set(failure.id, fault ? (others?.fault(fault) ?? fault) : null);
    if (!("obstacle" in patched) && patched.edited) countConfirmed(job, failure);
    if (job.release && !fault && !faultMet(job, failure, message, {}, setup.reprocessor))
      job.passAlready = (job.passAlready ?? 0) + 1;
    if ("obstacle" in patched || !patched.differences || (job.preview?.length ?? 0) >= MOST_PREVIEWS) continue;
    job.preview = [...(job.preview ?? []), { id: failure.id, differences: patched.differences(), passes: !fault }];
  }
  return outcomes;
}

async function readingOf(
  failure: Failure,
  { failures, release }: ReplaySetup,
): Promise<Reading & { others: Mask | undefined }> {
  const reading = release.reading();
  return { ...reading, others: await maskOfOtherEditions(failures, failure, reading.inspector) };
}

/** For a message that the patch changes. A destination that has confirmed it is not sent it again. */
function countConfirmed(job: Job, failure: Failure): void {
  const { confirmed } = progressOf(failure);
  if (confirmed.length === 0) return;
  job.confirmedBefore = (job.confirmedBefore ?? 0) + 1;
  job.notSentTo = [...new Set([...(job.notSentTo ?? []), ...confirmed])];
}

function faultMet(
  job: Job,
  failure: Failure,
  message: Message,
  { edited, reveals }: Patched,
  release: Pick<Reprocessor, "dryRun">,
): Fault | undefined {
  const progress = progressOnRequest(failure, job);
  const fault = release.dryRun(edited ?? message, edited ? { ...progress, handled: false } : progress).find(Boolean);
  if (!fault || !reveals) return fault;
  const { type, version } = failure.fault;
  const text = `It would fail with ${fault.code}. The error is withheld, since the patch reaches masked values.`;
  return { code: fault.code, type, version, path: "", message: text };
}

/**
 * Stores each edit in one write with the note that the message has had the patch, and gives the failures to replay.
 * Those that the patch cannot be applied to go into `refused`.
 */
async function withEdits(
  job: Job,
  chunk: readonly Failure[],
  patch: Patch,
  setup: ReplaySetup,
  refused: RetryResults,
): Promise<Failure[]> {
  const { failures, reprocessor, persist, sources } = setup;
  const ready = new Map<string, Failure>();
  const writes: FailureWrite[] = [];
  let bytes = 0;
  const flush = async (): Promise<void> => {
    const applied = writes.length > 0 ? await persist(writes) : [];
    for (const [index, { failure }] of writes.splice(0).entries()) {
      if (!applied[index]) continue;
      ready.set(failure.id, failure);
      countConfirmed(job, failure);
    }
    bytes = 0;
  };
  const own = chunk.filter(({ source }) => sources.includes(source));
  for await (const [failure, message] of withMessages(failures, own)) {
    const patched = applyPatch(patch, failure, message, await readingOf(failure, setup), job.reveal === true);
    if ("obstacle" in patched) refused.set(failure.id, patched);
    else if (!patched.edited) ready.set(failure.id, failure);
    else {
      const { history } = patched.reveals ? revise(failure, {}, { action: "revealed", by: job.by }).failure : failure;
      writes.push(
        editWrite({ ...failure, history }, patched.edited, {}, { by: job.by, detail: patch.note }, reprocessor),
      );
      bytes += patched.edited.body.length;
    }
    if (bytes >= ROUND_BYTES) await flush();
  }
  await flush();
  return chunk.flatMap(({ id }) => ready.get(id) ?? []);
}

/** An archived failure is restored first, which gives it back its place among those of its ordering key. */
async function unarchived(chunk: readonly Failure[], by: string, { persist }: RetrySetup): Promise<Failure[]> {
  const writes = chunk.filter(({ state }) => state === "archived").map((failure) => restored(failure, by));
  if (writes.length > 0) await persist(writes);
  return chunk.map((each) => writes.find(({ failure }) => failure.id === each.id)?.failure ?? each);
}
