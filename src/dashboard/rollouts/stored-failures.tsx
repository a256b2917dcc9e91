import type { VNode } from "preact";
import type { Job } from "../../failures/jobs/job.ts";
import { call } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useIsOperator } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { count } from "../format.ts";
import { isOpen, JobProgress } from "../jobs/job-progress.tsx";
import { Card } from "../ui/layout.tsx";
import { ErrorNote } from "../ui/states.tsx";
import { Time } from "../ui/time.tsx";

/** What the candidate would make of the failures in the store. `canRun` is set while its rollout is under way. */
export function StoredFailures(props: { release: string; job: Job | undefined; canRun: boolean }): VNode | undefined {
  const { release, job, canRun } = props;
  const starting = useAction();
  const isOperator = useIsOperator();
  if (!job && !canRun) return undefined;
  const start = (): void =>
    starting.run(async () => {
      await call("startJob", { action: "replay", dryRun: true, release });
      announce("changed");
    });
  return (
    <Card
      title="Stored failures"
      hint={
        job && (
          <>
            {job.limit && `the oldest ${count(job.limit)}, `}against the candidate, <Time at={job.createdAt} />
          </>
        )
      }
      actions={
        isOperator &&
        canRun && (
          <button type="button" class="small" disabled={starting.isBusy || (job && isOpen(job))} onClick={start}>
            {job ? "Dry run again" : "Dry-run stored failures"}
          </button>
        )
      }
    >
      <div class="padded stack">
        {job ? (
          <JobProgress key={job.id} id={job.id} />
        ) : (
          <p class="muted">A dry run shows how many of today's failures the candidate would fix. It changes nothing.</p>
        )}
        <ErrorNote error={starting.error} />
      </div>
    </Card>
  );
}
