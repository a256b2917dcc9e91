import type { Fault } from "../../fault.ts";
import type { Message } from "../../messages/message.ts";
import { causeOf, overflowOf, tallyKeyOf, toGroup } from "../cause.ts";
import { packMessage, timerOf, unpackMessage } from "../encoding.ts";
import {
  type Failure,
  type FailureGroup,
  type FailureState,
  type FailureStore,
  type FailureWrite,
  MOST_GROUPS_PER_CODE,
  MOST_VALUES,
} from "../failure-store.ts";
import type { Database } from "./database.ts";

export const FAILURE_TABLES = `
  CREATE TABLE failures (
    seq INTEGER PRIMARY KEY, fleet INTEGER NOT NULL, id TEXT NOT NULL, revision TEXT NOT NULL,
    cause TEXT NOT NULL, state TEXT NOT NULL, timer INTEGER, json TEXT NOT NULL, UNIQUE (fleet, id));
  CREATE INDEX failures_by_cause ON failures (fleet, cause, state, id);
  CREATE INDEX failures_by_timer ON failures (fleet, state, timer, id) WHERE timer IS NOT NULL;
  CREATE TABLE messages (seq INTEGER PRIMARY KEY, packed BLOB NOT NULL);
  CREATE TABLE causes (
    fleet INTEGER, id TEXT, code TEXT NOT NULL, json TEXT NOT NULL, numbers TEXT NOT NULL, tally TEXT NOT NULL,
    PRIMARY KEY (fleet, id));`;

interface FailureRow {
  seq: number;
  revision: string;
  cause: string;
  state: FailureState;
  json: string;
}

interface CauseRow {
  json: string;
  numbers: string;
  tally: string;
}

/** A group as one transaction changes it, written back once at the end. */
interface OpenGroup {
  id: string;
  numbers: { first: number; last: number } & Partial<Record<FailureState, number>>;
  tally: Map<string, number>;
}

const NO_NUMBERS = JSON.stringify({ first: Number.MAX_SAFE_INTEGER, last: 0 });
const BY_TIMER = "FROM failures WHERE fleet = ? AND state = ? AND timer <= ? ORDER BY timer, id LIMIT ?";

export class SqliteFailures implements FailureStore {
  readonly #db: Database;
  readonly #fleet: number;
  readonly #openGroups = new Map<string, OpenGroup>();

  constructor(database: Database, fleet: number) {
    this.#db = database;
    this.#fleet = fleet;
  }

  write(writes: readonly FailureWrite[]): Promise<boolean[]> {
    return this.#change(() => writes.map((write) => this.#apply(write)));
  }

  async get(id: string): Promise<Failure | undefined> {
    return (await this.#select("FROM failures WHERE fleet = ? AND id = ?", id))[0];
  }

  async message(id: string): Promise<Message | undefined> {
    const sql = "SELECT packed FROM failures JOIN messages USING (seq) WHERE fleet = ? AND id = ?";
    const row = await this.#db.read(() => this.#db.one<{ packed: Buffer }>(sql, this.#fleet, id));
    return row && unpackMessage(row.packed);
  }

  async groups(): Promise<FailureGroup[]> {
    const sql = "SELECT json, numbers, tally FROM causes WHERE fleet = ?";
    const rows = await this.#db.read(() => this.#db.all<CauseRow>(sql, this.#fleet));
    return rows.map(({ json, numbers, tally }) => toGroup(json, JSON.parse(numbers), JSON.parse(tally)));
  }

  list(groupId: string, state: FailureState, limit: number, after = ""): Promise<Failure[]> {
    const from = "FROM failures WHERE fleet = ? AND cause = ? AND state = ? AND id > ? ORDER BY id LIMIT ?";
    return this.#select(from, groupId, state, after, limit);
  }

  due(time: number, limit: number): Promise<Failure[]> {
    return this.#select(BY_TIMER, "retrying", time, limit);
  }

  purgeResolved(time: number, limit: number): Promise<number> {
    return this.#change(() => {
      const rows = this.#db.all<FailureRow>(`SELECT seq, cause ${BY_TIMER}`, this.#fleet, "resolved", time, limit);
      for (const { seq, cause } of rows) {
        this.#db.run("DELETE FROM failures WHERE seq = ?", seq);
        this.#db.run("DELETE FROM messages WHERE seq = ?", seq);
        count(this.#group(cause) as OpenGroup, "resolved", -1);
      }
      return rows.length;
    });
  }

