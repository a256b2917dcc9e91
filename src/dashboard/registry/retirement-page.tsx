import type { VNode } from "preact";
import { useGroups } from "../api/groups.tsx";
import { useQuery } from "../api/use-query.ts";
import { count, counted, DAY_MS, tag } from "../format.ts";
import { link, type PageLocation } from "../router.ts";
import { StateBadge, type Tone } from "../ui/badge.tsx";
import { Choices } from "../ui/choices.tsx";
import { PageHead } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { type OldVersion, oldVersions } from "./retirement.ts";

const QUIET_SPANS = [
  ["1", "1 day"],
  ["7", "7 days"],
  ["30", "30 days"],
  ["90", "90 days"],
] as const;

const VERDICTS: Record<OldVersion["verdict"], [Tone, string]> = {
  inUse: ["bad", "No: still sent"],
  hasFailures: ["warn", "Not yet: failures need it"],
  quiet: ["good", "Yes: gone quiet"],
  neverSeen: ["plain", "No traffic on record"],
};

export function RetirementPage({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const [days] = QUIET_SPANS.find(([value]) => value === pageLocation.params.days) ?? QUIET_SPANS[1];
  const registry = useQuery("registry", {}, 5000);
  const traffic = useQuery("traffic", {}, 5000);
  const groups = useGroups();
  const quietSince = Date.now() - Number(days) * DAY_MS;
  const data =
    registry.data &&
    traffic.data &&
    groups.data &&
    oldVersions(registry.data.types, traffic.data, groups.data, quietSince);
  return (
    <>
      <PageHead
        title="Retirement"
        hint="An old version can go once no producer sends it and no failure needs it."
        actions={
          <>
            <span class="muted">Quiet for</span>
            <Choices label="Quiet for" pageLocation={pageLocation} param="days" current={days} choices={QUIET_SPANS} />
          </>
        }
      />
      <div class="card">
        <Loaded query={{ data, error: registry.error ?? traffic.error ?? groups.error }}>
          {(rows) => (
            <Table
              rows={rows}
              idOf={tag}
              columns={COLUMNS}
              empty={
                <Empty icon="retirement" title="Nothing to retire">
                  No type has more than one version.
                </Empty>
              }
            />
          )}
        </Loaded>
      </div>
      <small>
        This counts what producers send. Before you retire a version, check too that no destination is pinned to it.
      </small>
    </>
  );
}

const COLUMNS = [
  {
    title: "Version",
    class: "wraps",
    cell: (old: OldVersion) => (
      <div class="stack tight">
        <div class="row">
          <a href={link("registry", old.type)}>{tag(old)}</a>
          {old.status !== "current" && <StateBadge state={old.status} />}
        </div>
        <div class="narrow-only">
          <Producers {...old} />
        </div>
      </div>
    ),
  },
  {
    title: "Can it go?",
    cell: ({ verdict, unresolved, type }: OldVersion) => (
      <>
        <span class={`badge dotted ${VERDICTS[verdict][0]}`}>{VERDICTS[verdict][1]}</span>
        {unresolved > 0 && (
          <small class="cut">
            <a href={link("failures", undefined, { type })}>{counted(unresolved, "unresolved failure")}</a>
          </small>
        )}
      </>
    ),
  },
  { title: "Producers", class: "wraps wide-only", cell: (old: OldVersion) => <Producers {...old} /> },
  { title: "Messages", class: "number wide-only", cell: ({ usage }: OldVersion) => count(usage?.count ?? 0) },
  {
    title: "Last seen",
    class: "number wide-only",
    cell: ({ usage }: OldVersion) => (usage ? <Time at={usage.lastSeenAt} /> : "never"),
  },
];

function Producers({ usage }: OldVersion): VNode {
  return (
    <ul>
      {usage?.producers.map(({ producer, count: sent, lastSeenAt }) => (
        <li key={producer}>
          {producer || <em>unnamed</em>}{" "}
          <small>
            {count(sent)} sent, <Time at={lastSeenAt} />
          </small>
        </li>
      ))}
    </ul>
  );
}
