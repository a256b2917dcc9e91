import { stat, statfs } from "node:fs/promises";
import { messageOf } from "../../../base/fault.ts";
import type { StoreUsage } from "../store.ts";
import type { Database } from "./database.ts";

/** The file does not shrink when rows go, so its empty pages count as free. */
export async function usageOf(database: Database): Promise<StoreUsage> {
  const sql = "SELECT freelist_count * page_size n FROM pragma_freelist_count, pragma_page_size";
  const [main, wal, disk, empty] = await Promise.all([
    stat(database.file),
    stat(`${database.file}-wal`).catch(() => ({ size: 0 })),
    statfs(database.file),
    database.read(() => database.one<{ n: number }>(sql)?.n ?? 0),
  ]);
  return { bytes: main.size + wal.size, freeBytes: disk.bavail * disk.bsize + empty };
}

/** Only a rewrite is sure: `secure_delete` misses the copies that moving a row leaves, and those made without it. */
export async function scrub(database: Database): Promise<string[]> {
  try {
    await database.vacuum();
    await database.checkpoint();
    return [];
  } catch (error) {
    const remedy = "it needs free space of twice its size, and no other program in a transaction";
    return [
      `Deleted data may be left in ${database.file}, which could not be rewritten (${messageOf(error)}); ${remedy}`,
    ];
  }
}
