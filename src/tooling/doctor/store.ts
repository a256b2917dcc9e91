import { accessSync, constants, existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { WorkerConfig } from "../../config/config.ts";
import type { Finding } from "../../io/finding.ts";
import type { RedisStoreOptions } from "../../io/stores/options.ts";
import { checkStoreFormat } from "../../io/stores/store.ts";
import { checkWritableFolder } from "../../io/writable.ts";

/** Looks at the store without opening it as a worker does, which would create or upgrade it. */
export function diagnoseStore({ store, baseDir, name }: WorkerConfig): Promise<Finding[]> {
  return "path" in store ? diagnoseFile(resolve(baseDir, store.path)) : diagnoseRedis(store, baseDir, name);
}

async function diagnoseFile(file: string): Promise<Finding[]> {
  checkWritableFolder(dirname(file));
  if (!existsSync(file)) return [{ level: "ok", message: `${file} will be created` }];
  accessSync(file, constants.R_OK | constants.W_OK);
  const [{ Database }, { storedFormat }] = await Promise.all([
    import("../../io/stores/sqlite/database.ts"),
    import("../../io/stores/sqlite/store.ts"),
  ]);
  const database = new Database(file);
  try {
    await database.read(() => storedFormat(database, file));
  } finally {
    database.close();
  }
  return [{ level: "ok", message: `${file} can be written, and each write is flushed to disk` }];
}

async function diagnoseRedis(options: RedisStoreOptions, baseDir: string, name: string): Promise<Finding[]> {
  const [{ probeRedis }, { redisAddress }, { durabilityProblems }, { keyBase }, { checkRights }] = await Promise.all([
    import("../../io/redis/probe.ts"),
    import("../../io/redis/connection.ts"),
    import("../../io/stores/redis/durability.ts"),
    import("../../io/stores/redis/store.ts"),
    import("../../io/redis/rights.ts"),
  ]);
  return probeRedis(options, baseDir, async (redis) => {
    const address = redisAddress(redis.options);
    await checkRights(redis, keyBase(options.prefix, name));
    checkStoreFormat(address, Number(await redis.get(`${keyBase(options.prefix, name)}format`)));
    const findings: Finding[] = [];
    const warn = (_fields: object, message: string): void => void findings.push({ level: "warning", message });
    for (const message of await durabilityProblems(redis, { warn })) {
      if (options.acceptDataLoss) warn({}, message.replace(/, or set .*/, " (accepted by store.acceptDataLoss)"));
      else findings.push({ level: "problem", message });
    }
    return findings.length > 0 ? findings : [{ level: "ok", message: `${address} answers and is durable` }];
  });
}
