import type { Heartbeat } from "../fleet/shapes.ts";
import { compared, sumCounts, typeKey } from "./report.ts";
import type { Report, Rollout } from "./shapes.ts";
import { type Steering, unapprovedChanges } from "./transitions.ts";

/** What the fleet's counts call for, if anything. */
export function judge(
  rollout: Rollout,
  report: Report,
  workers: readonly Heartbeat[],
): { steering: Steering; reason: string } | undefined {
  const { stageMessages, maxFailingPercent } = rollout.settings;
  const all = sumCounts(report.stages);
  // The share is of at least one stage's messages, so that an early failure is not taken for a high rate.
  if (all.newlyFailing * 100 > maxFailingPercent * Math.max(compared(all), stageMessages)) {
    const worst = report.types[0];
    const error = worst?.examples.find(({ outcome }) => outcome === "newlyFailing")?.error;
    const example = worst && error ? `, such as a ${typeKey(worst)}: ${error}` : "";
    return { steering: "rollback", reason: `${all.newlyFailing} of ${compared(all)} messages newly fail${example}` };
  }
  if (rollout.state === "paused") return undefined;
  const changes = unapprovedChanges(rollout, report);
  if (changes.length > 0) {
    return {
      steering: "pause",
      reason: `The output of ${changes.join(", ")} has changed at an unchanged version; resume to approve it`,
    };
  }
  if (waitingFor(rollout, report, workers).length > 0) return undefined;
  return {
    steering: "advance",
    reason: `${compared(report.stages[rollout.stage])} messages were compared in the stage`,
  };
}

/** What keeps the stage from ending. */
export function waitingFor(rollout: Rollout, report: Report, workers: readonly Heartbeat[]): string[] {
  const { settings, stage, stageStartedAt, state } = rollout;
  const messages = settings.stageMessages - compared(report.stages[stage]);
  const seconds = Math.ceil(settings.stageSeconds - (Date.now() - stageStartedAt) / 1000);
  return [
    ...(state === "paused" ? ["a person to resume it"] : []),
    ...(workers.length === 0 ? ["a running worker"] : []),
    ...unreadyWorkers(rollout, workers),
    ...(messages > 0 ? [`${messages} more messages`] : []),
    ...(seconds > 0 && settings.stageSeconds > 0 ? [`${seconds} more seconds`] : []),
  ];
}

export function unreadyWorkers({ candidate }: Rollout, workers: readonly Heartbeat[]): string[] {
  return workers
    .filter((worker) => worker.candidate !== candidate)
    .map(
      ({ id, problems }) => `worker ${id} to load the release${problems.length > 0 ? ` (${problems.join("; ")})` : ""}`,
    );
}
