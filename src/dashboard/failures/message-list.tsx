import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import type { Filter } from "../../failures/filter.ts";
import type { OutputOf } from "../../ops/contract.ts";
import { useIsOperator } from "../api/session.ts";
import { count, counted, tag } from "../format.ts";
import { BulkButtons } from "../jobs/bulk-buttons.tsx";
import { link } from "../router.ts";
import { StateBadge } from "../ui/badge.tsx";
import { Card } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { keepPlace, keptPlace, returnTo } from "./list-place.ts";
import { fixedFilter, useFailurePages } from "./use-failure-pages.ts";

type Row = OutputOf<"failures">["failures"][number];

interface MessageListProps {
  filter: Filter;
  subject: string;
  /** How many fit the filter by now, its search, value and times aside. */
  live: number;
}

export function MessageList({ filter, subject, live }: MessageListProps): VNode {
  const [place] = useState(keptPlace);
  const { listing, error, isLoading, more, stop, reload } = useFailurePages(filter, place);
  const isOperator = useIsOperator();
  const [ticks, setTicks] = useState<readonly string[]>(place?.ticks ?? []);
  const rows = listing?.failures ?? [];
  const ticked = rows.map(({ id }) => id).filter((id) => ticks.includes(id));
  const isStale = listing !== undefined && listing.total !== live;
  useEffect(() => {
    if (isStale && (listing.total === 0 || live === 0)) reload();
  }, [live]);
  // After the shell has scrolled the new page to its top.
  useLayoutEffect(() => void (place && requestAnimationFrame(() => returnTo(place))), []);

  const messageColumn = {
    title: "Message",
    class: "fill",
    cell: (row: Row) => (
      <MessageCell row={row} onOpen={(top) => listing && keepPlace({ listing, ticks, openedId: row.id, top })} />
    ),
  };
  const tickColumn = {
    class: "tick",
    title: (
      <input
        type="checkbox"
        aria-label="Tick all shown"
        checked={ticked.length === rows.length}
        indeterminate={ticked.length > 0 && ticked.length < rows.length}
        onChange={() => setTicks(ticked.length > 0 ? [] : rows.map(({ id }) => id))}
      />
    ),
    cell: ({ id, messageId }: Row) => (
      <input
        type="checkbox"
        data-key="x"
        aria-label={`Tick ${messageId ?? id}`}
        checked={ticked.includes(id)}
        onChange={() => setTicks((last) => (last.includes(id) ? last.filter((each) => each !== id) : [...last, id]))}
      />
    ),
  };
  const isSifted = Boolean(filter.search ?? filter.value ?? filter.since ?? filter.until);
  const bulk =
    ticked.length > 0
      ? {
          filter: { ids: ticked, state: filter.state },
          subject: counted(ticked.length, "ticked message"),
          scope: `${count(ticked.length)} ticked`,
        }
      : { filter: fixedFilter(filter, listing), subject, scope: isSifted ? "all matches" : "all" };

  return (
    <Card
      title="Messages"
      hint={listing && progressOf(listing, filter)}
      actions={
        <>
          {(isStale || error) && (
            <button type="button" class="small" title={`${count(live)} by now`} onClick={reload}>
              {error ? "Try again" : "Refresh"}
            </button>
          )}
          {rows.length > 0 && <BulkButtons {...bulk} isSmall />}
        </>
      }
    >
      <Loaded query={{ data: listing, error }}>
        {({ cursor }) => (
          <>
            <Table
              rows={rows}
              idOf={({ id }) => id}
              columns={isOperator ? [tickColumn, messageColumn, ...COLUMNS] : [messageColumn, ...COLUMNS]}
              empty={<Empty icon="search" title={cursor ? "Nothing found so far" : "No failure fits these filters"} />}
            />
            {cursor !== undefined && (
              <footer>
                <button type="button" class="small" onClick={isLoading ? stop : more}>
                  {isLoading ? "Stop looking" : "Show more"}
                </button>
              </footer>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}

function progressOf({ failures, examined, total, cursor }: OutputOf<"failures">, filter: Filter): string {
  const found = `${count(failures.length)} found${cursor === undefined ? "" : " so far"}`;
  if (filter.since ?? filter.until) return `${found} in this period`;
  if (!(filter.search ?? filter.value)) return `${count(failures.length)} of ${count(total)}, newest first`;
  // A hit from the index takes no scan.
  return examined === 0 ? found : `${found} in ${count(Math.min(examined, total))} of ${count(total)} searched`;
}

function MessageCell({ row, onOpen }: { row: Row; onOpen(top: number): void }): VNode {
  const { id, messageId, fault, preview, match } = row;
  return (
    <>
      <span class="cut">
        <a
          href={link("failures", id)}
          onClick={({ currentTarget }) => onOpen(currentTarget.getBoundingClientRect().top)}
        >
          {messageId ?? id}
        </a>{" "}
        <span class="after" title={fault.message}>
          {fault.message}
        </span>
      </span>
      <code class="cut muted">
        {match && (
          <span class="match">
            {match.field && `${match.field}: `}
            <span class="wide-only">{match.before}</span>
            <mark>{match.text}</mark>
            {match.after}
          </span>
        )}
        {(!match || match.field || match.isWhole) && preview}
      </code>
    </>
  );
}

const COLUMNS = [
  { title: "Type", class: "wide-only", cell: ({ fault }: Row) => <span class="cut limited">{tag(fault)}</span> },
  { title: "State", cell: ({ state }: Row) => <StateBadge state={state} /> },
  { title: "Failed", class: "number wide-only", cell: ({ lastFailedAt }: Row) => <Time at={lastFailedAt} /> },
];
