import { Redis } from "ioredis";
import { PROBE_PATIENCE_MS } from "../finding.ts";
import { type RedisConnection, redisAddress, redisOptions } from "./connection.ts";
import { whenReady } from "./ready.ts";

/** Connects for the time of `use`, and gives up quickly on a server that does not answer. */
export async function probeRedis<T>(
  connection: RedisConnection,
  baseDir: string,
  use: (redis: Redis) => Promise<T>,
): Promise<T> {
  const options = redisOptions(connection, baseDir);
  const redis = new Redis({ ...options, commandTimeout: PROBE_PATIENCE_MS * 2 }).on("error", () => {});
  try {
    await whenReady(redis, redisAddress(options), AbortSignal.timeout(PROBE_PATIENCE_MS));
    if (/^role:slave/m.test(await redis.info()))
      throw new Error("this Redis is a replica; name its master, or Sentinels that watch it");
    return await use(redis);
  } finally {
    redis.disconnect();
  }
}
