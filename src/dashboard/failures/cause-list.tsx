import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import type { Filter } from "../../failures/filter.ts";
import type { RankedGroup } from "../../failures/urgency.ts";
import { useGroups } from "../api/groups.tsx";
import { CauseLocation } from "../causes/cause-location.tsx";
import { CODE_TITLES, countIn, describeCause, isUnresolved } from "../causes/groups.ts";
import { Trend } from "../causes/trend.tsx";
import { Values } from "../causes/values.tsx";
import { count, percent } from "../format.ts";
import { BulkButtons } from "../jobs/bulk-buttons.tsx";
import { link } from "../router.ts";
import { Bar } from "../ui/bar.tsx";
import { useHeldOrder, useIsAimedAt } from "../ui/held.ts";
import { Time } from "../ui/time.tsx";

const NONE: RankedGroup["counts"] = { failed: 0, retrying: 0, parked: 0, waiting: 0, archived: 0, resolved: 0 };

interface CauseListProps {
  groups: readonly RankedGroup[];
  filter: Filter;
  /** What the shares are shares of. */
  total: number;
}

/** Live data moves no row while someone aims at one, or a click could replay the wrong cause. */
export function CauseList(props: CauseListProps): VNode {
  return <Rows key={JSON.stringify(props.filter)} {...props} />;
}

function Rows({ groups, filter, total }: CauseListProps): VNode {
  const list = useRef<HTMLUListElement>(null);
  const isHeld = useIsAimedAt(list);
  const all = new Map(useGroups().data?.map((group) => [group.id, group]));
  const latest = (group: RankedGroup): RankedGroup =>
    all.get(group.id) ?? { ...group, counts: NONE, values: [], isGrowing: false };
  return (
    <ul ref={list} class="causes">
      {useHeldOrder(groups, isHeld, ({ id }) => id, latest).map((group) => (
        <Row key={group.id} group={group} filter={filter} total={total} isHeld={isHeld} />
      ))}
    </ul>
  );
}

function Row({
  group,
  filter,
  total,
  isHeld,
}: Omit<CauseListProps, "groups"> & { group: RankedGroup; isHeld: boolean }): VNode {
  const { state } = filter;
  const amount = countIn(group, state);
  const { failed, parked, retrying, waiting } = group.counts;
  const tone = state === "resolved" ? "good" : state === "archived" ? "plain" : failed > 0 ? "bad" : "warn";
  const others = Object.entries({ parked, retrying, waiting }).filter(([, each]) => !state && each > 0);
  // A group's values, error, trend and times are those of its unresolved failures.
  const isOpen = isUnresolved(state);
  // The buttons act on the whole cause, which is then more than the page lists.
  const isNarrowed = Boolean(filter.value ?? filter.since ?? filter.until);
  // Another sentence may need another number of lines.
  const sentence = useRef(group.message);
  if (!isHeld) sentence.current = group.message;
  return (
    <li data-row="">
      <div class="amount">
        <strong>{count(amount)}</strong>
        <Bar label={`${percent(amount, total)} of all`} parts={[[tone, amount]]} whole={total} />
        <small>{percent(amount, total)}</small>
      </div>
      <div class="what">
        <div class="row">
          <a href={link("failures", undefined, { group: group.id, state })}>{CODE_TITLES[group.code]}</a>
          {isOpen && group.isGrowing && <span class="badge dotted bad">Growing</span>}
          <code class="badge plain">{group.code}</code>
          {others.map(([name, each]) => (
            <span key={name} class="badge warn">
              {each === amount ? name : `${count(each)} ${name}`}
            </span>
          ))}
        </div>
        <CauseLocation cause={group} />
        {isOpen && sentence.current && (
          <p class={filter.group ? "sentence" : "sentence brief"} title={sentence.current}>
            {sentence.current}
          </p>
        )}
        {isOpen && <Values group={group} filter={filter} isHeld={isHeld} />}
      </div>
      {isOpen && <Trend group={group} />}
      {(isOpen || countIn(group) === 0) && (
        <small class="when">
          <span>
            Last seen <Time at={group.lastSeenAt} />
          </span>
          <span>
            First seen <Time at={group.firstSeenAt} />
          </span>
          {isOpen && group.release && (
            <span title={`It began while release ${group.release} was active`}>
              under release <code>{group.release.slice(0, 8)}</code>
            </span>
          )}
        </small>
      )}
      <div class="row actions">
        {!isNarrowed && (state ? amount : failed + parked) > 0 && (
          <BulkButtons filter={{ group: group.id, state }} subject={describeCause(group)} isSmall />
        )}
      </div>
    </li>
  );
}
