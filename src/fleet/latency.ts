/** Upper bounds in milliseconds, each √2 times the last, from a quarter of a millisecond to about a minute. */
export const LATENCY_BOUNDS_MS: readonly number[] = Array.from({ length: 37 }, (_, index) => 2 ** (index / 2 - 2));

/** Slower than the last bound is one bucket past it. */
export function latencyBucket(ms: number): number {
  return Math.max(0, Math.min(LATENCY_BOUNDS_MS.length, Math.ceil((Math.log2(ms) + 2) * 2)));
}

/** The upper bound of the bucket that holds the quantile. `counts` may have holes. */
export function quantileMs(counts: readonly (number | undefined)[], quantile: number): number | undefined {
  let left = counts.reduce<number>((sum, count = 0) => sum + count, 0) * quantile;
  const bucket = counts.findIndex((count = 0) => {
    left -= count;
    return count > 0 && left <= 0;
  });
  return bucket < 0
    ? undefined
    : Number((LATENCY_BOUNDS_MS[bucket] ?? (LATENCY_BOUNDS_MS.at(-1) as number)).toPrecision(2));
}
