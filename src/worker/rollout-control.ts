import type { Codec } from "../codecs/codec.ts";
import { RolloutControl } from "../rollouts/control.ts";
import type { Store } from "../store/store.ts";
import type { WorkerConfig } from "./config.ts";
import type { Outlet } from "./outlet.ts";
import { Planner } from "./planner.ts";

export function rolloutControlFor(
  config: WorkerConfig,
  store: Store,
  outlets: readonly Outlet[],
  codecs: readonly Codec[] = [],
): RolloutControl {
  return new RolloutControl({
    state: store.state,
    isManaged: config.releases === "managed",
    defaults: config.rollout,
    checkServes: (registry) => void new Planner(registry, { config, outlets, handlers: {}, codecs }),
  });
}
