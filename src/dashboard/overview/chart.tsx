import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

interface Series {
  name: string;
  tone: string;
  /** One for each time; undefined leaves a gap. */
  values: readonly (number | undefined)[];
}

interface ChartProps {
  times: readonly number[];
  series: readonly Series[];
  format(value: number): string;
}

const [HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [150, 52, 8, 8, 128];

/** The least round number that is no less than `value`, and whose half is round too. */
function roundUp(value: number): number {
  if (value <= 0) return 1;
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 2, 3, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

function unbrokenRuns(values: Series["values"]): [index: number, value: number][][] {
  const runs: [number, number][][] = [];
  for (const [index, value] of values.entries()) {
    if (value === undefined) continue;
    if (values[index - 1] === undefined) runs.push([]);
    runs.at(-1)?.push([index, value]);
  }
  return runs;
}

function clock(at: number | undefined, timeStyle: "short" | "medium"): string {
  return at === undefined ? "" : new Date(at).toLocaleTimeString(undefined, { timeStyle, hourCycle: "h23" });
}

export function Chart({ times, series, format }: ChartProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(300);
  const [pointed, setPointed] = useState<number>();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => entry && setWidth(entry.contentRect.width));
    if (box.current) observer.observe(box.current);
    return () => observer.disconnect();
  }, []);

  const last = times.length - 1;
  const peak = Math.max(0, ...series.flatMap(({ values }) => values.map((value) => value ?? 0)));
  const top = roundUp(peak);
  const step = (width - LEFT - RIGHT) / Math.max(1, last);
  const x = (index: number): number => LEFT + index * step;
  const y = (value: number): number => BOTTOM - (value / top) * (BOTTOM - TOP);
  const ticks = [
    [0, "start"],
    [Math.round(last / 2), "middle"],
    [last, "end"],
  ] as const;

  return (
    <div ref={box} class="chart">
      <div class="row">
        {series.map(({ name, tone, values }) => {
          const value = values[pointed ?? last];
          return (
            <span key={name} class={`legend ${tone}`}>
              {name} <strong>{value === undefined ? "–" : format(value)}</strong>
            </span>
          );
        })}
        {pointed !== undefined && <small>{clock(times[pointed], "medium")}</small>}
      </div>
      <svg
        height={HEIGHT}
        role="img"
        aria-label={`${series.map(({ name }) => name).join(" and ")} over time, at most ${format(peak)}`}
        onPointerMove={({ clientX, currentTarget }) => {
          const index = Math.round((clientX - currentTarget.getBoundingClientRect().left - LEFT) / step);
          setPointed(Math.max(0, Math.min(last, index)));
        }}
        onPointerLeave={() => setPointed(undefined)}
      >
        {[0, top / 2, top].map((value, index) => (
          <g key={index}>
            <line x1={LEFT} x2={width - RIGHT} y1={y(value)} y2={y(value)} />
            <text x={LEFT - 8} y={y(value) + 4} text-anchor="end">
              {format(value)}
            </text>
          </g>
        ))}
        {ticks.map(([index, anchor]) => (
          <text key={anchor} x={x(index)} y={HEIGHT - 4} text-anchor={anchor}>
            {clock(times[index], "short")}
          </text>
        ))}
        {series.map(({ name, tone, values }) => (
          <g key={name} class={tone}>
            {unbrokenRuns(values).map((run, pageLocation) => {
              const line = `M${run.map(([index, value]) => `${x(index)},${y(value)}`).join("L")}h0`;
              return (
                <g key={pageLocation}>
                  <path class="area" d={`${line}V${BOTTOM}H${x(run[0]?.[0] ?? 0)}z`} />
                  <path class={run.length === 1 ? "line dot" : "line"} d={line} />
                </g>
              );
            })}
          </g>
        ))}
        {pointed !== undefined && <line class="pointer" x1={x(pointed)} x2={x(pointed)} y1={TOP} y2={BOTTOM} />}
      </svg>
    </div>
  );
}
