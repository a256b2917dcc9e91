import type { Message } from "../../../core/messages/message.ts";
import {
  batchPlaceOf,
  firstOfRange,
  PLACE_DIGITS,
  packMessage,
  timerOf,
  toSourceCounts,
  unpackMessage,
} from "../encoding.ts";
import type { Failure, FailureGroup, FailureState, SourceCounts } from "../failure.ts";
import type { FailureStore, FailureWrite, GroupInState, Range } from "../failure-store.ts";
import type { Database } from "./database.ts";
import { GroupChanges, readGroups } from "./groups.ts";

interface FailureRow {
  seq: number;
  id: string;
  revision: string;
  cause: string;
  state: FailureState;
  json: string;
  source: string;
  key: string | null;
  place: string | null;
}

const BY_ID = "WHERE fleet = ? AND id = ?";
const BY_TIMER = "AND state = ? AND timer <= ? ORDER BY timer, id LIMIT ?";
const FIRST_IN_LINE = `SELECT id FROM failures INDEXED BY failures_in_line
  WHERE fleet = ? AND source = ? AND key = ? AND state <> 'resolved' AND state <> 'archived' ORDER BY place, id LIMIT 1`;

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
    const { limit, newestFirst, cursor = newestFirst ? "~" : "" } = range;
    const onward = newestFirst ? "id < ? ORDER BY id DESC" : "id > ? ORDER BY id";
    // One row for each groupInState, since libsql spends far longer on handing over a row than on finding it.
    const sql = `SELECT json_group_array(id) json FROM
      (SELECT id FROM failures WHERE fleet = ? AND cause = ? AND state = ? AND ${onward} LIMIT ?)`;
    const inGroupState = ({ group, state }: GroupInState): string[] =>
      JSON.parse((this.#db.one(sql, this.#fleet, group, state, cursor, limit) as FailureRow).json);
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
      const sql = `SELECT seq, cause FROM failures WHERE fleet = ? ${BY_TIMER}`;
      const rows = this.#db.all<FailureRow>(sql, this.#fleet, "resolved", time, limit);
      for (const { seq, cause } of rows) {
        for (const table of ["failures", "messages", "edits"]) this.#db.run(`DELETE FROM ${table} WHERE seq = ?`, seq);
        groups.remove(cause, "resolved");
      }
      return rows.length;
    });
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

    if (old) groups.remove(old.cause, old.state);
    const columns = [
      revision,
      groups.add(failure, old?.cause),
      state,
      timerOf(failure) ?? null,
      JSON.stringify(failure),
      source,
      key,
      key === null ? null : old?.key === key ? old.place : this.#newPlace(write),
    ];
    if ("message" in write) {
      this.#db.run("INSERT INTO failures VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", this.#fleet, id, ...columns);
      this.#db.run("INSERT INTO messages VALUES (last_insert_rowid(), ?)", packMessage(write.message));
    } else {
      const { seq } = old as FailureRow;
      const update = `UPDATE failures
        SET revision = ?, cause = ?, state = ?, timer = ?, json = ?, source = ?, key = ?, place = ? WHERE seq = ?`;
      this.#db.run(update, ...columns, seq);
      if (write.edited)
        this.#db.run("INSERT INTO edits VALUES (?, ?, ?)", seq, failure.edits ?? 0, packMessage(write.edited));
    }
    if (key !== null) this.#wakeFirst(source, key);
    if (old?.key && (old.key !== key || old.source !== source)) this.#wakeFirst(old.source, old.key);
    return true;
  }

  #row(id: string): FailureRow | undefined {
    return this.#db.one(
      `SELECT seq, revision, cause, state, source, key, place FROM failures ${BY_ID}`,
      this.#fleet,
      id,
    );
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
