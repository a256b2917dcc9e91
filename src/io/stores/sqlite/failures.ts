import type { Message } from "../../../core/messages/message.ts";
import {
  batchPlaceOf,
  firstOfRange,
  PLACE_DIGITS,
  packMessage,
  schemeKeyOf,
  timerOf,
  toSourceCounts,
  unpackMessage,
} from "../encoding.ts";
import type { Failure, FailureGroup, FailureState, SourceCounts } from "../failure.ts";
import type { FailureStore, FailureWrite, GroupInState, Range } from "../failure-store.ts";
import type { Database } from "./database.ts";
import { scrub } from "./files.ts";
import { GroupChanges, MEMBER_COLUMNS, type Member, readGroups } from "./groups.ts";

interface FailureRow extends Member {
  seq: number;
  id: string;
  revision: string;
  json: string;
  source: string;
  key: string | null;
  place: string | null;
  scheme: string;
  terms: string;
}

const BY_ID = "WHERE fleet = ? AND id = ?";
const ROW = `SELECT seq, revision, source, key, place, scheme, terms, ${MEMBER_COLUMNS} FROM failures`;
const BY_TIMER = "AND state = ? AND timer <= ? ORDER BY timer, id LIMIT ?";
const FIRST_IN_LINE = `SELECT id FROM failures INDEXED BY failures_in_line
  WHERE fleet = ? AND source = ? AND key = ? AND state <> 'resolved' AND state <> 'archived' ORDER BY place, id LIMIT 1`;

const WITH_TERM = `terms WHERE fleet = ?1 AND segment IN (
    WITH RECURSIVE segments (n) AS (
      SELECT -1 UNION ALL SELECT (SELECT min(segment) FROM terms WHERE fleet = ?1 AND segment > n) FROM segments WHERE n NOT NULL)
    SELECT n FROM segments)
  AND term = ?2`;

const parseFailure = ({ json }: FailureRow): Failure => JSON.parse(json) as Failure;

export class SqliteFailures implements FailureStore {
  readonly #db: Database;
  readonly #fleet: number;

  constructor(database: Database, fleet: number) {
    this.#db = database;
    this.#fleet = fleet;
  }

  write(writes: readonly FailureWrite[]): Promise<boolean[]> {
    return this.#change((groups) => writes.map((write) => this.#apply(write, groups)));
  }

  get(ids: readonly string[]): Promise<Failure[]> {
    const sql = `SELECT json FROM failures ${BY_ID}`;
    return this.#db.read(() =>
      ids.flatMap((id) => this.#db.one<FailureRow>(sql, this.#fleet, id) ?? []).map(parseFailure),
    );
  }

