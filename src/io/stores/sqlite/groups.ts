import type { Fault } from "../../../base/fault.ts";
import { causeOf, overflowOf, tallyKeyOf, toGroup } from "../cause.ts";
import type { Failure, FailureGroup, FailureState } from "../failure.ts";
import { MOST_GROUPS_PER_CODE, MOST_VALUES } from "../failure-store.ts";
import type { Database } from "./database.ts";

interface CauseRow {
  json: string;
  numbers: string;
  tally: string;
}

interface OpenGroup {
  id: string;
  numbers: { first: number; last: number } & Partial<Record<FailureState, number>>;
  tally: Map<string, number>;
}

const NO_NUMBERS = JSON.stringify({ first: Number.MAX_SAFE_INTEGER, last: 0 });

export function readGroups(db: Database, fleet: number): FailureGroup[] {
  return db
    .all<CauseRow>("SELECT json, numbers, tally FROM causes WHERE fleet = ?", fleet)
    .map(({ json, numbers, tally }) => toGroup(json, JSON.parse(numbers), JSON.parse(tally)));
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

  /** Returns the id of the failure's group. Its value is tallied unless it was in that group before. */
  add({ fault, state, lastFailedAt }: Failure, formerGroup: string | undefined): string {
    const { id, numbers, tally } = this.#groupFor(fault);
    numbers[state] = (numbers[state] ?? 0) + 1;
    numbers.first = Math.min(numbers.first, lastFailedAt);
    numbers.last = Math.max(numbers.last, lastFailedAt);
    if (formerGroup !== id) tallyValue(tally, tallyKeyOf(fault));
    return id;
  }

  remove(group: string, state: FailureState): void {
    const { numbers } = this.#group(group) as OpenGroup;
    numbers[state] = (numbers[state] ?? 0) - 1;
  }

  save(): void {
    for (const { id, numbers, tally } of this.#open.values()) {
      const { first: _first, last: _last, ...counts } = numbers;
      if (Object.values(counts).some(Boolean)) {
        const sql = "UPDATE causes SET numbers = ?, tally = ? WHERE fleet = ? AND id = ?";
        this.#db.run(sql, JSON.stringify(numbers), JSON.stringify([...tally]), this.#fleet, id);
      } else {
        this.#db.run("DELETE FROM causes WHERE fleet = ? AND id = ?", this.#fleet, id);
      }
    }
  }

  #groupFor(fault: Fault): OpenGroup {
    const own = causeOf(fault);
    const known = this.#group(own.id);
    if (known) return known;
    const countCauses = "SELECT count(*) n FROM causes WHERE fleet = ? AND code = ?";
    const causes = this.#db.one<{ n: number }>(countCauses, this.#fleet, fault.code)?.n ?? 0;
    const { id, json } = causes < MOST_GROUPS_PER_CODE ? own : overflowOf(fault);
    const insert = "INSERT OR IGNORE INTO causes VALUES (?, ?, ?, ?, ?, '[]')";
    this.#db.run(insert, this.#fleet, id, fault.code, json, NO_NUMBERS);
    return this.#group(id) as OpenGroup;
  }

  #group(id: string): OpenGroup | undefined {
    if (!this.#open.has(id)) {
      const sql = "SELECT numbers, tally FROM causes WHERE fleet = ? AND id = ?";
      const row = this.#db.one<CauseRow>(sql, this.#fleet, id);
      if (row) this.#open.set(id, { id, numbers: JSON.parse(row.numbers), tally: new Map(JSON.parse(row.tally)) });
    }
    return this.#open.get(id);
  }
}

/** The Misra-Gries summary: a value with no room takes one from every count instead. */
function tallyValue(tally: Map<string, number>, key: string): void {
  if (key === "") return;
  if (tally.has(key) || tally.size < MOST_VALUES) {
    tally.set(key, (tally.get(key) ?? 0) + 1);
    return;
  }
  for (const [other, times] of tally) {
    if (times > 1) tally.set(other, times - 1);
    else tally.delete(other);
  }
}
