import type { FailureGroup } from "./failure.ts";

export const MINUTE_MS = 60_000;
export const HISTORY_HOURS = 72;

/** Counts by the minute since the epoch at which each period starts. It is stored as JSON. */
export type Periods = Record<number, number>;

/**
 * Keeps minutes for the hour of `latest` and the one before, joins earlier ones into hours, and drops the oldest.
 * A count may be negative, which takes a failure out of whichever period it is in by now.
 */
export function compacted(periods: Periods, latest: number): Periods {
  const hourOf = (minute: number): number => minute - (minute % 60);
  const edge = hourOf(Math.floor(latest / MINUTE_MS)) - 60;
  const joined = new Map<number, number>();
  for (const [key, count] of Object.entries(periods)) {
    const start = Number(key) < edge ? hourOf(Number(key)) : Number(key);
    if (start >= edge - HISTORY_HOURS * 60) joined.set(start, (joined.get(start) ?? 0) + count);
  }
  return Object.fromEntries([...joined].filter(([, count]) => count > 0));
}

export function historyFrom(json: string): FailureGroup["history"] {
  // Keys that are whole numbers come in rising order.
  return Object.entries(JSON.parse(json) as Periods).map(([key, count]) => ({ at: Number(key) * MINUTE_MS, count }));
}
