import type { VNode } from "preact";
import { MASKED } from "../../core/masking/secrets.ts";
import type { Filter } from "../../failures/filter.ts";
import type { FailureGroup } from "../../io/stores/failure.ts";
import { count } from "../format.ts";
import { link } from "../router.ts";
import { useHeldOrder } from "../ui/held.ts";

type Tally = FailureGroup["values"][number];

/** A cause's most frequent offending values. Each narrows the messages to those with it, or widens them again. */
export function Values({
  group,
  filter,
  isHeld,
}: {
  group: FailureGroup;
  filter: Filter;
  isHeld: boolean;
}): VNode | undefined {
  const latest = ({ value }: Tally): Tally => group.values.find((each) => each.value === value) ?? { value, count: 0 };
  const limit = filter.group ? group.values.length : 3;
  const shown = useHeldOrder(group.values, isHeld, ({ value }) => value, latest).slice(0, limit);
  if (shown.length === 0) return undefined;
  return (
    <div class="row values">
      <small>Found</small>
      {shown.map(({ value, count: times }) => {
        const isChosen = value === filter.value;
        const content = (
          <>
            <code class="cut">{value}</code>
            <small>×{count(times)}</small>
          </>
        );
        return value === MASKED ? (
          <span key={value} class="chip">
            {content}
          </span>
        ) : (
          <a
            key={value}
            class="chip"
            href={link("failures", undefined, { ...filter, group: group.id, value: isChosen ? undefined : value })}
            aria-current={isChosen}
            title={isChosen ? "Show every value" : `Show only ${value}`}
          >
            {content}
          </a>
        );
      })}
      {group.values.length > limit && <small>and others</small>}
    </div>
  );
}
