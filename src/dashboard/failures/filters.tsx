import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { FailureGroup } from "../../io/stores/failure.ts";
import { go, link, linkWith, type PageLocation } from "../router.ts";
import { Form } from "../ui/form.tsx";
import { Icon } from "../ui/icon.tsx";

export function Filters({
  pageLocation,
  groups,
}: {
  pageLocation: PageLocation;
  groups: readonly FailureGroup[];
}): VNode {
  const { state, search = "", group, code, type } = pageLocation.params;
  const [typed, setTyped] = useState(search);
  useLayoutEffect(() => setTyped(search), [search]);

  function choice(param: "code" | "type"): VNode {
    const current = pageLocation.params[param];
    const values = [...new Set([current, ...groups.map((each) => each[param])])].filter(Boolean).sort();
    return (
      <select
        aria-label={`Filter by ${param}`}
        value={current ?? ""}
        onChange={(event) => go(linkWith(pageLocation, { [param]: event.currentTarget.value, group: undefined }))}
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
    <Form onSubmit={() => go(linkWith(pageLocation, { search: typed.trim() }))}>
      <div class="row filters">
        <label class="search">
          <Icon name="search" />
          <input
            type="search"
            aria-label="Search"
            data-key="/"
            placeholder="Search ids, headers and payload text"
            maxLength={1000}
            value={typed}
            onInput={({ currentTarget: { value } }) => {
              setTyped(value);
              if (!value) go(linkWith(pageLocation, { search: undefined }));
            }}
          />
        </label>
        {choice("code")}
        {choice("type")}
        {(search || group || code || type) && <a href={link("failures", undefined, { state })}>Clear filters</a>}
      </div>
    </Form>
  );
}
