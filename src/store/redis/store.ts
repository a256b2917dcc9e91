import { Redis } from "ioredis";
import { messageOf } from "../../fault.ts";
import { SetupError } from "../../problems.ts";
import { redisOptions } from "../../redis/connection.ts";
import type { RedisStoreOptions } from "../options.ts";
import { checkStoreFormat, STORE_FORMAT, type Store, type StoreContext } from "../store.ts";
import { durabilityProblems } from "./durability.ts";
import { RedisFailures } from "./failures.ts";
import { RedisState } from "./state.ts";

const CONNECT_PATIENCE_MS = 10_000;
const SILENCE_PATIENCE_MS = 15_000;

export async function openRedisStore(options: RedisStoreOptions, { baseDir, name, log }: StoreContext): Promise<Store> {
  const { prefix, acceptDataLoss, ...connection } = options;
  const settings = redisOptions(connection, baseDir);
  const address = `${settings.tls ? "rediss" : "redis"}://${settings.host}:${settings.port}/${settings.db ?? 0}`;
  // Callers decide what to repeat: an increment or an append that the client resent would count twice.
  const redis = new Redis({
    ...settings,
    lazyConnect: false,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    socketTimeout: SILENCE_PATIENCE_MS,
  });
  redis.on("error", (error) =>
    log.debug({ store: address, reason: messageOf(error) }, "the store's connection failed"),
  );
  const base = `${prefix}:{${encodeURIComponent(name)}}:`;
  try {
    await whenReady(redis, address);
    if (!(await redis.exists(`${base}format`))) await redis.set(`${base}format`, STORE_FORMAT, "NX");
    checkStoreFormat(address, Number(await redis.get(`${base}format`)));
  } catch (error) {
    redis.disconnect();
    throw error;
  }
  return {
    address,
    failures: new RedisFailures(redis, base),
    state: new RedisState(redis, base),
    durabilityProblems: async () => (acceptDataLoss ? [] : durabilityProblems(redis, log)),
    close: async () => redis.disconnect(),
  };
}

function whenReady(redis: Redis, address: string): Promise<void> {
  return new Promise((resolve, reject) => {
    let reason = "no answer";
    const end = (error?: Error): void => {
      clearTimeout(timer);
      redis.off("error", onError);
      if (error) reject(error);
      else resolve();
    };
    const onError = (error: Error): void => {
      reason = messageOf(error);
      if (!/WRONGPASS|NOAUTH|NOPERM|DB index/.test(reason)) return;
      end(new SetupError([{ file: address, message: `refused the connection: ${reason}` }]));
    };
    const timer = setTimeout(
      () => end(new Error(`The store at ${address} cannot be reached: ${reason}`)),
      CONNECT_PATIENCE_MS,
    );
    redis.on("error", onError).once("ready", () => end());
  });
}
