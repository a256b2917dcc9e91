import { OperatorError } from "../base/operator-error.ts";
import type { RolloutSettings } from "../config/rollouts.ts";
import { typeKey } from "./report.ts";
import type { AuditEntry, Report, Rollout } from "./shapes.ts";
import type { RolloutState } from "./store.ts";

export type Steering = "pause" | "resume" | "advance" | "promote" | "rollback";

export interface Decision {
  by: string;
  reason?: string;
}

export function isUnderWay(
  rollout: Rollout | undefined,
): rollout is Rollout & { state: "shadow" | "canary" | "paused" } {
  return rollout !== undefined && rollout.state !== "completed" && rollout.state !== "rolled-back";
}

/** Each Type@version whose output has changed, and that nobody has approved. */
export function unapprovedChanges({ approved }: Rollout, { types }: Report): string[] {
  return types
    .filter(({ counts }) => counts.changed > 0)
    .map(typeKey)
    .filter((key) => !approved.includes(key));
}

export function started(
  { active, rollout }: RolloutState,
  id: string,
  candidate: string,
  settings: RolloutSettings,
  decision: Decision,
): RolloutState {
  if (isUnderWay(rollout)) {
    throw new OperatorError(
      "conflict",
      `Release ${rollout.candidate} is being rolled out; promote it or roll it back first`,
    );
  }
  if (active === undefined || active === candidate)
    throw new OperatorError("conflict", `Release ${candidate} is already the active one`);
  const percents = settings.shadowPercent > 0 ? [0, ...settings.stages] : settings.stages;
  const draft: Rollout = {
    id,
    candidate,
    previous: active,
    state: "shadow",
    percents,
    stage: 0,
    stageStartedAt: Date.now(),
    settings,
    approved: [],
    events: [],
  };
  return { active, rollout: noted({ ...draft, state: runningState(draft) }, "started", decision) };
}

/** Throws an OperatorError when the rollout's state does not allow it. */
export function steered(rollout: Rollout, steering: Steering, decision: Decision, report: Report): RolloutState {
  const { previous, candidate, state } = rollout;
  const isAllowed = isUnderWay(rollout)
    ? state !== "paused"
      ? steering !== "resume"
      : steering !== "pause" && steering !== "advance"
    : state === "completed" && steering === "rollback";
  if (!isAllowed) throw new OperatorError("conflict", `Cannot ${steering}: the rollout of ${candidate} is ${state}`);
  const isLastStage = rollout.stage === rollout.percents.length - 1;
  if (steering === "promote" || (steering === "advance" && isLastStage)) {
    return { active: candidate, rollout: noted({ ...rollout, state: "completed" }, "completed", decision) };
  }
  if (steering === "rollback")
    return { active: previous, rollout: noted({ ...rollout, state: "rolled-back" }, "rolled-back", decision) };
  if (steering === "pause")
    return { active: previous, rollout: noted({ ...rollout, state: "paused" }, "paused", decision) };
  if (steering === "resume") {
    const changes = unapprovedChanges(rollout, report);
    const resumed = { ...rollout, state: runningState(rollout), approved: [...rollout.approved, ...changes] };
    const approval = changes.length > 0 ? `Approved the changed output of ${changes.join(", ")}` : undefined;
    return { active: previous, rollout: noted(resumed, "resumed", decision, approval) };
  }
  const next: Rollout = { ...rollout, state: "canary", stage: rollout.stage + 1, stageStartedAt: Date.now() };
  return { active: previous, rollout: noted(next, "advanced", decision, `Now at ${next.percents[next.stage]}%`) };
}

function runningState({ percents, stage }: Rollout): "shadow" | "canary" {
  return percents[stage] === 0 ? "shadow" : "canary";
}

function noted(rollout: Rollout, action: AuditEntry["action"], { by, reason }: Decision, effect?: string): Rollout {
  const entry = {
    at: Date.now(),
    by,
    action,
    release: rollout.candidate,
    reason: [reason, effect].filter(Boolean).join(". ") || undefined,
  };
  return { ...rollout, events: [...rollout.events, entry] };
}