  messages(wanted: readonly Pick<Failure, "id" | "edits">[]): Promise<(Message | undefined)[]> {
    const original = `SELECT packed FROM failures JOIN messages USING (seq) ${BY_ID}`;
    const edit = `SELECT packed FROM failures JOIN edits USING (seq) ${BY_ID} AND number = ?`;
    return this.#db.read(() =>
      wanted.map(({ id, edits }) => {
        const row = edits
          ? this.#db.one<{ packed: Buffer }>(edit, this.#fleet, id, edits)
          : this.#db.one<{ packed: Buffer }>(original, this.#fleet, id);
        return row && unpackMessage(row.packed);
      }),
    );
  }

  groups(): Promise<FailureGroup[]> {
    return this.#db.read(() => readGroups(this.#db, this.#fleet));
  }

  ids(shelves: readonly GroupInState[], range: Range): Promise<string[]> {
    const inGroupState = ({ group, state }: GroupInState): string[] =>
      this.#idsIn("failures WHERE fleet = ? AND cause = ? AND state = ?", [group, state], range);
    return this.#db.read(() => firstOfRange(shelves.map(inGroupState), range));
  }

  sources(): Promise<SourceCounts[]> {
    const sql = "SELECT source, state, count FROM sources WHERE fleet = ?";
    return this.#db.read(() => toSourceCounts(this.#db.all(sql, this.#fleet)));
  }

  places(ids: readonly string[]): Promise<(string | undefined)[]> {
    return this.#db.read(() => ids.map((id) => this.#row(id)?.place ?? undefined));
  }

  firstInLine(source: string, orderKeys: readonly string[]): Promise<(string | undefined)[]> {
    return this.#db.read(() =>
      orderKeys.map((key) => this.#db.one<FailureRow>(FIRST_IN_LINE, this.#fleet, source, key)?.id),
    );
  }

  due(source: string, time: number, limit: number): Promise<Failure[]> {
    const sql = `SELECT json FROM failures INDEXED BY failures_due
      WHERE fleet = ? AND source = ? AND state <> 'resolved' ${BY_TIMER}`;
    const inState = (state: FailureState): FailureRow[] =>
      this.#db.all<FailureRow>(sql, this.#fleet, source, state, time, limit);
    return this.#db.read(() => [...inState("waiting"), ...inState("retrying")].slice(0, limit).map(parseFailure));
  }

  purgeResolved(time: number, limit: number): Promise<number> {
    return this.#change((groups) => {
      const rows = this.#db.all<FailureRow>(`${ROW} WHERE fleet = ? ${BY_TIMER}`, this.#fleet, "resolved", time, limit);
      for (const row of rows) this.#delete(row, groups);
      return rows.length;
    });
  }

  find(term: string, range: Range): Promise<string[]> {
    return this.#db.read(() => this.#idsIn(WITH_TERM, [term], range));
  }

  unindexed(scheme: string, limit: number): Promise<string[]> {
    const side = (sign: string): string =>
      `SELECT id FROM failures INDEXED BY failures_by_scheme WHERE fleet = ?1 AND scheme ${sign} ?2`;
    const sql = `SELECT json_group_array(id) json FROM (${side("<")} UNION ALL ${side(">")} LIMIT ?3)`;
    return this.#db.read(() =>
      JSON.parse((this.#db.one(sql, this.#fleet, schemeKeyOf(scheme), limit) as FailureRow).json),
    );
  }

  addTerms(entries: readonly (readonly [string, readonly string[]])[], scheme?: string): Promise<void> {
    return this.#db.write(() => {
      for (const [id, terms] of entries) {
        const row = this.#db.one<FailureRow>(`SELECT seq, terms FROM failures ${BY_ID}`, this.#fleet, id);
        if (row) this.#index(row, terms, schemeKeyOf(scheme));
      }
    });
  }

  erase(failures: readonly Pick<Failure, "id" | "revision">[]): Promise<boolean[]> {
    return this.#change((groups) =>
      failures.map(({ id, revision }) => {
        const row = this.#row(id);
        if (row?.revision !== revision) return false;
        this.#delete(row, groups);
        if (row.key !== null) this.#wakeFirst(row.source, row.key);
        return true;
      }),
    );
  }

  scrub(): Promise<string[]> {
    return scrub(this.#db);
  }

  #idsIn(rows: string, values: readonly string[], range: Range): string[] {
    const { limit, newestFirst, cursor = newestFirst ? "~" : "" } = range;
    const onward = newestFirst ? "id < ? ORDER BY id DESC" : "id > ? ORDER BY id";
    // As one row, since libsql spends far longer on handing over a row than on finding it.
    const sql = `SELECT json_group_array(id) json FROM (SELECT id FROM ${rows} AND ${onward} LIMIT ?)`;
    return JSON.parse((this.#db.one(sql, this.#fleet, ...values, cursor, limit) as FailureRow).json);
  }

  #index(row: FailureRow, added: readonly string[], scheme: string): void {
    const terms = JSON.stringify([...new Set([...JSON.parse(row.terms), ...added])]);
    this.#db.run("UPDATE failures SET scheme = ?, terms = ? WHERE seq = ?", scheme, terms, row.seq);
  }

  #delete(row: FailureRow, groups: GroupChanges): void {
    for (const table of ["failures", "messages", "edits"]) this.#db.run(`DELETE FROM ${table} WHERE seq = ?`, row.seq);
    groups.remove(row);
  }

  #change<T>(work: (groups: GroupChanges) => T): Promise<T> {
    return this.#db.write(() => {
      const groups = new GroupChanges(this.#db, this.#fleet);
      const result = work(groups);
      groups.save();
      return result;
    });
  }

  #apply(write: FailureWrite, groups: GroupChanges): boolean {
    const { failure } = write;
    const { id, revision, state, source, orderKey: key = null } = failure;
    const old = this.#row(id);
    if (old?.revision === revision) return true;
    if (old?.revision !== ("replaces" in write ? write.replaces : undefined)) return false;

    const cause = groups.add(failure);
    if (old) groups.remove(old);
    const { terms = [] } = write;
    const scheme = write.terms ? schemeKeyOf(write.scheme) : "";
    const columns = [
      revision,
      cause,
      state,
      timerOf(failure) ?? null,
      JSON.stringify(failure),
      source,
      key,
      key === null ? null : old?.key === key ? old.place : this.#newPlace(write),
    ];
    if ("message" in write) {
      const insert = "INSERT INTO failures VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
      this.#db.run(insert, this.#fleet, id, ...columns, scheme, JSON.stringify(terms));
      this.#db.run("INSERT INTO messages VALUES (last_insert_rowid(), ?)", packMessage(write.message));
    } else if (old) {
      const { seq } = old;
      const update = `UPDATE failures
        SET revision = ?, cause = ?, state = ?, timer = ?, json = ?, source = ?, key = ?, place = ? WHERE seq = ?`;
      this.#db.run(update, ...columns, seq);
      if (write.edited) {
        this.#db.run("INSERT INTO edits VALUES (?, ?, ?)", seq, failure.edits ?? 0, packMessage(write.edited));
        this.#index(old, terms, old.scheme === scheme ? scheme : "");
      }
    }
    if (key !== null) this.#wakeFirst(source, key);
    if (old?.key && (old.key !== key || old.source !== source)) this.#wakeFirst(old.source, old.key);
    return true;
  }

  #row(id: string): FailureRow | undefined {
    return this.#db.one(`${ROW} ${BY_ID}`, this.#fleet, id);
  }

  #newPlace(write: FailureWrite): string {
    const [batchId, suffix] = batchPlaceOf(write) ?? [];
    const batch = batchId === undefined ? undefined : this.#row(batchId);
    if (batch && batch.key === write.failure.orderKey) return `${batch.place}${suffix}`;
    this.#db.run("UPDATE fleets SET last_place = last_place + 1 WHERE id = ?", this.#fleet);
    const last = this.#db.one<{ n: number }>("SELECT last_place n FROM fleets WHERE id = ?", this.#fleet)?.n;
    return `~${String(last).padStart(PLACE_DIGITS, "0")}`;
  }

  /** Makes the first of a line due, if it was waiting. */
  #wakeFirst(source: string, key: string): void {
    const wake = `UPDATE failures SET timer = 0 WHERE fleet = ? AND id = (${FIRST_IN_LINE}) AND state = 'waiting'`;
    this.#db.run(wake, this.#fleet, this.#fleet, source, key);
  }
}
