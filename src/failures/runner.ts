import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../fault.ts";
import type { FailureWrite } from "../store/failure-store.ts";
import { releaseParked } from "./parked.ts";
import type { RecorderSetup } from "./recorder.ts";
import type { Reprocessor } from "./reprocessor.ts";
import { retryDue } from "./retries.ts";
import type { FailureSettings } from "./settings.ts";

const POLL_MS = 100;
/** Parked failures are looked at unasked too: a worker with an older registry may have parked them since. */
const UPKEEP_MS = 30_000;
const PURGE_CHUNK = 200;
const DAY_MS = 24 * 3600_000;

export interface RunnerSetup extends RecorderSetup {
  reprocessor: Reprocessor;
  settings: FailureSettings;
  canPublish(): boolean;
}

export interface FailureRunner {
  /** Lets the parked failures through that the registry now knows. */
  registryChanged(): void;
  /** True when nothing is due or running. A retry whose time has not come does not count. */
  isIdle(): Promise<boolean>;
  /** Resolves once the attempts under way have ended and their outcomes are stored. */
  stop(): Promise<void>;
}

/** Runs due retries, releases parked failures and deletes resolved ones past their retention. */
export function startFailureRunner(setup: RunnerSetup): FailureRunner {
  const { store, reprocessor, log, retryPolicyFor, settings, canPublish } = setup;
  const { failures } = store;
  let isStopped = false;
  let isRetrying = false;
  let registryEdition = 1;
  let checkedEdition = 0;
  let upkeepAt = 0;
  let complainedAt = 0;

  const complain = (error: unknown): void => {
    if (Date.now() - complainedAt < UPKEEP_MS) return;
    complainedAt = Date.now();
    log.warn({ store: store.address, reason: messageOf(error) }, "stored failures cannot be worked on; trying on");
  };

  const persist = async (writes: readonly FailureWrite[]): Promise<boolean[]> => {
    for (;;) {
      try {
        return await failures.write(writes);
      } catch (error) {
        if (isStopped) throw error;
        complain(error);
        await delay(POLL_MS);
      }
    }
  };

  const retry = async (): Promise<boolean> => {
    if (!canPublish() || (await failures.due(Date.now(), 1)).length === 0) return false;
    isRetrying = true;
    try {
      return await retryDue({ failures, reprocessor, retryPolicyFor, claimMs: settings.claimMs, persist });
    } finally {
      isRetrying = false;
    }
  };

  const upkeep = async (): Promise<boolean> => {
    const edition = registryEdition;
    if (edition === checkedEdition && Date.now() < upkeepAt) return false;
    await releaseParked(failures, reprocessor, () => isStopped);
    checkedEdition = edition;
    const expiry = Date.now() - settings.retentionDays * DAY_MS;
    while (!isStopped && edition === registryEdition && (await failures.purgeResolved(expiry, PURGE_CHUNK)) > 0) {
      await delay(1);
    }
    upkeepAt = Date.now() + UPKEEP_MS;
    return false;
  };

  /** `step` tells whether there may be more to do at once. Live traffic gets a turn between steps either way. */
  const repeat = async (step: () => Promise<boolean>): Promise<void> => {
    while (!isStopped) await delay((await step().catch(complain)) ? 1 : POLL_MS);
  };
  const running = Promise.all([repeat(retry), repeat(upkeep)]);

  const isQuiet = (): boolean => !isRetrying && checkedEdition === registryEdition;
  return {
    registryChanged() {
      registryEdition++;
    },
    isIdle: async () => isQuiet() && (await failures.due(Date.now(), 1)).length === 0 && isQuiet(),
    async stop() {
      isStopped = true;
      await running;
    },
  };
}
