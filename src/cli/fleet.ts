import { userInfo } from "node:os";
import { type Command, InvalidArgumentError } from "commander";
import type { WorkerConfig } from "../config/config.ts";
import { claimedActor } from "../fleet/actor.ts";
import type { Store } from "../io/stores/store.ts";
import type { RolloutControl } from "../rollouts/control.ts";
import type { Processor } from "../runtime/processor.ts";
import type { Runtime } from "../runtime/runtime.ts";

export interface FleetFlags {
  config: string;
  json?: boolean;
  by?: string;
  reason?: string;
}

/** A command that works on a fleet's store. It needs no running worker. */
export function fleetCommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .requiredOption("--config <file>", "the workers' config")
    .option("--json", "print one JSON value");
}

export function withActor(command: Command): Command {
  return command.option("--by <name>", "the name to record in the history and the audit log (default: your user name)");
}

export function actorOf({ by }: FleetFlags): string {
  try {
    return claimedActor(by ?? userInfo().username);
  } catch {
    return "unknown user";
  }
}

export function parseAmount(text: string): number {
  if (!/^\d+(?:\.\d+)?$/.test(text)) throw new InvalidArgumentError("Expected a number, 0 or more.");
  return Number(text);
}

export function formatTime(time: number): string {
  return new Date(time).toISOString().replace(/\.\d+/, "");
}

/** Opens the store alone, for the time of `use`, so it works whatever state the registry is in. */
export async function withStore<T>(
  { config: file }: FleetFlags,
  use: (store: Store, config: WorkerConfig) => Promise<T>,
): Promise<T> {
  const [{ loadConfig }, { createLog }, { openStore }] = await Promise.all([
    import("../config/config.ts"),
    import("../io/logger.ts"),
    import("../io/stores/open.ts"),
  ]);
  const config = await loadConfig(file);
  const store = await openStore(config.store, {
    baseDir: config.baseDir,
    name: config.name,
    log: await createLog("warn"),
  });
  return use(store, config).finally(() => store.close());
}

export function withRollouts<T>(
  flags: FleetFlags,
  use: (control: RolloutControl, config: WorkerConfig) => Promise<T>,
): Promise<T> {
  return withStore(flags, async (store, config) => {
    const [{ rolloutControlFor }, { createDestinations }, { createLog }] = await Promise.all([
      import("../runtime/rollout-control.ts"),
      import("../planning/destinations.ts"),
      import("../io/logger.ts"),
    ]);
    const destinations = createDestinations(config, await createLog("warn"));
    return use(rolloutControlFor(store, { config, destinations, handlers: {} }), config);
  });
}

/** Opens the store and the registry. Destinations are opened when something is to be published. */
export async function withProcessor<T>(
  { config: file }: FleetFlags,
  use: (processor: Processor, runtime: Runtime) => Promise<T>,
): Promise<T> {
  const [{ loadConfig }, { createLog }, { openRuntime }, { Processor }] = await Promise.all([
    import("../config/config.ts"),
    import("../io/logger.ts"),
    import("../runtime/runtime.ts"),
    import("../runtime/processor.ts"),
  ]);
  const runtime = await openRuntime(await loadConfig(file), await createLog("warn"));
  const processor = new Processor(runtime);
  return use(processor, runtime).finally(() => processor.close());
}
