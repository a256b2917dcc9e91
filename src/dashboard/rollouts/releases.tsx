import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ReleaseInfo, Rollout } from "../../rollouts/shapes.ts";
import { useIsOperator } from "../api/session.ts";
import type { Query } from "../api/use-query.ts";
import { counted } from "../format.ts";
import { Capped } from "../ui/capped.tsx";
import { Card } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { StartDialog } from "./start-dialog.tsx";

interface ReleasesProps {
  releases: Query<ReleaseInfo[]>;
  active: string | null;
  running?: Rollout;
}

export function Releases({ releases, active, running }: ReleasesProps): VNode {
  const [chosen, setChosen] = useState<ReleaseInfo>();
  const canStart = useIsOperator() && !running;

  function state(release: ReleaseInfo): VNode | false {
    if (release.id === active) return <span class="badge dotted good">Active</span>;
    if (release.id === running?.candidate) return <span class="badge dotted info">Candidate</span>;
    return (
      canStart && (
        <button type="button" class="small accented" onClick={() => setChosen(release)}>
          Roll out…
        </button>
      )
    );
  }

  const columns = [
    {
      title: "Release",
      class: "fill",
      cell: ({ id, note, types, by }: ReleaseInfo) => (
        <>
          <span class="cut" title={note}>
            <code>{id}</code> <span class="after">{note}</span>
          </span>
          <small class="cut">
            {counted(types, "type")}, pushed by {by}
          </small>
        </>
      ),
    },
    { title: "Pushed", class: "wide-only", cell: ({ pushedAt }: ReleaseInfo) => <Time at={pushedAt} /> },
    { title: "State", class: "number", cell: state },
  ];
  const empty = (
    <Empty icon="registry" title="No releases yet">
      Push one with <code>upcaster release push DIR --config FILE</code>.
    </Empty>
  );
  return (
    <Card title="Releases">
      <Loaded query={releases}>
        {(all) => (
          <Capped items={all} limit={6}>
            {(shown) => <Table rows={shown} columns={columns} empty={empty} />}
          </Capped>
        )}
      </Loaded>
      {chosen && <StartDialog release={chosen} onClose={() => setChosen(undefined)} />}
    </Card>
  );
}
