import type { RankedGroup } from "../../failures/urgency.ts";

const WIDTH = 12;
const LEVELS = "·▁▂▃▄▅▆▇█";

/** Such as `·······▁▃█▂· 1h`. Only a step with no failure is a dot. */
export function sparkline({ stepSeconds, counts }: RankedGroup["trend"]): string {
  const each = counts.length / WIDTH;
  const sums = Array.from({ length: WIDTH }, (_, at) =>
    counts.slice(at * each, (at + 1) * each).reduce((sum, count) => sum + count, 0),
  );
  const peak = Math.max(1, ...sums);
  const bars = sums.map((sum) => LEVELS[Math.ceil((sum / peak) * (LEVELS.length - 1))]);
  return `${bars.join("")} ${(stepSeconds * counts.length) / 3600}h`;
}
