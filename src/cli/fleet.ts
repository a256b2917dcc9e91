import { userInfo } from "node:os";
import { type Command, InvalidArgumentError } from "commander";
import type { RolloutControl } from "../rollouts/control.ts";
import type { Store } from "../store/store.ts";
import type { WorkerConfig } from "../worker/config.ts";
import type { Workbench } from "../worker/workbench.ts";

export interface FleetFlags {
  config: string;
  json?: boolean;
  by?: string;
  reason?: string;
}

/** A command that works on a fleet's store. It needs no running worker. */
export function fleetCommand(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .requiredOption("--config <file>", "the workers' config")
    .option("--json", "print one JSON value");
}

export function withActor(command: Command): Command {
  return command.option("--by <name>", "who does this, for the record (default: your user name)");
}

export function actorOf({ by }: FleetFlags): string {
  try {
    return by ?? userInfo().username;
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
    import("../worker/config.ts"),
    import("../worker/logger.ts"),
    import("../store/open.ts"),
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
    const [{ rolloutControlFor }, { createOutlets }, { createLog }] = await Promise.all([
      import("../worker/rollout-control.ts"),
      import("../worker/outlet.ts"),
      import("../worker/logger.ts"),
    ]);
    const outlets = createOutlets(config, await createLog("warn"));
    return use(rolloutControlFor(store, { config, outlets, handlers: {}, codecs: [] }), config);
  });
}

/** Opens the store and the registry. Destinations are opened when something is to be published. */
export async function withWorkbench<T>(
  { config: file }: FleetFlags,
  use: (workbench: Workbench) => Promise<T>,
): Promise<T> {
  const [{ loadConfig }, { createLog }, { openWorkbench }] = await Promise.all([
    import("../worker/config.ts"),
    import("../worker/logger.ts"),
    import("../worker/workbench.ts"),
  ]);
  const workbench = await openWorkbench(await loadConfig(file), await createLog("warn"));
  return use(workbench).finally(() => workbench.close());
}
