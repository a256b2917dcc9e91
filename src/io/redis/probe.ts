import type { Redis } from "ioredis";
import { PROBE_PATIENCE_MS } from "../finding.ts";
import { createClient } from "./client.ts";
import { type RedisConnection, redisAddress, redisOptions } from "./connection.ts";
import { whenReady } from "./ready.ts";

/**
 * Connects to the server that holds `key` for the time of `use`, which may be repeated, and gives up quickly on one
 * that does not answer.
 */
export async function probeRedis<T>(
  connection: RedisConnection,
  baseDir: string,
  key: string,
  use: (redis: Redis) => Promise<T>,
): Promise<T> {
  const options = redisOptions(connection, baseDir, key);
  const redis = createClient({ ...options, commandTimeout: PROBE_PATIENCE_MS * 2 }).on("error", () => {});
  const wait = { address: redisAddress(options), signal: AbortSignal.timeout(PROBE_PATIENCE_MS) };
  try {
    return await whenReady(redis, wait, async () => {
      if (/^role:slave/m.test(await redis.info()))
        throw new Error("this Redis is a replica; name its master, or Sentinels that watch it");
      return use(redis);
    });
  } finally {
    redis.disconnect();
  }
}
