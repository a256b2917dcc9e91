import type { VNode } from "preact";
import type { AuditEntry, ReleaseInfo, Rollout, RolloutStatus } from "../../rollouts/shapes.ts";
import { useSession } from "../api/session.ts";
import { LIVE_MS, useQuery } from "../api/use-query.ts";
import { capital } from "../format.ts";
import { link, type PageLocation } from "../router.ts";
import { StateBadge } from "../ui/badge.tsx";
import { Capped } from "../ui/capped.tsx";
import { Card, PageHead } from "../ui/layout.tsx";
import { Empty, Loaded, Note } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { type Happened, Timeline } from "../ui/timeline.tsx";
import { Controls } from "./controls.tsx";
import { isUnderWay } from "./outcomes.ts";
import { Releases } from "./releases.tsx";
import { ReportView } from "./report.tsx";
import { Stages } from "./stages.tsx";
import { StoredFailures } from "./stored-failures.tsx";

export function RolloutsPage({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const status = useQuery("rollout", { id: pageLocation.id }, ({ rollout }) => (isUnderWay(rollout) ? 1000 : LIVE_MS));
  const releases = useQuery("releases", {}, LIVE_MS);
  const rollouts = useQuery("rollouts", {}, LIVE_MS).data ?? [];
  const audit = useQuery("audit", {}, LIVE_MS).data ?? [];
  const isManaged = useSession().releases === "managed";
  const active = status.data?.active;
  return (
    <>
      <PageHead
        title="Rollouts"
        back={pageLocation.id ? { href: link("rollouts"), title: "Latest rollout" } : undefined}
        hint={
          active && (
            <>
              The active release is <code>{active}</code>
            </>
          )
        }
      />
      {!isManaged && (
        <Note tone="info" title="This fleet runs its registry folder">
          To roll changes out in stages, set <code>releases: managed</code> in the worker config.
        </Note>
      )}
      <Loaded query={status}>
        {(data) => (
          <>
            {data.problems.length > 0 && (
              <Note tone="warn" title="Not every worker can run the releases as they were pushed">
                <span class="lines">{data.problems.join("\n")}</span>
              </Note>
            )}
            {data.rollout ? (
              <Current
                status={data}
                rollout={data.rollout}
                release={releases.data?.find(({ id }) => id === data.rollout?.candidate)}
                isLatest={!pageLocation.id || pageLocation.id === rollouts[0]?.id}
              />
            ) : (
              <div class="card">
                <Empty icon="rollouts" title="No rollout yet">
                  A rollout tries a release beside the active one on live traffic, then gives it a growing share. It
                  rolls back by itself if messages start to fail.
                </Empty>
              </div>
            )}
            <div class={audit.length > 0 ? "with-aside" : undefined}>
              <div class="stack">
                <Releases
                  releases={releases}
                  active={data.active}
                  running={[data.rollout, ...rollouts.filter(({ id }) => id !== data.rollout?.id)].find(isUnderWay)}
                />
                {rollouts.length > 1 && <Past rollouts={rollouts} />}
              </div>
              {audit.length > 0 && (
                <Card title="Audit trail">
                  <Timeline entries={audit.map(happened)} />
                </Card>
              )}
            </div>
          </>
        )}
      </Loaded>
    </>
  );
}

function happened({ at, by, action, release, reason }: AuditEntry): Happened {
  const title = (
    <>
      {capital(action.replace("-", " "))} <code>{release}</code>
    </>
  );
  return { at, by, title, detail: reason };
}

interface CurrentProps {
  status: RolloutStatus;
  rollout: Rollout;
  release?: ReleaseInfo;
  isLatest: boolean;
}

const STATE_TONES = { paused: "warn", completed: "good", "rolled-back": "bad" } as const;

function Current({
  status: { report, waitingFor, active, storedFailures },
  rollout,
  release,
  isLatest,
}: CurrentProps): VNode {
  const { state, candidate, previous, events } = rollout;
  const last = events.at(-1);
  return (
    <>
      <section class="card padded stack" aria-label="Rollout">
        <div class="page-head">
          <div>
            <h2 class="large">
              <code>{previous}</code> → <code>{candidate}</code> <StateBadge state={state} />
            </h2>
            {release?.note && <p class="muted">{release.note}</p>}
          </div>
          {isLatest && <Controls key={rollout.id} rollout={rollout} active={active} />}
        </div>
        {last && state !== "shadow" && state !== "canary" && (
          <Note
            tone={STATE_TONES[state]}
            title={
              <>
                {capital(state.replace("-", " "))} by {last.by === "gate" ? "a gate" : last.by}, <Time at={last.at} />
              </>
            }
          >
            {last.reason}
          </Note>
        )}
        <Stages rollout={rollout} report={report ?? { stages: [], types: [] }} />
        {isUnderWay(rollout) && waitingFor.length > 0 && (
          <div>
            <h3>Waiting for</h3>
            <ul class="bullets">
              {waitingFor.map((each) => (
                <li key={each}>{each}</li>
              ))}
            </ul>
          </div>
        )}
      </section>
      {report && <ReportView report={report} approved={rollout.approved} />}
      <StoredFailures release={candidate} job={storedFailures} canRun={isUnderWay(rollout)} />
    </>
  );
}

function Past({ rollouts }: { rollouts: Rollout[] }): VNode {
  return (
    <Card title="All rollouts">
      <Capped items={rollouts} limit={6}>
        {(shown) => (
          <Table
            rows={shown}
            idOf={({ id }) => id}
            columns={[
              {
                title: "Candidate",
                cell: ({ id, candidate }) => (
                  <a href={link("rollouts", id)}>
                    <code>{candidate}</code>
                  </a>
                ),
              },
              { title: "State", cell: ({ state }) => <StateBadge state={state} /> },
              { title: "Started", class: "number", cell: ({ events: [first] }) => first && <Time at={first.at} /> },
            ]}
          />
        )}
      </Capped>
    </Card>
  );
}
