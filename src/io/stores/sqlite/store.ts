import { closeSync, existsSync, mkdirSync, openSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf } from "../../../base/fault.ts";
import type { Log } from "../../../base/log.ts";
import { SetupError } from "../../../base/problems.ts";
import type { SqliteStoreOptions } from "../options.ts";
import { checkStoreFormat, logUpgrade, STORE_FORMAT, type Store, type StoreContext } from "../store.ts";
import { Database } from "./database.ts";
import { SqliteFailures } from "./failures.ts";
import { usageOf } from "./files.ts";
import { SqliteState } from "./state.ts";
import { upgradeStore } from "./upgrade.ts";

/** "UPCS", which marks the file as ours. */
const APPLICATION_ID = 0x55504353;
/** Another process may be upgrading a large store. */
const OPEN_PATIENCE_MS = 5 * 60_000;

export async function openSqliteStore(
  { path }: SqliteStoreOptions,
  { baseDir, name, log }: StoreContext,
): Promise<Store> {
  const file = resolve(baseDir, path);
  let opened: Database | undefined;
  try {
    mkdirSync(dirname(file), { recursive: true });
    // It holds whole messages, so other users may not read it.
    if (!existsSync(file)) closeSync(openSync(file, "a", 0o660));
    const database = new Database(file);
    opened = database;
    const fleet = await prepare(database, name, log);
    return {
      address: file,
      failures: new SqliteFailures(database, fleet),
      state: new SqliteState(database, fleet),
      durabilityProblems: async () => [],
      usage: () => usageOf(database),
      fleets: () =>
        database.read(() =>
          database
            .all<{ name: string }>("SELECT name FROM fleets")
            .map((row) => row.name)
            .sort(),
        ),
      close: () =>
        database.checkpointAndClose().catch((error: unknown) => {
          const fields = { store: file, reason: messageOf(error) };
          log.warn(fields, "the latest writes are still in the store's -wal file; copy the two together");
        }),
    };
  } catch (error) {
    opened?.close();
    if (error instanceof SetupError) throw error;
    throw new SetupError([{ file, message: `cannot be used as the store: ${messageOf(error)}` }]);
  }
}

/** Resolves with the number that stands for `name` in every table. */
async function prepare(database: Database, name: string, log: Log): Promise<number> {
  const { file } = database;
  const fleetId = (): number | undefined =>
    database.one<{ id: number }>("SELECT id FROM fleets WHERE name = ?", name)?.id;
  // The format is checked before anything is changed, and again under the write lock.
  const known = await database.read(() => (storedFormat(database, file) === STORE_FORMAT ? fleetId() : undefined));
  await database.whenUnlocked(() => database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"));
  const create = (): number => {
    const format = storedFormat(database, file);
    if (format === 0) database.exec(`PRAGMA application_id = ${APPLICATION_ID}`);
    else if (format < STORE_FORMAT) logUpgrade(log, file);
    if (format < STORE_FORMAT) upgradeStore(database, format);
    database.run("INSERT OR IGNORE INTO fleets (name) VALUES (?)", name);
    return fleetId() as number;
  };
  return known ?? database.write(create, OPEN_PATIENCE_MS);
}

/** 0 for an empty file. Throws for another program's, and for a newer format. */
export function storedFormat(database: Database, file: string): number {
  const number = (sql: string): number => database.one<{ n: number }>(sql)?.n ?? 0;
  if (number("SELECT count(*) n FROM sqlite_master") === 0) return 0;
  if (number("SELECT application_id n FROM pragma_application_id") !== APPLICATION_ID) {
    throw new Error("it is another program's database");
  }
  const format = number("SELECT user_version n FROM pragma_user_version");
  checkStoreFormat(file, format);
  return format;
}
