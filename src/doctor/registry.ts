import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Finding } from "../finding.ts";
import type { Log } from "../log.ts";
import { describeProblem } from "../problems.ts";
import { storeOptionsShape } from "../store/options.ts";
import type { WorkerConfig } from "../worker/config.ts";
import { openWorkbench } from "../worker/workbench.ts";

/** Loads the registry and handlers and fits them to the destinations as a worker does, on a scratch store. */
export async function inspectRegistry(config: WorkerConfig, log: Log): Promise<Finding[]> {
  if (config.releases === "managed" && config.schemas === undefined)
    return [{ level: "warning", message: "there is no schemas folder, and releases in the store are not checked" }];
  const scratch = await mkdtemp(join(tmpdir(), "upcaster-doctor-"));
  try {
    const store = storeOptionsShape.parse({ path: join(scratch, "state.db") });
    const workbench = await openWorkbench({ ...config, store }, log);
    await workbench.close();
    const { types, warnings } = workbench.planners.active.registry;
    return [
      types.length === 0
        ? { level: "warning", message: `${config.schemas} has no types, so every message will be parked` }
        : {
            level: "ok",
            message: `${config.schemas} loads and fits the destinations and handlers (types: ${types.length})`,
          },
      ...warnings.map((warning): Finding => ({ level: "warning", message: describeProblem(warning) })),
    ];
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
