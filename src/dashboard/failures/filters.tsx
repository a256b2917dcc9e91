import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { FailureGroup } from "../../io/stores/failure.ts";
import { useIsOperator, useSession } from "../api/session.ts";
import { go, link, linkWith, type PageLocation } from "../router.ts";
import { Form } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";
import { TimeFilter } from "./time-filter.tsx";

export function Filters({
  pageLocation,
  groups,
}: {
  pageLocation: PageLocation;
  groups: readonly FailureGroup[];
}): VNode {
  const { state, search = "", group, code, type, value, since, until, unmasked } = pageLocation.params;
  const [typed, setTyped] = useState(search);
  useLayoutEffect(() => setTyped(search), [search]);

  const isOperator = useIsOperator();
  const { withheld } = useSession();
  const change = (changes: PageLocation["params"]): void => go(linkWith(pageLocation, changes));

  // A first search covers every state, whichever tab it was typed in.
  function searchFor(text: string): void {
    change({ search: text, state: text && !search ? undefined : state, unmasked: text && unmasked });
  }

  function choice(param: "code" | "type"): VNode {
    const current = pageLocation.params[param];
    const values = [...new Set([current, ...groups.map((each) => each[param])])].filter(Boolean).sort();
    return (
      <select
        aria-label={`Filter by ${param}`}
        value={current ?? ""}
        onChange={(event) => change({ [param]: event.currentTarget.value, group: undefined })}
      >
        <option value="">Any {param}</option>
        {values.map((value) => (
          <option key={value} value={value}>
            {value}
          </option>
        ))}
      </select>
    );
  }

  return (
    <Form onSubmit={() => searchFor(typed.trim())}>
      <div class="row filters">
        <label class="search">
          <Icon name="search" />
          <input
            type="search"
            aria-label="Search"
            data-key="/"
            placeholder={withheld ? "This fleet cannot be searched here" : "Search ids, text or field=value"}
            disabled={Boolean(withheld)}
            maxLength={1000}
            value={typed}
            onInput={({ currentTarget }) => {
              setTyped(currentTarget.value);
              if (!currentTarget.value) searchFor("");
            }}
          />
        </label>
        {choice("code")}
        {choice("type")}
        <TimeFilter pageLocation={pageLocation} />
      </div>
      {(search || group || code || type || value || since || until) && (
        <div class="row applied">
          {value && (
            <a href={linkWith(pageLocation, { value: undefined })} title="Show every value">
              Value <code class="cut limited">{value}</code> ✕
            </a>
          )}
          {search && isOperator && (
            <label class="row">
              <input
                type="checkbox"
                checked={unmasked === "true"}
                onChange={({ currentTarget }) => change({ unmasked: currentTarget.checked ? "true" : undefined })}
              />
              Search masked values too (audited)
            </label>
          )}
          <a href={link("failures", undefined, { state })}>Clear filters</a>
        </div>
      )}
    </Form>
  );
}
