import { SILENT_LOG } from "../base/log.ts";
import { jobRequestShape } from "../failures/jobs/job.ts";
import { JobStore } from "../failures/jobs/store.ts";
import { STUCK_STATES, select } from "../failures/selection.ts";
import type { Store } from "../io/stores/store.ts";
import { Planner, type PlannerSetup } from "../planning/planner.ts";
import { RolloutControl } from "../rollouts/control.ts";
import { Ownership } from "./ownership.ts";

/** A dry run that nobody asked for takes no more of a worker's time than this many failures do. */
const MOST_FAILURES_TRIED = 50_000;

export function rolloutControlFor(store: Store, setup: PlannerSetup): RolloutControl {
  const { config } = setup;
  const { releases, rollout, extensions } = config;
  const postDryRun = async (release: string, by: string): Promise<string | undefined> => {
    const { total } = await select(store.failures, {}, STUCK_STATES);
    if (total === 0) return undefined;
    const limit = total > MOST_FAILURES_TRIED ? MOST_FAILURES_TRIED : undefined;
    const request = jobRequestShape.parse({ action: "replay", dryRun: true, release, limit });
    const { addresses } = new Ownership(config, store, SILENT_LOG);
    const { job, lease } = await new JobStore(store, config.failures).post(request, by, addresses);
    await lease.release();
    return job.id;
  };
  const checkServes = (registry: Planner["registry"]): void => void new Planner(registry, setup);
  return new RolloutControl({
    state: store.state,
    postDryRun,
    isManaged: releases === "managed",
    defaults: rollout,
    extensions,
    checkServes,
  });
}
