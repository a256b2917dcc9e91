import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Job } from "../../failures/jobs/job.ts";
import { call } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useIsOperator } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { useQuery } from "../api/use-query.ts";
import { CauseLocation } from "../causes/cause-location.tsx";
import { CODE_TITLES } from "../causes/groups.ts";
import { capital, count } from "../format.ts";
import { link } from "../router.ts";
import { StateBadge } from "../ui/badge.tsx";
import { Bar } from "../ui/bar.tsx";
import { Differences } from "../ui/differences.tsx";
import { Figure } from "../ui/layout.tsx";
import { ErrorNote, Loaded, Note } from "../ui/states.tsx";

const SUCCESSES: Record<Job["action"], [done: string, tried: string]> = {
  replay: ["Delivered", "Would pass"],
  archive: ["Archived", "Would be archived"],
  restore: ["Restored", "Would be restored"],
  delete: ["Deleted", "Would be deleted"],
};

export function isOpen({ state }: Job): boolean {
  return state === "queued" || state === "running";
}

/** A search, a value or a time is tested on each failure that the job looks at. */
function unmatchedIn({ examined, succeeded, failed, skipped }: Job): number {
  return examined - succeeded - failed - skipped;
}

export function JobBar({ job }: { job: Job }): VNode {
  const { total, examined, succeeded, failed } = job;
  const parts = [
    ["good", succeeded],
    ["bad", failed],
    ["plain", examined - succeeded - failed],
  ] as const;
  return <Bar label={`${count(examined)} of ${count(total)}`} parts={parts} whole={Math.max(total, examined)} />;
}

/** Follows a job to its end. */
export function JobProgress({ id, onUpdate }: { id: string; onUpdate?(job: Job): void }): VNode {
  const query = useQuery("job", { id }, (job) => (isOpen(job) ? 400 : undefined));
  const cancelling = useAction();
  const isOperator = useIsOperator();
  const hasEnded = useRef(false);
  useEffect(() => {
    const job = query.data;
    if (!job || hasEnded.current) return;
    onUpdate?.(job);
    hasEnded.current = !isOpen(job);
    if (hasEnded.current && !job.dryRun) announce("changed");
  }, [query.data]);
  const cancel = (): void => cancelling.run(async () => void (await call("cancelJob", { id })));

  return (
    <Loaded query={query}>
      {(job) => (
        <>
          <div class="stack tight">
            <div class="row">
              <strong>{job.dryRun ? "Dry run" : capital(job.action)}</strong>
              <span role="status">
                <StateBadge state={job.state} />
              </span>
              <span class="muted grow">
                {count(job.examined)} of {count(Math.max(job.total, job.examined))} looked at
                {job.state === "completed" && unmatchedIn(job) > 0 && `, ${count(unmatchedIn(job))} did not match`}
              </span>
              {isOperator && isOpen(job) && (
                <button type="button" class="small" disabled={cancelling.isBusy} onClick={cancel}>
                  Cancel {job.dryRun ? "dry run" : job.action}
                </button>
              )}
            </div>
            <JobBar job={job} />
          </div>
          <ErrorNote error={cancelling.error} />
          {job.reason && <Note tone={job.state === "stopped" ? "bad" : "info"}>{job.reason}</Note>}
          <Tally job={job} />
          {job.dryRun && job.action === "replay" && <small>A dry run calls no handler and tries no destination.</small>}
          {job.leftovers && job.leftovers.length > 0 && (
            <Note tone="warn" title="Copies may remain">
              <span class="lines">{job.leftovers.join("\n")}</span>
            </Note>
          )}
          {job.preview && job.preview.length > 0 && <Preview preview={job.preview} />}
          {job.causes.length > 0 && <Causes job={job} />}
        </>
      )}
    </Loaded>
  );
}

function Tally({ job }: { job: Job }): VNode {
  const { action, dryRun, skipped, release, passAlready = 0, unpatched = 0, patchedBefore = 0 } = job;
  const [succeeded, failed] = [job.succeeded - passAlready, job.failed - unpatched];
  const whySkipped =
    action === "delete"
      ? "being tried, and still stored: delete again"
      : release
        ? "being tried, or has crashed a process"
        : "changed meanwhile, or waiting their turn";
  return (
    <div class="card figures">
      <Figure
        label={release ? "Would be fixed" : SUCCESSES[action][dryRun ? 1 : 0]}
        value={count(succeeded)}
        tone={succeeded > 0 && action !== "delete" ? "good" : ""}
      />
      {passAlready > 0 && (
        <Figure label="Would pass anyway" value={count(passAlready)} hint="with the active release too" />
      )}
      {action === "replay" && (
        <Figure
          label={dryRun ? "Would fail again" : "Failed again"}
          value={count(failed)}
          tone={failed > 0 ? "bad" : ""}
        />
      )}
      {unpatched > 0 && <Figure label="Not patched" value={count(unpatched)} hint="left unchanged" tone="bad" />}
      {patchedBefore > 0 && <Figure label="Patched before" value={count(patchedBefore)} hint="not patched twice" />}
      {job.confirmedBefore !== undefined && (
        <Figure
          label="Partly sent before"
          value={count(job.confirmedBefore)}
          hint="a destination keeps the old data"
          tone="bad"
        />
      )}
      {skipped > 0 && <Figure label="Skipped" value={count(skipped)} hint={whySkipped} />}
    </div>
  );
}

function Preview({ preview }: Required<Pick<Job, "preview">>): VNode {
  return (
    <div class="stack tight">
      <h3>What the patch changes in the oldest{preview.length > 1 && ` ${preview.length}`}</h3>
      {preview.map(({ id, differences, passes }) => (
        <div key={id} class="example">
          <div>
            <span class={`badge ${passes ? "good" : "bad"}`}>{passes ? "Would pass" : "Would fail"}</span>
          </div>
          <Differences differences={differences} />
        </div>
      ))}
    </div>
  );
}

function Causes({ job }: { job: Job }): VNode {
  return (
    <div>
      <h3>{job.dryRun ? "Why they would fail" : "Why they failed"}</h3>
      <ul class="reasons">
        {job.causes.map((cause) => (
          <li key={cause.id}>
            <strong>{count(cause.count)}</strong>
            <div>
              <div class="row">
                <strong class="grow">
                  {cause.isUnpatched ? "The patch cannot be applied" : CODE_TITLES[cause.code]}
                </strong>
                <a href={link("failures", cause.example)}>See one →</a>
              </div>
              <CauseLocation cause={cause} />
              <p class="muted">{cause.message}</p>
            </div>
          </li>
        ))}
      </ul>
    </div>
  );
}
