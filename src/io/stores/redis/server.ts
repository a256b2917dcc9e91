import { setTimeout as delay } from "node:timers/promises";
import type { Redis } from "ioredis";
import { messageOf } from "../../../base/fault.ts";
import { isOnCluster } from "../../redis/mode.ts";
import { unlessRefused } from "../../redis/refusal.ts";
import type { StoreUsage } from "../store.ts";

const POLL_MS = 50;
const REWRITE_PATIENCE_MS = 10 * 60_000;

type Info = Partial<Record<string, string>>;

interface ServerFile {
  name: string;
  command: string;
  /** The field of INFO that tells how the command ended. */
  status: string;
}

const AOF: ServerFile = { name: "append-only file", command: "BGREWRITEAOF", status: "aof_last_bgrewrite_status" };
const RDB: ServerFile = { name: "snapshot", command: "BGSAVE", status: "rdb_last_bgsave_status" };

export async function usageOf(redis: Redis): Promise<StoreUsage | undefined> {
  const { used_memory: used, maxmemory, mem_not_counted_for_evict: exempt = 0 } = await infoOf(redis, "memory");
  if (used === undefined) return undefined;
  const [bytes, limit] = [Number(used) - Number(exempt), Number(maxmemory)];
  return limit > 0 ? { bytes, freeBytes: Math.max(0, limit - bytes) } : { bytes };
}

export async function scrub(redis: Redis): Promise<string[]> {
  const info = await infoOf(redis, "default");
  if (info.aof_enabled === undefined) {
    const remedy = `have its administrator run ${AOF.command} and ${RDB.command}`;
    return [`Deleted data may be left in Redis's files, since it does not show this user what it keeps; ${remedy}`];
  }
  const hasAof = info.aof_enabled === "1";
  const schedule = Object.values((await unlessRefused<unknown>(redis.config("GET", "save"), [])) as object).at(-1);
  // A Redis that takes no snapshots gets none, since it would come back with that one after a restart.
  const hasRdb =
    schedule !== "" || Number(info.rdb_saves) > 0 || (!hasAof && Number(info.rdb_last_load_keys_loaded) > 0);
  const left: string[] = [];
  for (const file of [...(hasAof ? [AOF] : []), ...(hasRdb ? [RDB] : [])]) {
    await rewrite(redis, file).catch((error: unknown) => {
      const remedy = `have its administrator run ${file.command}`;
      left.push(`Deleted data may be left in Redis's ${file.name} (${messageOf(error)}); ${remedy}`);
    });
  }
  if (Number(info.connected_slaves) > 0)
    left.push(
      `Deleted data may be left in the files of Redis's replicas; run ${AOF.command} and ${RDB.command} on each`,
    );
  if (isOnCluster(redis))
    left.push(
      `If the fleet's slot was ever moved, deleted data may be left in the files of the nodes that had it; run ${AOF.command} and ${RDB.command} on each`,
    );
  return left;
}

/** One that is under way may have started before the deletion, so it does not count. */
async function rewrite(redis: Redis, { command, status }: ServerFile): Promise<void> {
  const deadline = Date.now() + REWRITE_PATIENCE_MS;
  const whenIdle = async (): Promise<Info> => {
    while (Date.now() < deadline) {
      const info = await infoOf(redis, "persistence");
      if (![info.aof_rewrite_in_progress, info.aof_rewrite_scheduled, info.rdb_bgsave_in_progress].includes("1"))
        return info;
      await delay(POLL_MS);
    }
    throw new Error("it is still being written");
  };
  const isTaken = (error: unknown): false | Promise<never> =>
    /in progress|child process/i.test(messageOf(error)) ? false : Promise.reject(error);
  do await whenIdle();
  while (!(await redis.call(command).catch(isTaken)));
  if ((await whenIdle())[status] !== "ok") throw new Error("writing it failed, and Redis's log says why");
}

async function infoOf(redis: Redis, section: string): Promise<Info> {
  const text = await unlessRefused(redis.call("INFO", section), "");
  return Object.fromEntries(Array.from(String(text).matchAll(/^(\w+):(\S+)/gm), ([, name, value]) => [name, value]));
}
