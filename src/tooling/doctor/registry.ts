import type { Log } from "../../base/log.ts";
import { describeProblem, SetupError } from "../../base/problems.ts";
import type { WorkerConfig } from "../../config/config.ts";
import { loadOptionsOf } from "../../config/config.ts";
import { loadWithFiles } from "../../core/loading/load.ts";
import type { Finding } from "../../io/finding.ts";
import { Planner } from "../../planning/planner.ts";
import { plannerSetupFor } from "../../runtime/runtime.ts";

/** Loads the registry and handlers, and fits them to the destinations as a worker does. */
export async function diagnoseRegistry(config: WorkerConfig, log: Log): Promise<Finding[]> {
  const { file, schemas, releases } = config;
  if (releases === "managed" && schemas === undefined)
    return [{ level: "warning", message: "there is no schemas folder, so only the releases in the store can run" }];
  const setup = await plannerSetupFor(config, log);
  if (schemas === undefined) throw new SetupError([{ file, at: "schemas", message: "is required" }]);
  const { types, warnings } = new Planner((await loadWithFiles(schemas, loadOptionsOf(config))).registry, setup)
    .registry;
  return [
    { level: "ok", message: `${schemas} loads and fits the destinations and handlers (types: ${types.length})` },
    ...warnings.map((warning): Finding => ({ level: "warning", message: describeProblem(warning) })),
  ];
}
