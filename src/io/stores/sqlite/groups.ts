import type { Fault } from "../../../base/fault.ts";
import { causeOf, overflowOf, tallyKeyOf, toGroups } from "../cause.ts";
import { FAILURE_STATES, type Failure, type FailureGroup, type FailureState, UNRESOLVED_STATES } from "../failure.ts";
import { MOST_GROUPS_PER_CODE, MOST_VALUES } from "../failure-store.ts";
import { compacted, MINUTE_MS, type Periods } from "../history.ts";
import type { Database } from "./database.ts";

/** What a stored failure counts for in its group. `found` is JSON. */
export interface Member {
  cause: string;
  state: FailureState;
  found: string | null;
  arrivedAt: number;
}

export const MEMBER_COLUMNS = "cause, state, json -> '$.fault.found' found, json ->> 'firstFailedAt' arrivedAt";

interface OpenGroup {
  id: string;
  counts: Partial<Record<FailureState, number>>;
  failedAt: number;
  history: Periods;
  release: string | null;
  /** What to add to the count of each value. */
  tally: Map<string, number>;
}

type GroupRow = Pick<OpenGroup, "failedAt" | "release"> & { counts: string; history: string };

const endOf = (end: "min" | "max", states: readonly FailureState[]): string =>
  `(SELECT ${end}((SELECT ${end}(f.id) FROM failures f WHERE f.fleet = g.fleet AND f.cause = g.id AND f.state = s.value))
    FROM json_each('${JSON.stringify(states)}') s)`;
const arrivalOf = (id: string): string =>
  `(SELECT json ->> 'firstFailedAt' FROM failures WHERE fleet = g.fleet AND id = ${id})`;

// Ids sort by arrival, so a group's times are those of the failures at its two ends.
const READ_GROUPS = `
  WITH ends AS MATERIALIZED (
    SELECT *, ${endOf("min", UNRESOLVED_STATES)} oldest, ${endOf("max", UNRESOLVED_STATES)} newest
    FROM groups g WHERE fleet = ?)
  SELECT json_group_array(json_patch(counts, json_object(
    'json', json, 'failedAt', failed_at, 'history', history, 'release', release, 'newest', newest,
    'first', ${arrivalOf(`coalesce(g.oldest, ${endOf("min", FAILURE_STATES)})`)},
    'last', ${arrivalOf(`coalesce(g.newest, ${endOf("max", FAILURE_STATES)})`)},
    'message', (SELECT (json -> '$.fault.message') || '' FROM failures WHERE fleet = g.fleet AND id = g.newest),
    'tally', (SELECT group_concat(value || ',' || count) FROM (SELECT value, count FROM tallies
      WHERE fleet = g.fleet AND cause = g.id ORDER BY count DESC, value LIMIT ${MOST_VALUES}))))) json
  FROM ends g`;

export function readGroups(db: Database, fleet: number): FailureGroup[] {
  return toGroups((db.one(READ_GROUPS, fleet) as { json: string }).json);
}

/** The groups as one transaction changes them. `save` writes each back once. */
export class GroupChanges {
  readonly #db: Database;
  readonly #fleet: number;
  readonly #open = new Map<string, OpenGroup>();

  constructor(database: Database, fleet: number) {
    this.#db = database;
    this.#fleet = fleet;
  }

  /** Returns the id of the failure's group. Call it before `remove`, or a group's only failure would begin it anew. */
  add({ fault, state, firstFailedAt, lastFailedAt, release }: Failure): string {
    const group = this.#groupFor(fault);
    if (UNRESOLVED_STATES.includes(state)) {
      const isBeginning = !UNRESOLVED_STATES.some((each) => group.counts[each]);
      if (isBeginning) group.release = release === undefined ? null : JSON.stringify(release);
      countUnresolved(group, tallyKeyOf(fault), firstFailedAt, 1);
    }
    group.counts[state] = (group.counts[state] ?? 0) + 1;
    group.failedAt = Math.max(group.failedAt, lastFailedAt);
    return group.id;
  }

  remove(member: Member): void {
    const { counts } = this.#group(member.cause) as OpenGroup;
    counts[member.state] = (counts[member.state] ?? 0) - 1;
    if (UNRESOLVED_STATES.includes(member.state)) this.countUnresolved(member, -1);
  }

  /** Changes the values and the history of the member's group, and not its counts. */
  countUnresolved({ cause, found, arrivedAt }: Omit<Member, "state">, change: number): void {
    const value = found === null ? "" : tallyKeyOf({ found: JSON.parse(found) as string });
    countUnresolved(this.#group(cause) as OpenGroup, value, arrivedAt, change);
  }

  save(): void {
    for (const { id, counts, failedAt, history, release, tally } of this.#open.values()) {
      this.#saveTally(id, tally);
      if (Object.values(counts).some(Boolean)) {
        const sql = "UPDATE groups SET counts = ?, history = ?, failed_at = ?, release = ? WHERE fleet = ? AND id = ?";
        const texts = [counts, compacted(history, failedAt)].map((each) => JSON.stringify(each));
        this.#db.run(sql, ...texts, failedAt, release, this.#fleet, id);
      } else {
        this.#db.run("DELETE FROM groups WHERE fleet = ? AND id = ?", this.#fleet, id);
      }
    }
  }

  #saveTally(cause: string, tally: ReadonlyMap<string, number>): void {
    const changes = [...tally].filter(([, change]) => change !== 0);
    if (changes.length === 0) return;
    const add = `INSERT INTO tallies SELECT ?, ?, value ->> 0, value ->> 1 FROM json_each(?) WHERE true
      ON CONFLICT DO UPDATE SET count = count + excluded.count`;
    this.#db.run(add, this.#fleet, cause, JSON.stringify(changes));
    const drop = "DELETE FROM tallies INDEXED BY tallies_by_count WHERE fleet = ? AND cause = ? AND count <= 0";
    if (changes.some(([, change]) => change < 0)) this.#db.run(drop, this.#fleet, cause);
  }

  #groupFor(fault: Fault): OpenGroup {
    const own = causeOf(fault);
    const known = this.#group(own.id);
    if (known) return known;
    const countCauses = "SELECT count(*) n FROM groups WHERE fleet = ? AND code = ?";
    const causes = this.#db.one<{ n: number }>(countCauses, this.#fleet, fault.code)?.n ?? 0;
    const { id, json } = causes < MOST_GROUPS_PER_CODE ? own : overflowOf(fault);
    const insert = "INSERT OR IGNORE INTO groups (fleet, id, code, json) VALUES (?, ?, ?, ?)";
    this.#db.run(insert, this.#fleet, id, fault.code, json);
    return this.#group(id) as OpenGroup;
  }

  #group(id: string): OpenGroup | undefined {
    if (!this.#open.has(id)) {
      const sql = "SELECT counts, failed_at failedAt, history, release FROM groups WHERE fleet = ? AND id = ?";
      const row = this.#db.one<GroupRow>(sql, this.#fleet, id);
      if (!row) return undefined;
      const [counts, history] = [JSON.parse(row.counts), JSON.parse(row.history)];
      this.#open.set(id, { id, counts, history, failedAt: row.failedAt, release: row.release, tally: new Map() });
    }
    return this.#open.get(id);
  }
}

function countUnresolved({ tally, history }: OpenGroup, value: string, arrivedAt: number, change: number): void {
  if (value !== "") tally.set(value, (tally.get(value) ?? 0) + change);
  const minute = Math.floor(arrivedAt / MINUTE_MS);
  history[minute] = (history[minute] ?? 0) + change;
}
