import type { VNode } from "preact";
import { sum } from "../format.ts";

interface BarProps {
  label: string;
  parts: readonly (readonly [tone: string, value: number])[];
  /** The value of the full width; the sum of the parts by default. */
  whole?: number;
}

/** The smallest part still gets a sliver, since one bad message among thousands is the one that matters. */
const LEAST_PERCENT = 0.8;

export function Bar({ label, parts, whole = sum(parts.map(([, value]) => value)) }: BarProps): VNode {
  const widths = parts.map(([, value]) => (value > 0 ? Math.max(LEAST_PERCENT, (100 * value) / (whole || 1)) : 0));
  return (
    <svg
      class="bar"
      role="img"
      aria-label={label}
      viewBox={`0 0 ${Math.max(100, sum(widths))} 1`}
      preserveAspectRatio="none"
    >
      {parts.map(([tone], index) => (
        <rect key={index} class={tone} x={sum(widths.slice(0, index))} width={widths[index]} height="1" />
      ))}
    </svg>
  );
}
