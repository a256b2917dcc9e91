import type { VNode } from "preact";

const RING = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0";

const PATHS = {
  overview: "M3 13h4l3-8 4 14 3-6h4",
  failures: "M12 4 2.5 20h19zM12 10v4M12 17v.1",
  jobs: "M4 12a8 8 0 1 0 2.5-5.8L4 8.5M4 4v4.5h4.5",
  registry: "m12 3 9 5-9 5-9-5zM3 12.5l9 5 9-5M3 17l9 5 9-5",
  playground: "m8 7-5 5 5 5M16 7l5 5-5 5M13.5 5l-3 14",
  rollouts: "M3 20h4.5v-5H12v-5h4.5V5H21",
  retirement: "M3 5h18v4H3zM5 9v11h14V9M10 13h4",
  audit: "M6 3h12v18H6zM9.5 8h5M9.5 12h5M9.5 16h3",
  keys: "M3 6h18v12H3zM7 10h.1M12 10h.1M17 10h.1M8 14h8",
  settings: "M4 7h9M19 7h1M4 17h1M11 17h9M16 4v6M8 14v6",
  search: "M4 11a7 7 0 1 0 14 0a7 7 0 1 0-14 0M16 16l5 5",
  close: "m6 6 12 12M18 6 6 18",
  good: `${RING}M8 12.5l3 3 5-6`,
  bad: `${RING}M12 7.5v5M12 16v.1`,
  warn: `${RING}M12 7.5v5M12 16v.1`,
  info: `${RING}M12 11v5M12 8v.1`,
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
