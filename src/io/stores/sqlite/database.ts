import { setTimeout as delay } from "node:timers/promises";
import Libsql from "libsql";

/** libsql blocks the process while it waits for a lock, so waiting is done here, between tries. */
const LOCK_RETRY_MS = 5;
const LOCK_PATIENCE_MS = 10_000;
const CHECKPOINT_PATIENCE_MS = 3000;

type Parameter = string | number | Buffer | null;

/** One connection. Statements run inside `read` or `write`. */
export class Database {
  readonly file: string;
  readonly #connection: Libsql.Database;
  readonly #statements = new Map<string, Libsql.Statement>();
  #isClosed = false;

  constructor(file: string) {
    this.file = file;
    this.#connection = new Libsql(file);
  }

  exec(sql: string): void {
    this.#connection.exec(sql);
  }

  run(sql: string, ...parameters: Parameter[]): void {
    this.#statement(sql).run(parameters);
  }

  one<Row>(sql: string, ...parameters: Parameter[]): Row | undefined {
    return this.#statement(sql).get(parameters) as Row | undefined;
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.#statement(sql).all(parameters) as Row[];
  }

  read<T>(work: () => T): Promise<T> {
    return this.whenUnlocked(() => this.#transaction("BEGIN", work));
  }

  write<T>(work: () => T, patienceMs?: number): Promise<T> {
    return this.whenUnlocked(() => this.#transaction("BEGIN IMMEDIATE", work), patienceMs);
  }

  /** Repeats `work` while another process holds the lock. */
  async whenUnlocked<T>(work: () => T, patienceMs = LOCK_PATIENCE_MS): Promise<T> {
    const deadline = Date.now() + patienceMs;
    for (;;) {
      if (this.#isClosed) throw new Error("The store is closed");
      try {
        return work();
      } catch (error) {
        if (!String((error as { code?: string }).code).startsWith("SQLITE_BUSY") || Date.now() > deadline) throw error;
      }
      await delay(LOCK_RETRY_MS * (1 + Math.random()));
    }
  }

  /** Builds the database anew from its rows, on another thread. Other writes wait meanwhile. */
  async vacuum(): Promise<void> {
    const { default: AsyncLibsql } = await import("libsql/promise");
    const connection = new AsyncLibsql(this.file, {});
    try {
      await connection.exec(`PRAGMA busy_timeout = ${LOCK_PATIENCE_MS}; PRAGMA temp_store = FILE; VACUUM`);
    } finally {
      connection.close();
    }
  }

  /** Moves all writes from the `-wal` file into the database's own. Rejects when another connection stays in the way. */
  async checkpoint(): Promise<void> {
    const deadline = Date.now() + CHECKPOINT_PATIENCE_MS;
    while (await this.whenUnlocked(() => this.one<{ busy: number }>("PRAGMA wal_checkpoint(TRUNCATE)")?.busy)) {
      if (Date.now() > deadline) throw new Error("another process is in the middle of a transaction");
      await delay(LOCK_RETRY_MS * (1 + Math.random()));
    }
  }

  /** libsql does not checkpoint when it closes. It is closed even if this rejects. */
  async checkpointAndClose(): Promise<void> {
    try {
      await this.checkpoint();
    } catch (error) {
      if (!this.#isClosed) throw error;
    } finally {
      this.close();
    }
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#statements.clear();
    this.#connection.close();
  }

  #transaction<T>(begin: string, work: () => T): T {
    this.exec(begin);
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      // A statement that failed is not reset, and would fail again.
      this.#statements.clear();
      if (this.#connection.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  #statement(sql: string): Libsql.Statement {
    const statement = this.#statements.get(sql) ?? this.#connection.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }
}
