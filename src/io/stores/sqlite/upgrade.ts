import { UNRESOLVED_STATES } from "../failure.ts";
import { STORE_FORMAT } from "../store.ts";
import type { Database } from "./database.ts";
import { GroupChanges } from "./groups.ts";
import { FORMAT_STEPS } from "./tables.ts";

const CHUNK = 10_000;

type Unresolved = [fleet: number, cause: string, found: string | null, arrivedAt: number];

/** Call it inside one write, so that a kill leaves the store as it was. */
export function upgradeStore(database: Database, format: number): void {
  database.exec(`${FORMAT_STEPS.slice(format).join("")} PRAGMA user_version = ${STORE_FORMAT}`);
  if (format < 4) countUnresolved(database);
}

/** Before format 4, groups had no history, and their values were never counted down. */
function countUnresolved(database: Database): void {
  // The `||` makes text of the JSON, which is how a member has it.
  const sql = `SELECT max(seq) last,
      json_group_array(json_array(fleet, cause, (json -> '$.fault.found') || '', json ->> 'firstFailedAt')) members
    FROM (SELECT seq, fleet, cause, json FROM failures
      WHERE seq > ? AND state IN ('${UNRESOLVED_STATES.join("', '")}') ORDER BY seq LIMIT ${CHUNK})`;
  for (let after: number | null = 0; after !== null; ) {
    const { last, members } = database.one(sql, after) as { last: number | null; members: string };
    const fleets = new Map<number, GroupChanges>();
    for (const [fleet, cause, found, arrivedAt] of JSON.parse(members) as Unresolved[]) {
      const groups = fleets.get(fleet) ?? new GroupChanges(database, fleet);
      fleets.set(fleet, groups);
      groups.countUnresolved({ cause, found, arrivedAt }, 1);
    }
    for (const groups of fleets.values()) groups.save();
    after = last;
  }
}
