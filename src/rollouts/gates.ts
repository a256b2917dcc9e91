import { counted } from "../base/counted.ts";
import type { Heartbeat } from "../fleet/shapes.ts";
import { attempted, deliveriesNeeded, excessFailures, stageDeliveries, sumDeliveries } from "./deliveries.ts";
import { compared, sumCounts, typeKey } from "./report.ts";
import type { Report, Rollout, TypeReport } from "./shapes.ts";
import { type Steering, unapprovedChanges } from "./transitions.ts";

/** A message may never have an outcome: it was a duplicate, it waits behind its key, or its worker died. */
const OUTCOME_PATIENCE_MS = 60_000;

/** What the fleet's counts call for, if anything. */
export function judge(
  rollout: Rollout,
  report: Report,
  workers: readonly Heartbeat[],
): { steering: Steering; reason: string } | undefined {
  const failing = tooManyFail(rollout, report);
  if (failing) return { steering: "rollback", reason: failing };
  if (rollout.state === "paused") return undefined;
  const changes = unapprovedChanges(rollout, report);
  if (changes.length > 0) {
    return {
      steering: "pause",
      reason: `The output of ${changes.join(", ")} has changed beyond any new version's steps; resume to approve it`,
    };
  }
  if (waitingFor(rollout, report, workers).length > 0) return undefined;
  const { confirmed } = stageDeliveries(report, rollout.stage).candidate;
  const delivered = rollout.state === "canary" ? `, and the candidate delivered ${confirmed}` : "";
  return {
    steering: "advance",
    reason: `${counted(compared(report.stages[rollout.stage]), "message was", "messages were")} compared in the stage${delivered}`,
  };
}

/** The reason, when the shares that fail in planning and after it add up to more than is allowed. */
function tooManyFail(
  { settings: { stageMessages, maxFailingPercent } }: Rollout,
  { stages, types }: Report,
): string | undefined {
  // A share is of at least one stage's messages, so that an early failure is not taken for a high rate.
  const percent = (part: number, whole: number): number => part && (part * 100) / Math.max(whole, stageMessages);
  const all = sumCounts(stages);
  const { candidate } = sumDeliveries(types.flatMap(({ deliveries = [] }) => deliveries));
  const excesses = types.map(excessFailures);
  const planning = percent(all.newlyFailing, compared(all));
  const delivering = percent(
    excesses.reduce((sum, each) => sum + each, 0),
    attempted(candidate),
  );
  if (planning + delivering <= maxFailingPercent) return undefined;
  const suchAs = (worst: TypeReport | undefined, error: string | undefined): string =>
    worst && error ? `, such as a ${typeKey(worst)}: ${error}` : "";
  if (delivering > planning) {
    const worst = types[excesses.indexOf(Math.max(...excesses))];
    return `${candidate.failed} of ${counted(attempted(candidate), "message")} that the candidate took failed after planning${suchAs(worst, worst?.deliveryError)}`;
  }
  const error = types[0]?.examples.find(({ outcome }) => outcome === "newlyFailing")?.error;
  return `${all.newlyFailing} of ${counted(compared(all), "message newly fails", "messages newly fail")}${suchAs(types[0], error)}`;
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
    ...workers
      .filter(({ candidate, release }) => candidate === rollout.candidate && release === undefined)
      .map(({ id }) => `worker ${id} to have the code of the active release, to compare with`),
    ...(messages > 0 ? [counted(messages, "more message")] : []),
    ...missingDeliveries(rollout, report, messages <= 0),
    ...(seconds > 0 && settings.stageSeconds > 0 ? [counted(seconds, "more second")] : []),
  ];
}

function missingDeliveries(rollout: Rollout, report: Report, hasItsMessages: boolean): string[] {
  const needed = deliveriesNeeded(rollout, rollout.stage);
  if (needed === 0) return [];
  const { candidate, active } = stageDeliveries(report, rollout.stage);
  const undelivered = report.types.flatMap((entry) => {
    const { confirmed, failed } = sumDeliveries(entry.deliveries ?? []).candidate;
    if (confirmed > 0) return [];
    if (failed > 0) return `a confirmed delivery of ${typeKey(entry)} by the candidate (${entry.deliveryError})`;
    const isAwaited = Date.now() < (entry.firstTakenAt ?? 0) + OUTCOME_PATIENCE_MS;
    return isAwaited ? `the outcome of the first ${typeKey(entry)} that the candidate took` : [];
  });
  const missing = needed - candidate.confirmed;
  if (missing <= 0) return undelivered;
  const { stillFailing = 0 } = report.stages[rollout.stage] ?? {};
  const causes = [
    ...(candidate.failed > 0 ? [`${candidate.failed} of its messages failed after planning`] : []),
    ...(stillFailing > 0 ? [`${counted(stillFailing, "fails", "fail")} in both releases`] : []),
    ...(hasItsMessages && attempted(candidate) === 0 && attempted(active) > 0
      ? [
          `none of ${counted(attempted(active), "message")} fell in its ${rollout.percents[rollout.stage]}%; if they have too few keys for that, use rollout advance`,
        ]
      : []),
  ];
  const why = causes.length > 0 ? ` (${causes.join("; ")})` : "";
  return [
    `${counted(missing, "more confirmed delivery", "more confirmed deliveries")} by the candidate${why}`,
    ...undelivered,
  ];
}

export function unreadyWorkers({ candidate }: Rollout, workers: readonly Heartbeat[]): string[] {
  return workers
    .filter((worker) => worker.candidate !== candidate)
    .map(
      ({ id, problems }) => `worker ${id} to load the release${problems.length > 0 ? ` (${problems.join("; ")})` : ""}`,
    );
}
