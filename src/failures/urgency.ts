import { z } from "zod";
import { type FailureGroup, failureGroupShape } from "../io/stores/failure.ts";
import { countIn } from "./sources.ts";

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
/** A cause has stopped growing once it has been quiet for this many of its usual gaps, within the two bounds. */
const QUIET_GAPS = 3;
const LEAST_QUIET_MS = 30_000;
const MOST_QUIET_MS = 15 * MINUTE_MS;

export const rankedGroupShape = failureGroupShape.extend({
  isGrowing: z.boolean().describe("New failures are still arriving. Retries and replays do not count."),
  trend: z
    .object({ stepSeconds: z.number(), counts: z.array(z.number()) })
    .describe("Its history in equal steps that end now: over an hour, 12 hours or three days."),
});

export type RankedGroup = z.output<typeof rankedGroupShape>;

/** Those that are growing first, and then those with the most unresolved failures. */
export function rankedGroups(groups: readonly FailureGroup[], now = Date.now()): RankedGroup[] {
  return groups
    .map((group): RankedGroup => {
      const isGrowing = stillGrows(group, now);
      return { ...group, isGrowing, trend: trendOf(group, isGrowing ? 0 : now - group.firstSeenAt, now) };
    })
    .sort(byUrgency);
}

function byUrgency(a: RankedGroup, b: RankedGroup): number {
  return (
    Number(b.isGrowing) - Number(a.isGrowing) ||
    countIn(b) - countIn(a) ||
    b.lastSeenAt - a.lastSeenAt ||
    a.id.localeCompare(b.id)
  );
}

/** By the cause's own pace, so that a burst is soon over and a trickle is not taken for over between two drops. */
function stillGrows(group: FailureGroup, now: number): boolean {
  const { firstSeenAt, lastSeenAt, history = [] } = group;
  if (countIn(group) === 0) return false;
  const [first, ...later] = history.filter(({ at }) => at >= lastSeenAt - 2 * MOST_QUIET_MS);
  const gap = first && later.length > 0 ? (lastSeenAt - Math.max(first.at, firstSeenAt)) / later.length : 0;
  return now - lastSeenAt < Math.min(MOST_QUIET_MS, Math.max(LEAST_QUIET_MS, QUIET_GAPS * gap));
}

/** Over the shortest span that covers `age`. Only the last hour is sure to be kept by the minute. */
function trendOf({ history = [] }: FailureGroup, age: number, now: number): RankedGroup["trend"] {
  const [step, length] =
    age < 59 * MINUTE_MS ? [MINUTE_MS, 60] : age < 11 * HOUR_MS ? [HOUR_MS, 12] : [3 * HOUR_MS, 24];
  const counts = new Array<number>(length).fill(0);
  for (const { at, count } of history) {
    // A worker's clock may be ahead of this one.
    const index = length - 1 - Math.max(0, Math.floor(now / step) - Math.floor(at / step));
    if (index >= 0) counts[index] = (counts[index] as number) + count;
  }
  return { stepSeconds: step / 1000, counts };
}
