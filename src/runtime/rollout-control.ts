import type { Store } from "../io/stores/store.ts";
import { Planner, type PlannerSetup } from "../planning/planner.ts";
import { RolloutControl } from "../rollouts/control.ts";

export function rolloutControlFor({ state }: Store, setup: PlannerSetup): RolloutControl {
  const { releases, rollout, extensions } = setup.config;
  const checkServes = (registry: Planner["registry"]): void => void new Planner(registry, setup);
  return new RolloutControl({ state, isManaged: releases === "managed", defaults: rollout, extensions, checkServes });
}
