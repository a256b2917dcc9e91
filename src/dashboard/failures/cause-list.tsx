import type { VNode } from "preact";
import type { Filter } from "../../failures/filter.ts";
import type { FailureGroup } from "../../io/stores/failure.ts";
import { CauseLocation } from "../causes/cause-location.tsx";
import { CODE_TITLES, countIn, describeCause } from "../causes/groups.ts";
import { count, percent } from "../format.ts";
import { BulkButtons } from "../jobs/bulk-buttons.tsx";
import { link } from "../router.ts";
import { Bar } from "../ui/bar.tsx";
import { Time } from "../ui/time.tsx";

interface CauseListProps {
  groups: readonly FailureGroup[];
  filter: Filter;
  /** What the shares are shares of. */
  total: number;
}

export function CauseList({ groups, filter: { state, group: chosen }, total }: CauseListProps): VNode {
  return (
    <ul class="causes">
      {groups.map((group) => {
        const amount = countIn(group, state);
        const { failed, parked, retrying, waiting } = group.counts;
        const tone = state === "resolved" ? "good" : state === "archived" ? "plain" : failed > 0 ? "bad" : "warn";
        const others = Object.entries({ parked, retrying, waiting }).filter(([, each]) => !state && each > 0);
        return (
          <li key={group.id} data-row="">
            <div class="amount">
              <strong>{count(amount)}</strong>
              <Bar label={`${percent(amount, total)} of all`} parts={[[tone, amount]]} whole={total} />
              <small>{percent(amount, total)}</small>
            </div>
            <div class="what">
              <div class="row">
                <a href={link("failures", undefined, { group: group.id, state })}>{CODE_TITLES[group.code]}</a>
                <code class="badge plain">{group.code}</code>
                {others.map(([name, each]) => (
                  <span key={name} class="badge warn">
                    {each === amount ? name : `${count(each)} ${name}`}
                  </span>
                ))}
              </div>
              <CauseLocation cause={group} />
              <Values values={group.values} limit={chosen ? 20 : 3} />
            </div>
            <small class="when">
              <span>
                Last seen <Time at={group.lastSeenAt} />
              </span>
              <span>
                First seen <Time at={group.firstSeenAt} />
              </span>
            </small>
            <div class="row actions">
              {(state !== undefined || failed + parked > 0) && (
                <BulkButtons filter={{ group: group.id, state }} subject={describeCause(group)} isSmall />
              )}
            </div>
          </li>
        );
      })}
    </ul>
  );
}

function Values({ values, limit }: { values: FailureGroup["values"]; limit: number }): VNode | undefined {
  if (values.length === 0) return undefined;
  return (
    <div class="row values">
      <small title="Counted since the cause first appeared, with the failures that are resolved by now">
        Found so far
      </small>
      {values.slice(0, limit).map(({ value, count: times }) => (
        <span key={value} class="chip" title={value}>
          <code class="cut">{value}</code>
          <small>×{count(times)}</small>
        </span>
      ))}
      {values.length > limit && <small>and others</small>}
    </div>
  );
}
