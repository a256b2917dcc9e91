import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { go, linkWith, type PageLocation } from "../router.ts";

const AGES = {
  "15m": "Last 15 minutes",
  "1h": "Last hour",
  "6h": "Last 6 hours",
  "24h": "Last 24 hours",
  "7d": "Last 7 days",
};
const BETWEEN = "between";

/** When the failures first failed: a recent period, or two times on this device's clock. */
export function TimeFilter({ pageLocation }: { pageLocation: PageLocation }): VNode {
  const { since, until } = pageLocation.params;
  const [wantsTimes, setWantsTimes] = useState(false);
  const isOtherAge = since !== undefined && /^[\d.]+[smhdw]$/.test(since) && !Object.hasOwn(AGES, since);
  const hasTimes =
    wantsTimes || until !== undefined || (since !== undefined && !isOtherAge && !Object.hasOwn(AGES, since));

  function choose(choice: string): void {
    setWantsTimes(choice === BETWEEN);
    go(linkWith(pageLocation, { since: choice === BETWEEN ? undefined : choice, until: undefined }));
  }

  function bound(param: "since" | "until", label: string): VNode {
    return (
      <label class="row bound">
        {label}
        <input
          type="datetime-local"
          value={localTime(pageLocation.params[param])}
          max="9999-12-31T23:59"
          onChange={({ currentTarget: { value } }) =>
            go(linkWith(pageLocation, { [param]: value && new Date(value).toISOString() }))
          }
        />
      </label>
    );
  }

  return (
    <>
      <select
        aria-label="Filter by first failure"
        value={hasTimes ? BETWEEN : (since ?? "")}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        <option value="">Any time</option>
        {Object.entries({ ...AGES, ...(isOtherAge && { [since]: `Last ${since}` }) }).map(([age, title]) => (
          <option key={age} value={age}>
            {title}
          </option>
        ))}
        <option value={BETWEEN}>Between…</option>
      </select>
      {hasTimes && bound("since", "From")}
      {hasTimes && bound("until", "Before")}
    </>
  );
}

/** As a `datetime-local` field holds it. */
function localTime(text = ""): string {
  const time = new Date(/^\d{4}-/.test(text) ? text : Number.NaN);
  if (Number.isNaN(time.getTime())) return "";
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}
