import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Job } from "../../failures/jobs/job.ts";
import type { InputOf } from "../../ops/contract.ts";
import { call } from "../api/client.ts";
import { type Action, useAction } from "../api/use-action.ts";
import { link } from "../router.ts";
import { Loading } from "../ui/states.tsx";
import { isOpen, JobProgress } from "./job-progress.tsx";

type Request = InputOf<"startJob">;

export interface BulkJob extends Omit<Action, "run"> {
  /** The latest dry run, and then the real job. */
  job: Job | undefined;
  /** The latest dry run, once it has ended. */
  preview: Job | undefined;
  start(options: Partial<Request>): void;
  update(job: Job): void;
  close(): void;
}

/** The jobs of one dialog. It begins with a dry run. */
export function useBulkJob(request: Request, onClose: () => void): BulkJob {
  const [job, setJob] = useState<Job>();
  const { run, ...starting } = useAction();
  const dropDryRun = (): void => {
    // Nobody is left to read it. If it has ended meanwhile, the refusal does not matter.
    if (job?.dryRun && isOpen(job)) call("cancelJob", { id: job.id }).catch(() => {});
  };
  const start = (options: Partial<Request>): void =>
    run(async () => {
      setJob(await call("startJob", { ...request, ...options }));
      dropDryRun();
    });
  useEffect(() => start({ dryRun: true }), []);
  return {
    ...starting,
    job,
    preview: job?.dryRun && !isOpen(job) ? job : undefined,
    start,
    update: (seen) => setJob((latest) => (latest?.id === seen.id ? seen : latest)),
    close() {
      dropDryRun();
      onClose();
    },
  };
}

export function JobUnderWay({ flow: { job, error, update } }: { flow: BulkJob }): VNode | undefined {
  if (job) return <JobProgress key={job.id} id={job.id} onUpdate={update} />;
  return error ? undefined : <Loading />;
}

/** A dialog's footer, once the real job has started. */
export function JobActions({ job, onClose }: { job: Job; onClose(): void }): VNode {
  return (
    <>
      <a class="grow" href={link("jobs", job.id)}>
        Open its page
      </a>
      <button type="button" onClick={onClose}>
        {isOpen(job) ? "Let it run" : "Done"}
      </button>
    </>
  );
}
