import { setTimeout as delay } from "node:timers/promises";
import { Ticker } from "../../base/timers.ts";
import { isOpen, type Job } from "../../failures/jobs/job.ts";
import { JobStore } from "../../failures/jobs/store.ts";
import type { Lease } from "../../io/stores/lease.ts";
import * as audited from "../../runtime/audited.ts";
import { postJob } from "../../runtime/post-job.ts";
import type { Processor } from "../../runtime/processor.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { actorOf, type FleetFlags, formatTime, withProcessor, withStore } from "../fleet.ts";
import { printJson, printLine, printNote, printTable } from "../output.ts";
import { nextStopSignal } from "../stop-signal.ts";
import { printOutcome } from "./job-outcome.ts";
import { type BulkFlags, requestOf } from "./job-request.ts";
import { noteOtherSources } from "./sources.ts";

const PROGRESS_MS = 1000;

export async function startJob(action: Job["action"], ids: string[], flags: BulkFlags): Promise<void> {
  const request = await requestOf(action, ids, flags);
  return withProcessor(flags, async (processor, runtime) => {
    const { store, config, ownership, log } = runtime;
    await ownership.gather(log);
    const { job, lease } = await postJob(runtime, processor.runner.jobs, request, actorOf(flags));
    await seeThrough(job.id, lease, processor, runtime, flags);
    if (action !== "delete" && !request.filter.ids && !request.filter.source) await noteOtherSources(store, config);
  });
}

export function resumeJob(id: string, flags: FleetFlags): Promise<void> {
  return withProcessor(flags, (processor, runtime) =>
    seeThrough(id, processor.runner.jobs.leaseOf(id), processor, runtime, flags),
  );
}

export async function cancelJob(id: string, flags: FleetFlags): Promise<void> {
  const job = await withStore(flags, (store, config) =>
    audited.cancelJob(store, new JobStore(store, config.failures), id, actorOf(flags)),
  );
  await (flags.json
    ? printJson(job)
    : printLine(isOpen(job) ? "It stops after the chunk under way." : `It is ${job.state}.`));
}

export async function listJobs(flags: FleetFlags): Promise<void> {
  const jobs = await withStore(flags, (store, config) => new JobStore(store, config.failures).list());
  if (flags.json) return printJson({ jobs });
  if (jobs.length === 0) return printLine("No bulk action has been started.");
  await printTable([
    ["JOB", "STARTED", "BY", "ACTION", "STATE", "PROGRESS"],
    ...jobs.map((job) => [
      job.id,
      formatTime(job.createdAt),
      job.by,
      (job.patch ? "patch" : job.action) + (job.dryRun ? " (dry run)" : ""),
      job.state,
      progressOf(job),
    ]),
  ]);
}

/**
 * Runs the job here, or follows it while another process holds it or a live worker has handlers that this one lacks.
 * Ctrl-C cancels it.
 */
async function seeThrough(
  id: string,
  lease: Lease,
  processor: Processor,
  { config, ownership }: Runtime,
  flags: FleetFlags,
): Promise<void> {
  const { runner, owedHandlers } = processor;
  const read = async (): Promise<Job> => (await runner.jobs.read(id)).job;
  void nextStopSignal().then(async () => {
    await runner.jobs.cancel(id, actorOf(flags));
    // A chunk lasts as long as a destination is down.
    await delay(config.shutdownTimeoutMs);
    await processor.disconnect();
  });
  const progress = new Ticker(
    async () => printNote(`job ${id}: ${progressOf(await read())}`),
    () => {},
    PROGRESS_MS,
  );
  try {
    for (let pause = 0; isOpen(await read()); pause = 200) {
      await delay(pause);
      const { action, release } = await read();
      const needsWorker = action === "replay" && release === undefined && owedHandlers.lacksSome;
      if (needsWorker && (await ownership.hasLiveWorker())) await lease.release();
      else await runner.runJob(id, lease);
    }
  } finally {
    await progress.stop();
  }
  await printOutcome(await read(), flags);
}

function progressOf({ examined, total, succeeded, failed }: Job): string {
  return `${examined} of ${total} looked at, ${succeeded} succeeded, ${failed} failed`;
}
