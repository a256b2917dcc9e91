import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Job } from "../../failures/jobs/job.ts";
import { useGroups } from "../api/groups.tsx";
import { LIVE_MS, useQuery } from "../api/use-query.ts";
import { describeFilter } from "../causes/groups.ts";
import { capital, count, span } from "../format.ts";
import { link } from "../router.ts";
import { StateBadge } from "../ui/badge.tsx";
import { Facts } from "../ui/facts.tsx";
import { Card, PageHead } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { JobBar, JobProgress } from "./job-progress.tsx";

function titleOf({ action, dryRun, patch, release }: Job): string {
  return `${patch ? "Patch and replay" : capital(action)}${dryRun ? ", dry run" : ""}${release ? ` against ${release}` : ""}`;
}

export function JobsPage(): VNode {
  const jobs = useQuery("jobs", {}, LIVE_MS);
  const groups = useGroups().data ?? [];
  return (
    <>
      <PageHead title="Bulk jobs" hint="They run on the server, and go on when this page is closed." />
      <div class="card">
        <Loaded query={jobs}>
          {(rows) => (
            <Table
              rows={rows}
              idOf={({ id }) => id}
              empty={
                <Empty icon="jobs" title="No bulk jobs yet">
                  Replay, archive, restore or delete <a href={link("failures")}>failures</a> to start one.
                </Empty>
              }
              columns={[
                {
                  title: "Job",
                  class: "fill",
                  cell: (job) => (
                    <>
                      <a href={link("jobs", job.id)}>{titleOf(job)}</a>
                      <small class="cut">{describeFilter(job.filter, groups)}</small>
                    </>
                  ),
                },
                { title: "State", cell: ({ state }) => <StateBadge state={state} /> },
                { title: "Progress", class: "share wide-only", cell: (job) => <JobBar job={job} /> },
                { title: "Passed", class: "number", cell: ({ succeeded }) => count(succeeded) },
                { title: "Failed", class: "number wide-only", cell: ({ failed }) => count(failed) },
                { title: "By", class: "wide-only", cell: ({ by }) => <span class="cut limited">{by}</span> },
                { title: "Started", class: "number wide-only", cell: ({ createdAt }) => <Time at={createdAt} /> },
              ]}
            />
          )}
        </Loaded>
      </div>
    </>
  );
}

export function JobPage({ id }: { id: string }): VNode {
  const [job, setJob] = useState<Job>();
  const groups = useGroups().data ?? [];
  return (
    <>
      <PageHead
        back={{ href: link("jobs"), title: "Bulk jobs" }}
        title={job ? titleOf(job) : "Bulk job"}
        hint={job && describeFilter(job.filter, groups)}
      />
      <div class="with-aside">
        <div class="card padded stack">
          <JobProgress id={id} onUpdate={setJob} />
        </div>
        {job && (
          <Card title="Details">
            <div class="padded">
              <Facts
                facts={Object.entries({
                  By: job.by,
                  Started: <Time at={job.createdAt} />,
                  Took: job.finishedAt !== undefined && span(job.finishedAt - job.createdAt),
                  Rate:
                    job.action === "replay" &&
                    !job.dryRun &&
                    job.rate !== undefined &&
                    (job.rate === 0 ? "no limit" : `${job.rate} a second`),
                  Limit: job.limit !== undefined && `the oldest ${count(job.limit)}`,
                  Reason: job.auditReason,
                  Patch: job.patch && <code>{job.patch}</code>,
                  "Job id": <code>{id}</code>,
                })}
              />
            </div>
          </Card>
        )}
      </div>
    </>
  );
}