  async #select(from: string, ...parameters: (string | number)[]): Promise<Failure[]> {
    const rows = await this.#db.read(() => this.#db.all<FailureRow>(`SELECT json ${from}`, this.#fleet, ...parameters));
    return rows.map(({ json }) => JSON.parse(json) as Failure);
  }

  #change<T>(work: () => T): Promise<T> {
    return this.#db.write(() => {
      this.#openGroups.clear();
      const result = work();
      for (const group of this.#openGroups.values()) this.#save(group);
      return result;
    });
  }

  #apply(write: FailureWrite): boolean {
    const { failure } = write;
    const { id, revision, state, fault } = failure;
    const find = "SELECT seq, revision, cause, state FROM failures WHERE fleet = ? AND id = ?";
    const old = this.#db.one<FailureRow>(find, this.#fleet, id);
    if (old?.revision === revision) return true;
    if (old?.revision !== ("replaces" in write ? write.replaces : undefined)) return false;

    const group = this.#groupFor(fault);
    if (old) count(this.#group(old.cause) as OpenGroup, old.state, -1);
    count(group, state, 1);
    group.numbers.first = Math.min(group.numbers.first, failure.lastFailedAt);
    group.numbers.last = Math.max(group.numbers.last, failure.lastFailedAt);
    if (old?.cause !== group.id) tallyValue(group.tally, tallyKeyOf(fault));

    const columns = [revision, group.id, state, timerOf(failure) ?? null, JSON.stringify(failure)];
    this.#db.run(
      "REPLACE INTO failures VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
      old?.seq ?? null,
      this.#fleet,
      id,
      ...columns,
    );
    if ("message" in write) {
      this.#db.run("INSERT INTO messages VALUES (last_insert_rowid(), ?)", packMessage(write.message));
    }
    return true;
  }

  #groupFor(fault: Fault): OpenGroup {
    const own = causeOf(fault);
    const known = this.#group(own.id);
    if (known) return known;
    const countCauses = "SELECT count(*) n FROM causes WHERE fleet = ? AND code = ?";
    const causes = this.#db.one<{ n: number }>(countCauses, this.#fleet, fault.code)?.n ?? 0;
    const { id, json } = causes < MOST_GROUPS_PER_CODE ? own : overflowOf(fault);
    this.#db.run(
      "INSERT OR IGNORE INTO causes VALUES (?, ?, ?, ?, ?, '[]')",
      this.#fleet,
      id,
      fault.code,
      json,
      NO_NUMBERS,
    );
    return this.#group(id) as OpenGroup;
  }

  #group(id: string): OpenGroup | undefined {
    if (!this.#openGroups.has(id)) {
      const row = this.#db.one<CauseRow>(
        "SELECT numbers, tally FROM causes WHERE fleet = ? AND id = ?",
        this.#fleet,
        id,
      );
      if (row)
        this.#openGroups.set(id, { id, numbers: JSON.parse(row.numbers), tally: new Map(JSON.parse(row.tally)) });
    }
    return this.#openGroups.get(id);
  }

  #save({ id, numbers, tally }: OpenGroup): void {
    const { first: _first, last: _last, ...counts } = numbers;
    if (Object.values(counts).some(Boolean)) {
      const sql = "UPDATE causes SET numbers = ?, tally = ? WHERE fleet = ? AND id = ?";
      this.#db.run(sql, JSON.stringify(numbers), JSON.stringify([...tally]), this.#fleet, id);
    } else {
      this.#db.run("DELETE FROM causes WHERE fleet = ? AND id = ?", this.#fleet, id);
    }
  }
}

function count({ numbers }: OpenGroup, state: FailureState, change: number): void {
  numbers[state] = (numbers[state] ?? 0) + change;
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
