import { accessSync, constants, existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { SILENT_LOG } from "../../base/log.ts";
import type { WorkerConfig } from "../../config/config.ts";
import { roomWarning } from "../../fleet/store-room.ts";
import type { Finding } from "../../io/finding.ts";
import type { RedisStoreOptions } from "../../io/stores/options.ts";
import { checkStoreFormat, STORE_FORMAT, type StoreUsage } from "../../io/stores/store.ts";
import { checkWritableFolder } from "../../io/writable.ts";
import { openRuntime } from "../../runtime/runtime.ts";

interface Diagnosis {
  findings: Finding[];
  /** 0 for a store that has yet to be created. */
  format: number;
  usage?: StoreUsage;
}

/** Opens the store as a worker does only when that would neither create nor upgrade it. */
export async function diagnoseStore(config: WorkerConfig): Promise<Finding[]> {
  const { store, baseDir, name, releases } = config;
  const { findings, format, usage } = await ("path" in store
    ? diagnoseFile(resolve(baseDir, store.path))
    : diagnoseRedis(store, baseDir, name));
  const warning = roomWarning(usage, config);
  if (warning) findings.push({ level: "warning", message: warning });
  if (releases !== "managed" || format !== STORE_FORMAT || findings.some(({ level }) => level === "problem"))
    return findings;
  const runtime = await openRuntime(config, SILENT_LOG);
  await runtime.store.close();
  return [...findings, ...runtime.registry.problems.map((message): Finding => ({ level: "problem", message }))];
}

async function diagnoseFile(file: string): Promise<Diagnosis> {
  checkWritableFolder(dirname(file));
  if (!existsSync(file)) return { findings: [{ level: "ok", message: `${file} will be created` }], format: 0 };
  accessSync(file, constants.R_OK | constants.W_OK);
  const [{ Database }, { storedFormat }, { usageOf }] = await Promise.all([
    import("../../io/stores/sqlite/database.ts"),
    import("../../io/stores/sqlite/store.ts"),
    import("../../io/stores/sqlite/files.ts"),
  ]);
  const database = new Database(file);
  try {
    const format = await database.read(() => storedFormat(database, file));
    return {
      findings: [{ level: "ok", message: `${file} can be written, and each write is flushed to disk` }],
      format,
      usage: await usageOf(database),
    };
  } finally {
    database.close();
  }
}

async function diagnoseRedis(options: RedisStoreOptions, baseDir: string, name: string): Promise<Diagnosis> {
  const [{ probeRedis }, { redisAddress }, { durabilityProblems }, { keyBase }, { checkRights }] = await Promise.all([
    import("../../io/redis/probe.ts"),
    import("../../io/redis/connection.ts"),
    import("../../io/stores/redis/durability.ts"),
    import("../../io/stores/redis/store.ts"),
    import("../../io/redis/rights.ts"),
  ]);
  const base = keyBase(options.prefix, name);
  return probeRedis(options, baseDir, base, async (redis) => {
    const address = redisAddress(redis.options);
    await checkRights(redis, base);
    const format = Number(await redis.get(`${base}format`));
    checkStoreFormat(address, format);
    const findings: Finding[] = [];
    const warn = (_fields: object, message: string): void => void findings.push({ level: "warning", message });
    for (const message of await durabilityProblems(redis, { warn })) {
      if (options.acceptDataLoss) warn({}, message.replace(/, or set .*/, " (accepted by store.acceptDataLoss)"));
      else findings.push({ level: "problem", message });
    }
    if (findings.length === 0) findings.push({ level: "ok", message: `${address} answers and is durable` });
    const { usageOf } = await import("../../io/stores/redis/server.ts");
    return { findings, format, usage: await usageOf(redis) };
  });
}
