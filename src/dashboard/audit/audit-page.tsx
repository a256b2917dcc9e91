import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { OutputOf } from "../../ops/contract.ts";
import { LIVE_MS, useQuery } from "../api/use-query.ts";
import { capital, moment } from "../format.ts";
import { go, link, linkWith, type PageLocation } from "../router.ts";
import { Form, textIn } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import { PageHead } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";

type Entry = OutputOf<"auditLog">["entries"][number];

const ACTIONS =
  "archive cancel delete edit export import patch pause push reassign replay restore resume reveal rollout search".split(
    " ",
  );
const PERIODS = { "1h": "Last hour", "24h": "Last 24 hours", "7d": "Last 7 days", "30d": "Last 30 days" };
/** The page that shows a kind of subject. */
const SUBJECT_PAGES = new Map(Object.entries({ failure: "failures", job: "jobs" }));

export function AuditPage({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const { action, by, search, since, until, cursor } = pageLocation.params;
  const query = useQuery("auditLog", { action, by, search, since, until, cursor }, cursor ? undefined : LIVE_MS);
  const isFiltered = Boolean(action || by || search || since || until);
  const older = query.data?.cursor;
  const isFruitless = older !== undefined && query.data?.entries.length === 0;
  useEffect(() => {
    if (isFruitless) location.replace(linkWith(pageLocation, { cursor: older }));
  }, [isFruitless, older]);
  const nothing = older ? "Searching older entries…" : isFiltered ? "Nothing fits" : "Nothing yet";
  return (
    <>
      <PageHead title="Audit" hint="Who did what, in the dashboard, the API and the commands." />
      <Filters pageLocation={pageLocation} isFiltered={isFiltered} />
      <div class="card">
        <Loaded query={query}>
          {({ entries }) => (
            <Table
              rows={entries}
              empty={<Empty icon="audit" title={nothing} />}
              columns={[
                { title: "When", class: "wide-only", cell: ({ at }) => <When at={at} /> },
                { title: "Who", cell: (entry) => <Who entry={entry} pageLocation={pageLocation} /> },
                { title: "What", class: "fill", cell: (entry) => <What entry={entry} /> },
              ]}
            />
          )}
        </Loaded>
      </div>
      {(cursor || older) && (
        <nav class="row" aria-label="Entries">
          {cursor && (
            <a class="button" href={linkWith(pageLocation, { cursor: undefined })}>
              Newest
            </a>
          )}
          {older && (
            <a class="button" href={linkWith(pageLocation, { cursor: older })} onClick={() => scrollTo(0, 0)}>
              Older
            </a>
          )}
        </nav>
      )}
    </>
  );
}

function When({ at }: { at: number }): VNode {
  return <time dateTime={new Date(at).toISOString()}>{moment(at)}</time>;
}

function Who({ entry: { by, verified }, pageLocation }: { entry: Entry; pageLocation: PageLocation }): VNode {
  return (
    <div class="audit-who">
      <a href={linkWith(pageLocation, { by, cursor: undefined })}>{by}</a>
      {verified ? <span class="badge good">Verified</span> : <small>Not verified</small>}
    </div>
  );
}

function What({ entry: { at, action, subject, detail, reason } }: { entry: Entry }): VNode {
  const [kind = "", id] = subject?.split(" ") ?? [];
  const page = SUBJECT_PAGES.get(kind);
  return (
    <div class="audit-what">
      <div>
        <strong>{capital(action)}</strong> {page ? <a href={link(page, id)}>{subject}</a> : subject}
      </div>
      {detail && <div>{capital(detail)}</div>}
      {reason && <div class="muted">Reason: {reason}</div>}
      <small class="narrow-only">
        <When at={at} />
      </small>
    </div>
  );
}

function Filters({ pageLocation, isFiltered }: { pageLocation: PageLocation; isFiltered: boolean }): VNode {
  const { search = "", by, until } = pageLocation.params;
  const show = (changes: PageLocation["params"]): void => go(linkWith(pageLocation, { ...changes, cursor: undefined }));

  function choice(param: string, label: string, any: string, choices: Record<string, string>): VNode {
    const current = pageLocation.params[param];
    return (
      <select
        aria-label={label}
        value={current ?? ""}
        onChange={(event) => show({ [param]: event.currentTarget.value })}
      >
        <option value="">{any}</option>
        {Object.entries({ ...(current && { [current]: current }), ...choices }).map(([value, title]) => (
          <option key={value} value={value}>
            {title}
          </option>
        ))}
      </select>
    );
  }

  return (
    <Form onSubmit={(form) => show({ search: textIn(form, "search") })}>
      <div class="row filters">
        <label class="search">
          <Icon name="search" />
          <input
            key={search}
            type="search"
            name="search"
            aria-label="Search"
            data-key="/"
            placeholder="Search names, ids and reasons"
            maxLength={1000}
            defaultValue={search}
            onInput={({ currentTarget }) => currentTarget.value || show({ search: undefined })}
          />
        </label>
        {choice(
          "action",
          "Filter by action",
          "Any action",
          Object.fromEntries(ACTIONS.map((each) => [each, capital(each)])),
        )}
        {choice("since", "Filter by time", "Any time", PERIODS)}
        {by && <span class="muted">By {by}</span>}
        {until && <span class="muted">Until {until}</span>}
        {isFiltered && <a href={link("audit")}>Clear filters</a>}
      </div>
    </Form>
  );
}
