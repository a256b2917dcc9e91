import type { VNode } from "preact";
import { useQuery } from "../api/use-query.ts";
import { count, percent, sum, tag } from "../format.ts";
import { usageByVersion } from "../registry/usage.ts";
import { link } from "../router.ts";
import { Bar } from "../ui/bar.tsx";
import { Capped } from "../ui/capped.tsx";
import { Card } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";

export function TrafficCard(): VNode {
  const traffic = useQuery("traffic", {}, 5000);
  const total = sum(traffic.data?.map((each) => each.count) ?? []);
  return (
    <Card title="Traffic" hint="by the version sent">
      <Loaded query={traffic}>
        {(data) => (
          <Capped items={[...usageByVersion(data).values()].sort((a, b) => b.count - a.count)} limit={6}>
            {(shown) => (
              <Table
                rows={shown}
                empty={<Empty icon="overview" title="No messages yet" />}
                columns={[
                  {
                    title: "Type",
                    class: "fill",
                    cell: (usage) => (
                      <a class="cut" href={link("registry", usage.type)}>
                        {tag(usage)}
                      </a>
                    ),
                  },
                  {
                    title: "Share",
                    class: "share wide-only",
                    cell: (usage) => (
                      <Bar label={percent(usage.count, total)} parts={[["info", usage.count]]} whole={total} />
                    ),
                  },
                  { title: "Messages", class: "number", cell: (usage) => count(usage.count) },
                  { title: "Last seen", class: "number", cell: (usage) => <Time at={usage.lastSeenAt} /> },
                ]}
              />
            )}
          </Capped>
        )}
      </Loaded>
    </Card>
  );
}
