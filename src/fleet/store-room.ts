import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { Ticker } from "../base/timers.ts";
import type { WorkerConfig } from "../config/config.ts";
import type { Store, StoreUsage } from "../io/stores/store.ts";

const MOST_SHARE = 0.8;
/** Other files can fill the disk of a store that is itself small. */
const LEAST_DISK_BYTES = 256 * 1024 * 1024;
const CHECK_MS = 30_000;
const REMINDER_MS = 3600_000;

export type RoomSettings = Pick<WorkerConfig, "store" | "storeWarningBytes">;

/** Says how full the store is and what to do, if it is filling up. */
export function roomWarning(usage: StoreUsage | undefined, settings: RoomSettings): string | undefined {
  if (!usage) return undefined;
  const { bytes, freeBytes = Number.POSITIVE_INFINITY } = usage;
  const { store, storeWarningBytes = Number.POSITIVE_INFINITY } = settings;
  const isFile = "path" in store;
  const holds = `The store is filling up: it holds ${mebibytes(bytes)}`;
  const remedy = "Delete failures that you no longer need, shorten their retention, or";
  if (bytes >= MOST_SHARE * (bytes + freeBytes) || (isFile && freeBytes < LEAST_DISK_BYTES)) {
    const more = isFile ? "make room on its disk" : "raise Redis's maxmemory";
    return `${holds}, and ${mebibytes(freeBytes)} is left. ${remedy} ${more}. A worker that cannot store a failure stops consuming.`;
  }
  if (bytes < storeWarningBytes) return undefined;
  return `${holds}, which has reached storeWarningBytes. ${remedy} raise that setting.`;
}

/** Logs the warning when it arises, and then once an hour. */
export function watchRoom(store: Store, settings: RoomSettings, log: Log): Ticker {
  let warnedAt: number | undefined;
  const check = async (): Promise<number> => {
    const usage = await store.usage().catch((error: unknown) => {
      log.debug({ reason: messageOf(error) }, "cannot measure the store");
      return undefined;
    });
    if (!usage) return CHECK_MS;
    const [warning, now] = [roomWarning(usage, settings), performance.now()];
    const fields = { store: store.address, ...usage };
    if (!warning) {
      if (warnedAt !== undefined) log.info(fields, "the store has room again");
      warnedAt = undefined;
    } else if (warnedAt === undefined || now - warnedAt >= REMINDER_MS) {
      warnedAt = now;
      log.warn(fields, warning);
    }
    return CHECK_MS;
  };
  return new Ticker(check, () => {}, 0);
}

function mebibytes(bytes: number): string {
  return `${(bytes / 1024 / 1024).toFixed(1)} MiB`;
}
