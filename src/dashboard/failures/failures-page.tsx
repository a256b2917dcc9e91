import type { VNode } from "preact";
import type { Filter } from "../../failures/filter.ts";
import type { RankedGroup } from "../../failures/urgency.ts";
import type { FailureState } from "../../io/stores/failure.ts";
import { useGroups } from "../api/groups.tsx";
import { useIsOperator } from "../api/session.ts";
import { countIn, describeFilter, groupsWithin, isRecent, STATE_MEANINGS, shownAtFirst } from "../causes/groups.ts";
import { capital, count, counted, sum } from "../format.ts";
import { linkWith, type PageLocation } from "../router.ts";
import { Capped } from "../ui/capped.tsx";
import { Card, PageHead } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { CauseList } from "./cause-list.tsx";
import { Filters } from "./filters.tsx";
import { MessageList } from "./message-list.tsx";
import { OtherSources } from "./other-sources.tsx";
import { Transfer } from "./transfer.tsx";

const STATES = Object.keys(STATE_MEANINGS) as FailureState[];

function totalWithin(groups: readonly RankedGroup[], filter: Filter): number {
  return sum(groupsWithin(groups, filter).map((group) => countIn(group, filter.state)));
}

export function FailuresPage({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const { group, code, type, search, value, since, until } = pageLocation.params;
  const isOperator = useIsOperator();
  const unmasked = (isOperator && search !== undefined && pageLocation.params.unmasked === "true") || undefined;
  const state = STATES.find((each) => each === pageLocation.params.state);
  // The server names a code that it does not know.
  const filter: Filter = { group, code: code as Filter["code"], type, state, search, unmasked, value, since, until };
  // Groups do not count by these.
  const isCounted = !(search ?? value ?? since ?? until);
  const groups = useGroups();
  return (
    <>
      <PageHead title="Failures" actions={isOperator && <Transfer filter={filter} />} />
      <OtherSources />
      <Loaded query={groups}>
        {(all) => (
          <>
            <nav class="tabs" aria-label="State">
              {[undefined, ...STATES].map((each) => (
                <a
                  key={each ?? ""}
                  href={linkWith(pageLocation, { state: each })}
                  aria-current={each === state}
                  title={each && STATE_MEANINGS[each]}
                >
                  {capital(each ?? (search ? "all states" : "unresolved"))}{" "}
                  {isCounted && <small>{count(totalWithin(all, { ...filter, state: each }))}</small>}
                </a>
              ))}
            </nav>
            <Filters pageLocation={pageLocation} groups={all} />
            <Results pageLocation={pageLocation} filter={filter} all={all} />
          </>
        )}
      </Loaded>
    </>
  );
}

function Results({
  pageLocation,
  filter,
  all,
}: {
  pageLocation: PageLocation;
  filter: Filter;
  all: RankedGroup[];
}): VNode {
  const { state, group, code, type, search, value, since, until } = filter;
  const causes = groupsWithin(all, filter);
  const states = search && !state ? STATES : [state];
  const total = sum(states.map((each) => totalWithin(all, { ...filter, state: each })));
  const isNarrowed = Boolean(group ?? code ?? type ?? search ?? value ?? since ?? until);
  if (total === 0 && !isNarrowed) {
    return (
      <div class="card">
        <Empty icon="good" title={`No ${state ?? "unresolved"} failures`}>
          {!state && "A message that cannot be delivered is kept here, with its original bytes."}
        </Empty>
      </div>
    );
  }
  return (
    <>
      {causes.length > 0 && !search && (group || !(since ?? until)) && (
        <Card
          title={group ? "Cause" : "Causes"}
          hint={!group && `${counted(total, "failure")} from ${counted(causes.length, "cause")}`}
          actions={group && <a href={linkWith(pageLocation, { group: undefined, value: undefined })}>← All causes</a>}
        >
          <Capped items={causes} limit={shownAtFirst(causes, 5)} keeps={isRecent}>
            {(shown) => <CauseList groups={shown} filter={filter} total={totalWithin(all, { state })} />}
          </Capped>
        </Card>
      )}
      <MessageList key={JSON.stringify(filter)} filter={filter} subject={describeFilter(filter, all)} live={total} />
    </>
  );
}
