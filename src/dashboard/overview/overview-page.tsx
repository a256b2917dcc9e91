import type { VNode } from "preact";
import type { OutputOf } from "../../ops/contract.ts";
import { useGroups } from "../api/groups.tsx";
import { useSession } from "../api/session.ts";
import { LIVE_MS, useQuery } from "../api/use-query.ts";
import { countIn, groupsWithin, shownAtFirst } from "../causes/groups.ts";
import { CauseList } from "../failures/cause-list.tsx";
import { brief, count, counted, latency, sum } from "../format.ts";
import { link, type PageLocation } from "../router.ts";
import { Choices } from "../ui/choices.tsx";
import { Card, Figure, PageHead } from "../ui/layout.tsx";
import { Loaded, Note } from "../ui/states.tsx";
import { Chart } from "./chart.tsx";
import { Queues, queuesOf, Workers } from "./fleet.tsx";
import { PauseButton, usePauseStatus } from "./pause.tsx";
import { TrafficCard } from "./traffic.tsx";
import { NotificationsCard, StoreCard } from "./upkeep.tsx";

type Overview = OutputOf<"overview">;

const SPANS = [
  ["5", "5 min"],
  ["15", "15 min"],
  ["60", "1 hour"],
] as const;

export function OverviewPage({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const [minutes, spanTitle] = SPANS.find(([value]) => value === pageLocation.params.minutes) ?? SPANS[1];
  const overview = useQuery("overview", { minutes }, LIVE_MS);
  const groups = useGroups();
  const { withheld } = useSession();
  const pauseStatus = usePauseStatus();
  const causes = groups.data && groupsWithin(groups.data, {});
  const unresolved = sum(causes?.map((group) => countIn(group)) ?? []);
  return (
    <>
      <PageHead
        title="Overview"
        actions={
          <>
            {!withheld && pauseStatus && !pauseStatus.pause && <PauseButton action="pause" />}
            <Choices label="Time span" pageLocation={pageLocation} param="minutes" current={minutes} choices={SPANS} />
          </>
        }
      />
      <Loaded query={overview}>
        {(data) => (
          <>
            <Alarms workers={data.workers} />
            <div class="card figures">
              <Figure
                label="Delivered"
                value={count(sum(data.points.map((point) => point.delivered)))}
                hint={`in the last ${spanTitle}`}
              />
              <Figure
                label="Unresolved failures"
                value={causes ? count(unresolved) : "–"}
                hint={causes && `from ${counted(causes.length, "cause")}`}
                tone={unresolved > 0 ? "bad" : undefined}
              />
              <Backlog workers={data.workers} />
              <Figure
                label="Workers alive"
                value={count(data.workers.length)}
                hint={`${counted(sum(data.workers.map((worker) => worker.inFlight)), "message")} in flight`}
              />
            </div>
            <Charts {...data} />
            {causes && causes.length > 0 && (
              <Card title="Top causes" actions={<a href={link("failures")}>All failures →</a>}>
                <CauseList groups={causes.slice(0, shownAtFirst(causes, 3))} filter={{}} total={unresolved} />
              </Card>
            )}
            <div class="halves">
              <TrafficCard />
              <Queues workers={data.workers} />
            </div>
            <Workers workers={data.workers} />
            {!withheld && (
              <div class="halves">
                <StoreCard />
                <NotificationsCard />
              </div>
            )}
          </>
        )}
      </Loaded>
    </>
  );
}

function Alarms({ workers }: Pick<Overview, "workers">): VNode {
  const down = queuesOf(workers).filter(({ available }) => !available);
  const problems = [...new Set(workers.flatMap((worker) => worker.problems))];
  return (
    <>
      {workers.length === 0 && (
        <Note tone="warn" title="No worker is running">
          Messages wait at their source until one starts.
        </Note>
      )}
      {down.map(({ role, address }) => (
        <Note key={role + address} tone="bad" title={`A ${role} cannot be reached`}>
          <code>{address}</code>
        </Note>
      ))}
      {problems.map((problem) => (
        <Note key={problem} tone="warn" title="A worker cannot load a registry">
          <span class="lines">{problem}</span>
        </Note>
      ))}
    </>
  );
}

function Backlog({ workers }: Pick<Overview, "workers">): VNode {
  const depths = queuesOf(workers).flatMap(({ role, depth }) => (role === "source" ? (depth ?? []) : []));
  const isKnown = depths.length > 0;
  return (
    <Figure
      label="Backlog"
      value={isKnown ? count(sum(depths)) : "–"}
      hint={isKnown ? "waiting at the source" : "no source reports its depth"}
    />
  );
}

function Charts({ points, pointSeconds }: Overview): VNode {
  const times = points.map(({ at }) => at);
  const perSecond = (value: number): string => `${brief(value)}/s`;
  const rates = (key: "delivered" | "failed"): number[] => points.map((point) => point[key] / pointSeconds);
  const latencies = [
    { name: "p99", tone: "warn", values: points.map(({ p99Ms }) => p99Ms) },
    { name: "Median", tone: "info", values: points.map(({ p50Ms }) => p50Ms) },
  ];
  return (
    <div class="thirds">
      <Card title="Throughput">
        <Chart
          times={times}
          format={perSecond}
          series={[{ name: "Delivered", tone: "info", values: rates("delivered") }]}
        />
      </Card>
      <Card title="Failure rate">
        <Chart times={times} format={perSecond} series={[{ name: "Failed", tone: "bad", values: rates("failed") }]} />
      </Card>
      <Card title="Latency" hint="receipt to last confirm">
        <Chart times={times} format={latency} series={latencies} />
      </Card>
    </div>
  );
}
