import { RolloutControl } from "../rollouts/control.ts";
import type { Store } from "../store/store.ts";
import { Planner, type PlannerSetup } from "./planner.ts";

export function rolloutControlFor({ state }: Store, setup: PlannerSetup): RolloutControl {
  const { releases, rollout } = setup.config;
  const checkServes = (registry: Planner["registry"]): void => void new Planner(registry, setup);
  return new RolloutControl({ state, isManaged: releases === "managed", defaults: rollout, checkServes });
}
