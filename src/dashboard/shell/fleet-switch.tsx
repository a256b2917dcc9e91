import type { VNode } from "preact";
import { FLEET, fleetLink } from "../api/fleet.ts";
import { useSession } from "../api/session.ts";
import { useQuery } from "../api/use-query.ts";

const FLEETS_MS = 60_000;
const REMARKS = { config: "", store: " (limited)", closed: " (closed)" };

/** The way back from a fleet that cannot be opened. */
export function FirstFleetLink(): VNode | undefined {
  return FLEET === undefined ? undefined : <a href={fleetLink(undefined)}>Go to this dashboard's own fleet</a>;
}

/** Absent while there is only one fleet. */
export function FleetSwitch({ page }: { page: string }): VNode | undefined {
  const { name: current } = useSession();
  const fleets = useQuery("fleets", {}, FLEETS_MS).data ?? [];
  if (fleets.length < 2) return undefined;
  return (
    <select
      class="fleet-switch"
      aria-label="Fleet"
      value={current}
      onChange={({ currentTarget }) => {
        const chosen = currentTarget.value;
        // The browser may show this page again as it was left.
        currentTarget.value = current;
        location.assign(fleetLink(chosen, page));
      }}
    >
      {fleets.map(({ name, access }) => (
        <option key={name} value={name}>
          {name + REMARKS[access]}
        </option>
      ))}
    </select>
  );
}
