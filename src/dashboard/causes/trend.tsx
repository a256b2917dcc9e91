import type { VNode } from "preact";
import type { RankedGroup } from "../../failures/urgency.ts";
import { count, counted, span, sum } from "../format.ts";

const HEIGHT = 28;
/** One failure beside thousands still shows. */
const LEAST_HEIGHT = 2;

/** When a cause's unresolved failures arrived. */
export function Trend({ group: { trend, isGrowing } }: { group: RankedGroup }): VNode {
  const { counts, stepSeconds } = trend;
  const peak = Math.max(...counts);
  const whole = span(counts.length * stepSeconds * 1000);
  const label = `${counted(sum(counts), "failure")} in the last ${whole}, at most ${count(peak)} in ${span(stepSeconds * 1000)}`;
  const bars = counts.map((each, at) =>
    each > 0 ? `M${at + 0.08} ${HEIGHT}v${-Math.max(LEAST_HEIGHT, (HEIGHT * each) / peak)}h.84V${HEIGHT}z` : "",
  );
  return (
    <div class={`trend ${isGrowing ? "bad" : "plain"}`} title={label}>
      <svg role="img" aria-label={label} viewBox={`0 0 ${counts.length} ${HEIGHT}`} preserveAspectRatio="none">
        <path d={bars.join("")} />
      </svg>
      <small aria-hidden="true">
        <span>{whole} ago</span>
        <span>now</span>
      </small>
    </div>
  );
}
