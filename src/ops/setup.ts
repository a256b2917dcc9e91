import type { JobStore } from "../failures/jobs/store.ts";
import type { FailureService } from "../failures/service.ts";
import type { Meter } from "../fleet/meter.ts";
import type { Heartbeat } from "../fleet/shapes.ts";
import type { Processor } from "../runtime/processor.ts";
import type { Runtime } from "../runtime/runtime.ts";

/** What the routes read and change. None of it publishes: a replay is posted as a job. */
export interface OpsSetup extends Pick<Runtime, "config" | "log" | "store" | "registry" | "rollouts" | "ownership"> {
  failures: FailureService;
  jobs: JobStore;
}

export function opsSetupOf(
  { config, log, store, registry, rollouts, ownership }: Runtime,
  { failures, runner }: Processor,
): OpsSetup {
  return { config, log, store, registry, rollouts, ownership, failures, jobs: runner.jobs };
}

/** Why a worker is not getting messages through. */
export interface Obstacle {
  reason: string;
  /** What lies behind it, as exactly as is known. */
  cause?: string | undefined;
}

/** The worker in this process, for health checks and metrics. */
export interface WorkerStatus {
  readonly meter: Meter;
  readonly inFlight: number;
  /** How many messages deduplication, or a destination's own, has dropped. */
  readonly duplicates: number;
  /** By an operator, which is no obstacle. */
  readonly isPaused: boolean;
  obstacle(): Obstacle | undefined;
  describeSelf(): Heartbeat;
}
