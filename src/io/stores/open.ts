import type { StoreOptions } from "./options.ts";
import type { Store, StoreContext } from "./store.ts";

/** Loads only the client that the options need. Throws a SetupError for a store that cannot be used. */
export async function openStore(options: StoreOptions, context: StoreContext): Promise<Store> {
  if ("path" in options) return (await import("./sqlite/store.ts")).openSqliteStore(options, context);
  return (await import("./redis/store.ts")).openRedisStore(options, context);
}
