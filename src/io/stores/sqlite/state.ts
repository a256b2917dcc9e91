import type { StateStore } from "../store.ts";
import type { Database } from "./database.ts";

const quote = (text: string): string => JSON.stringify(text);
const unquote = (json: string): string => JSON.parse(json) as string;

type Row = { value: string };

export class SqliteState implements StateStore {
  readonly #db: Database;
  readonly #fleet: number;

  constructor(database: Database, fleet: number) {
    this.#db = database;
    this.#fleet = fleet;
  }

  get(key: string): Promise<string | undefined> {
    return this.#db.read(() => this.#get(key));
  }

  getMany(keys: readonly string[]): Promise<(string | undefined)[]> {
    return this.#db.read(() => keys.map((key) => this.#get(key)));
  }

  set(key: string, value: string, ttlMs?: number): Promise<void> {
    return this.setMany([[key, value]], ttlMs);
  }

  setMany(entries: Iterable<readonly [string, string]>, ttlMs?: number): Promise<void> {
    const all = [...entries];
    return this.#db.write(() => {
      for (const [key, value] of all) this.#put(key, value, ttlMs);
      // Each write clears away more expired entries than it adds.
      const expired = "SELECT rowid FROM entries WHERE expires <= ? LIMIT ?";
      this.#db.run(`DELETE FROM entries WHERE rowid IN (${expired})`, Date.now(), all.length + 100);
    });
  }

  compareAndSet(
    key: string,
    expected: string | undefined,
    value: string | undefined,
    ttlMs?: number,
  ): Promise<boolean> {
    return this.#db.write(() => {
      if (this.#get(key) !== expected) return false;
      this.#put(key, value, ttlMs);
      return true;
    });
  }

  delete(key: string): Promise<void> {
    return this.#db.write(() => this.#put(key, undefined));
  }

  putInMap(map: string, entries: Iterable<readonly [string, string]>): Promise<void> {
    const all = [...entries];
    return this.#db.write(() => {
      for (const [field, value] of all) this.#putField(map, field, value);
    });
  }

  removeFromMap(map: string, fields: readonly string[]): Promise<void> {
    const sql = "DELETE FROM maps WHERE fleet = ? AND name = ? AND field = ?";
    return this.#db.write(() => {
      for (const field of fields) this.#db.run(sql, this.#fleet, quote(map), quote(field));
    });
  }

  incrementInMap(map: string, amounts: Iterable<readonly [string, number]>): Promise<void> {
    const all = [...amounts];
    const sql = "SELECT value FROM maps WHERE fleet = ? AND name = ? AND field = ?";
    return this.#db.write(() => {
      for (const [field, amount] of all) {
        const row = this.#db.one<Row>(sql, this.#fleet, quote(map), quote(field));
        this.#putField(map, field, String(BigInt(row ? unquote(row.value) : 0) + BigInt(amount)));
      }
    });
  }

  async readMap(map: string): Promise<Map<string, string>> {
    const sql = "SELECT field, value FROM maps WHERE fleet = ? AND name = ?";
    const rows = await this.#db.read(() => this.#db.all<Row & { field: string }>(sql, this.#fleet, quote(map)));
    return new Map(rows.map(({ field, value }) => [unquote(field), unquote(value)]));
  }

  deleteMap(map: string): Promise<void> {
    return this.#db.write(() => this.#db.run("DELETE FROM maps WHERE fleet = ? AND name = ?", this.#fleet, quote(map)));
  }

  #get(key: string): string | undefined {
    const sql = "SELECT value FROM entries WHERE fleet = ? AND key = ? AND (expires IS NULL OR expires > ?)";
    const row = this.#db.one<Row>(sql, this.#fleet, quote(key), Date.now());
    return row && unquote(row.value);
  }

  #put(key: string, value: string | undefined, ttlMs?: number): void {
    if (value === undefined) {
      this.#db.run("DELETE FROM entries WHERE fleet = ? AND key = ?", this.#fleet, quote(key));
    } else {
      const expires = ttlMs === undefined ? null : Date.now() + ttlMs;
      this.#db.run("REPLACE INTO entries VALUES (?, ?, ?, ?)", this.#fleet, quote(key), quote(value), expires);
    }
  }

  #putField(map: string, field: string, value: string): void {
    this.#db.run("REPLACE INTO maps VALUES (?, ?, ?, ?)", this.#fleet, quote(map), quote(field), quote(value));
  }
}
