import type { FailureStore } from "../store/failure-store.ts";

/** Opens the store that a worker config names, for the time of `use`. */
export async function withStoredFailures<T>(
  configFile: string,
  use: (failures: FailureStore) => Promise<T>,
): Promise<T> {
  const [{ loadConfig }, { createLog }, { openStore }] = await Promise.all([
    import("../worker/config.ts"),
    import("../worker/logger.ts"),
    import("../store/open.ts"),
  ]);
  const { store: options, baseDir, name } = await loadConfig(configFile);
  const store = await openStore(options, { baseDir, name, log: await createLog("warn") });
  return use(store.failures).finally(() => store.close());
}
