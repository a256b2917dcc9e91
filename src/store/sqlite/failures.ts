import type { Message } from "../../messages/message.ts";
import { firstOfRange, lineOf, packMessage, timerOf, unpackMessage } from "../encoding.ts";
import type { Failure, FailureGroup, FailureState } from "../failure.ts";
import type { FailureStore, FailureWrite, Range, Shelf } from "../failure-store.ts";
import type { Database } from "./database.ts";
import { GroupChanges, readGroups } from "./groups.ts";

interface FailureRow {
  seq: number;
  id: string;
  revision: string;
  cause: string;
  state: FailureState;
  json: string;
}

const BY_ID = "WHERE fleet = ? AND id = ?";
const BY_TIMER = "FROM failures WHERE fleet = ? AND state = ? AND timer <= ? ORDER BY timer, id LIMIT ?";
const FIRST_IN_LINE = "SELECT id FROM lines WHERE fleet = ? AND key = ? ORDER BY id LIMIT 1";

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

  ids(shelves: readonly Shelf[], range: Range): Promise<string[]> {
    const { limit, newestFirst, cursor = newestFirst ? "~" : "" } = range;
    const onward = newestFirst ? "id < ? ORDER BY id DESC" : "id > ? ORDER BY id";
    // One row for each shelf, since libsql spends far longer on handing over a row than on finding it.
    const sql = `SELECT json_group_array(id) json FROM
      (SELECT id FROM failures WHERE fleet = ? AND cause = ? AND state = ? AND ${onward} LIMIT ?)`;
    const onShelf = ({ group, state }: Shelf): string[] =>
      JSON.parse((this.#db.one(sql, this.#fleet, group, state, cursor, limit) as FailureRow).json);
    return this.#db.read(() => firstOfRange(shelves.map(onShelf), range));
  }

  firstInLine(orderKeys: readonly string[]): Promise<(string | undefined)[]> {
    return this.#db.read(() => orderKeys.map((key) => this.#db.one<FailureRow>(FIRST_IN_LINE, this.#fleet, key)?.id));
  }

  due(time: number, limit: number): Promise<Failure[]> {
    const inState = (state: FailureState): FailureRow[] =>
      this.#db.all<FailureRow>(`SELECT json ${BY_TIMER}`, this.#fleet, state, time, limit);
    return this.#db.read(() => [...inState("waiting"), ...inState("retrying")].slice(0, limit).map(parseFailure));
  }

  purgeResolved(time: number, limit: number): Promise<number> {
    return this.#change((groups) => {
      const rows = this.#db.all<FailureRow>(`SELECT seq, cause ${BY_TIMER}`, this.#fleet, "resolved", time, limit);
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
    const { id, revision, state } = failure;
    const old = this.#db.one<FailureRow>(`SELECT seq, revision, cause, state FROM failures ${BY_ID}`, this.#fleet, id);
    if (old?.revision === revision) return true;
    if (old?.revision !== ("replaces" in write ? write.replaces : undefined)) return false;

    if (old) groups.remove(old.cause, old.state);
    const columns = [
      revision,
      groups.add(failure, old?.cause),
      state,
      timerOf(failure) ?? null,
      JSON.stringify(failure),
    ];
    if ("message" in write) {
      this.#db.run("INSERT INTO failures VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", this.#fleet, id, ...columns);
      this.#db.run("INSERT INTO messages VALUES (last_insert_rowid(), ?)", packMessage(write.message));
    } else {
      const { seq } = old as FailureRow;
      const update = "UPDATE failures SET revision = ?, cause = ?, state = ?, timer = ?, json = ? WHERE seq = ?";
      this.#db.run(update, ...columns, seq);
      if (write.edited)
        this.#db.run("INSERT INTO edits VALUES (?, ?, ?)", seq, failure.edits ?? 0, packMessage(write.edited));
    }
    if (failure.orderKey !== undefined) this.#lineUp(failure, failure.orderKey);
    return true;
  }

  /** Puts the failure in its line or takes it out, and makes the line's first due if it was waiting. */
  #lineUp(failure: Failure, key: string): void {
    const change = lineOf(failure)
      ? "INSERT OR IGNORE INTO lines VALUES (?, ?, ?)"
      : "DELETE FROM lines WHERE fleet = ? AND key = ? AND id = ?";
    this.#db.run(change, this.#fleet, key, failure.id);
    const wake = `UPDATE failures SET timer = 0 WHERE fleet = ? AND id = (${FIRST_IN_LINE}) AND state = 'waiting'`;
    this.#db.run(wake, this.#fleet, this.#fleet, key);
  }
}
