import type { VNode } from "preact";
import type { Job } from "../../failures/jobs/job.ts";
import type { Heartbeat } from "../../fleet/shapes.ts";
import type { FailureState } from "../../io/stores/failure.ts";
import type { Rollout } from "../../rollouts/shapes.ts";
import { capital } from "../format.ts";

export type Tone = "good" | "bad" | "warn" | "info" | "plain";

type VersionStatus = "current" | "deprecated" | "retired";
type State = FailureState | Job["state"] | Rollout["state"] | Heartbeat["state"] | VersionStatus;

const TONES: Record<State, Tone> = {
  failed: "bad",
  retrying: "info",
  parked: "warn",
  waiting: "plain",
  archived: "plain",
  resolved: "good",
  queued: "plain",
  running: "info",
  completed: "good",
  cancelled: "plain",
  stopped: "bad",
  shadow: "info",
  canary: "info",
  paused: "warn",
  "rolled-back": "bad",
  consuming: "good",
  current: "good",
  deprecated: "warn",
  retired: "plain",
};

export function StateBadge({ state }: { state: State }): VNode {
  return <span class={`badge dotted ${TONES[state]}`}>{capital(state.replace("-", " "))}</span>;
}
