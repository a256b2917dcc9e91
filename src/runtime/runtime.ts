import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { SetupError } from "../base/problems.ts";
import type { WorkerConfig } from "../config/config.ts";
import { createImporter } from "../core/loading/user-module.ts";
import type { Registry } from "../core/registry/registry.ts";
import type { KnownSource } from "../failures/known-sources.ts";
import { openStore } from "../io/stores/open.ts";
import type { Store } from "../io/stores/store.ts";
import { createDestinations } from "../planning/destinations.ts";
import type { Handlers } from "../planning/handlers.ts";
import type { PlannerSetup } from "../planning/planner.ts";
import type { RolloutControl } from "../rollouts/control.ts";
import { LiveRegistry } from "./live-registry/live-registry.ts";
import { Ownership } from "./ownership.ts";
import { rolloutControlFor } from "./rollout-control.ts";
import { waitingForStore } from "./store-wait.ts";

/** What a program supplies in code, in place of the config's `schemas` and `handlers`. */
export interface Supplied {
  registry?: Registry;
  handlers?: Handlers;
}

/** What a config names, opened and loaded. No broker is connected. */
export interface Runtime extends PlannerSetup {
  log: Log;
  store: Store;
  registry: LiveRegistry;
  rollouts: RolloutControl;
  ownership: Ownership;
  /** What each source's last worker announced, by its address. */
  known: ReadonlyMap<string, KnownSource>;
}

/**
 * The caller closes the store. Throws a SetupError when the registry, handlers and destinations do not fit together.
 * With a `signal`, it waits for a store that is down until that is aborted.
 */
export async function openRuntime(
  config: WorkerConfig,
  log: Log,
  supplied: Supplied = {},
  signal?: AbortSignal,
): Promise<Runtime> {
  const setup = await plannerSetupFor(config, log, supplied);
  const store = await openStore(config.store, { baseDir: config.baseDir, name: config.name, log, signal });
  try {
    const rollouts = rolloutControlFor(store, setup);
    const registry = new LiveRegistry(setup, rollouts.store, log, supplied.registry);
    const isImpatient = (): boolean => signal?.aborted ?? true;
    // A registry can fail for reasons other than the store.
    const isHopeless = (): boolean => isImpatient() || !store.trouble;
    await waitingForStore(store, log, isHopeless, () => registry.refresh());
    const ownership = new Ownership(config, store, log);
    const known = await waitingForStore(store, log, isImpatient, () => ownership.known());
    return { ...setup, log, store, registry, rollouts, ownership, known };
  } catch (error) {
    await store.close();
    throw error;
  }
}

/** Imports the config's handlers, unless some are supplied. Throws a SetupError. */
export async function plannerSetupFor(config: WorkerConfig, log: Log, supplied: Supplied = {}): Promise<PlannerSetup> {
  const handlers = supplied.handlers ?? (await importHandlers(config));
  return { config, destinations: createDestinations(config, log), handlers };
}

async function importHandlers({ file, handlers }: WorkerConfig): Promise<Handlers> {
  if (handlers === undefined) return {};
  try {
    const exported = (await (await createImporter())(handlers)).default;
    if (typeof exported === "object" && exported !== null) return exported as Handlers;
    throw new Error("its default export must be an object that maps type names to functions");
  } catch (error) {
    throw new SetupError([{ file, at: "handlers", message: `cannot use ${handlers}: ${messageOf(error)}` }]);
  }
}
