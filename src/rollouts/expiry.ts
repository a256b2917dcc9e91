import { SetupError } from "../base/problems.ts";
import { markingFiles } from "./release.ts";
import type { Rollout } from "./shapes.ts";
import { inUse, type RolloutStore } from "./store.ts";
import { isUnderWay } from "./transitions.ts";

/** The rollouts that ended by `time` and still have a report. */
export async function expiredReports(store: RolloutStore, time: number): Promise<string[]> {
  const expired: string[] = [];
  for (const rollout of await store.rollouts())
    if (!isUnderWay(rollout) && lastEventAt(rollout) <= time && (await store.hasReport(rollout.id)))
      expired.push(rollout.id);
  return expired;
}

/**
 * The releases that were last pushed or used by `time`. Of those that have been active or a candidate, the newest with
 * each set of sensitive marks stays, since it goes on imposing them.
 */
export async function expiredReleases(store: RolloutStore, time: number): Promise<string[]> {
  const [releases, rollouts] = [await store.releases(), await store.rollouts()];
  const kept = new Set(inUse(await store.state()));
  const marks = new Set([""]);
  for (const rollout of rollouts) {
    for (const id of [rollout.candidate, rollout.previous]) {
      if (!releases.some((each) => each.id === id)) continue;
      const files = await marksOf(store, id);
      if (files === undefined || !marks.has(files) || lastEventAt(rollout) > time) kept.add(id);
      marks.add(files ?? "");
    }
  }
  return releases
    .filter(({ id, pushedAt, pushedAgainAt = pushedAt }) => !kept.has(id) && pushedAgainAt <= time)
    .map(({ id }) => id);
}

/** Undefined for a release that is damaged. */
async function marksOf(store: RolloutStore, id: string): Promise<string | undefined> {
  try {
    return markingFiles((await store.release(id)).files);
  } catch (error) {
    if (error instanceof SetupError) return undefined;
    throw error;
  }
}

function lastEventAt({ events, stageStartedAt }: Rollout): number {
  return events.at(-1)?.at ?? stageStartedAt;
}
