import { messageOf } from "../../../base/fault.ts";
import { createClient } from "../../redis/client.ts";
import { redisAddress, redisOptions } from "../../redis/connection.ts";
import { whenReady } from "../../redis/ready.ts";
import { checkRights } from "../../redis/rights.ts";
import type { RedisStoreOptions } from "../options.ts";
import type { Store, StoreContext } from "../store.ts";
import { durabilityProblems } from "./durability.ts";
import { RedisFailures } from "./failures.ts";
import { FleetList } from "./fleets.ts";
import { usageOf } from "./server.ts";
import { RedisState } from "./state.ts";
import { upgradeStore } from "./upgrade.ts";

const CONNECT_PATIENCE_MS = 10_000;

export async function openRedisStore(options: RedisStoreOptions, context: StoreContext): Promise<Store> {
  const { baseDir, name, log, signal } = context;
  const { prefix, acceptDataLoss, ...connection } = options;
  const base = keyBase(prefix, name);
  const settings = redisOptions(connection, baseDir, base);
  const address = redisAddress(settings);
  // Callers decide what to repeat: an increment or an append that the client resent would count twice.
  const redis = createClient({
    ...settings,
    lazyConnect: false,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
  });
  // A command that fails for a lost connection does not say why it was lost, so each outage is logged once here.
  let wasReady = false;
  let trouble: string | undefined;
  redis.on("ready", () => {
    wasReady = true;
    trouble = undefined;
  });
  redis.on("error", (error) => {
    trouble = messageOf(error);
    log[wasReady ? "warn" : "debug"]({ store: address, reason: trouble }, "the store's connection failed");
    wasReady = false;
  });
  const reasons = new Set<string>();
  const onRefused = (reason: string): void => {
    if (!reasons.has(reason)) log.warn({ store: address, reason }, "the store cannot be used yet; trying again");
    reasons.add(reason);
  };
  const whenUsable = <T>(use: () => Promise<T>): Promise<T> =>
    whenReady(
      redis,
      signal ? { address, signal, onRefused } : { address, signal: AbortSignal.timeout(CONNECT_PATIENCE_MS) },
      use,
    );
  const fleets = new FleetList(redis, options, context);
  try {
    await whenUsable(async () => {
      await upgradeStore(redis, base, address, log);
      await fleets.join();
    });
  } catch (error) {
    redis.disconnect();
    throw error;
  }
  return {
    address,
    get trouble() {
      return trouble;
    },
    failures: new RedisFailures(redis, base),
    state: new RedisState(redis, base),
    durabilityProblems: () =>
      whenUsable(async () => {
        // Not on opening, since a user who may only read can still look at failures.
        await checkRights(redis, base);
        return acceptDataLoss ? [] : durabilityProblems(redis, log);
      }),
    usage: () => usageOf(redis),
    fleets: () => fleets.names(),
    close: async () => redis.disconnect(),
  };
}

/** The start of every key of the workers called `name`. Its braces keep them in one slot of a cluster. */
export function keyBase(prefix: string, name: string): string {
  return `${prefix}:{${encodeURIComponent(name)}}:`;
}
