import type { Codec } from "../codecs/codec.ts";
import type { RetryPolicy } from "../failures/retry-policy.ts";
import { messageOf } from "../fault.ts";
import type { Log } from "../log.ts";
import { SetupError } from "../problems.ts";
import { loadRegistry } from "../registry/load.ts";
import type { Registry } from "../registry/registry.ts";
import { createImporter } from "../registry/user-module.ts";
import { openStore } from "../store/open.ts";
import type { Store } from "../store/store.ts";
import type { WorkerConfig } from "./config.ts";
import { Dispatcher } from "./dispatcher.ts";
import { HandlerRunner, type Handlers } from "./handlers.ts";
import { createOutlets } from "./outlet.ts";
import { Planner, type PlannerSetup } from "./planner.ts";

/** What a program supplies in code, in place of or beside its config. */
export interface Extensions {
  registry?: Registry;
  handlers?: Handlers;
  codecs?: readonly Codec[];
}

/** Everything of a worker but its source. The commands that replay failures use it too. */
export interface Workbench extends PlannerSetup {
  log: Log;
  store: Store;
  /** The Reprocessor. Its `rehearse` works at once, its `attempt` after `connect`. */
  dispatcher: Dispatcher;
  retryPolicyFor(type: string | undefined): RetryPolicy;
  /** Opens the destinations, waiting out any that are unreachable. */
  connect(): Promise<void>;
  canPublish(): boolean;
  /** Closes the destinations, which ends every pending `attempt`. */
  disconnect(): Promise<void>;
  close(): Promise<void>;
}

/** Throws a SetupError when the registry, handlers and destinations do not fit together. */
export async function openWorkbench(config: WorkerConfig, log: Log, extensions: Extensions = {}): Promise<Workbench> {
  const registry = extensions.registry ?? (await loadConfiguredRegistry(config));
  const handlers = extensions.handlers ?? (await importHandlers(config));
  const outlets = createOutlets(config, log);
  const setup: PlannerSetup = { config, outlets, handlers, codecs: extensions.codecs ?? [] };
  const dispatcher = new Dispatcher(
    new Planner(registry, setup),
    new HandlerRunner(config.handlerConcurrency, config.handlerTimeoutMs),
  );
  const store = await openStore(config.store, { baseDir: config.baseDir, name: config.name, log });
  const disconnect = async (): Promise<void> => {
    await Promise.all(outlets.map(({ destination }) => destination.close()));
  };
  return {
    ...setup,
    log,
    store,
    dispatcher,
    retryPolicyFor: (type) => ({
      ...config.retry,
      ...(type === undefined ? undefined : dispatcher.planning.registry.find(type)?.type.settings.retry),
    }),
    async connect() {
      await Promise.all(outlets.map(({ destination }) => destination.open()));
    },
    canPublish: () => outlets.every(({ destination }) => destination.available),
    disconnect,
    async close() {
      await disconnect();
      await store.close();
    },
  };
}

export function loadConfiguredRegistry({ file, schemas }: WorkerConfig): Promise<Registry> {
  if (schemas === undefined) throw new SetupError([{ file, at: "schemas", message: "is required" }]);
  return loadRegistry(schemas);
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
