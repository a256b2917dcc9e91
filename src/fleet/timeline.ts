import type { StateStore } from "../io/stores/store.ts";
import { quantileMs } from "./latency.ts";
import type { Point } from "./shapes.ts";

export const SLOT_MS = 5000;
const WINDOW_MS = 5 * 60_000;
const KEPT_MS = 65 * 60_000;
const MOST_POINTS = 180;
/** Lists the windows. Each window is a map whose fields are `SLOT:delivered`, `SLOT:failed` and `SLOT:BUCKET`. */
const INDEX = "timeline";

export interface Activity {
  delivered: number;
  failed: number;
  latencyCounts: readonly number[];
}

const floorTo = (time: number, step: number): number => time - (time % step);

/** Adds one worker's activity to the fleet's last hour. */
export class TimelineWriter {
  readonly #state: StateStore;
  #window = 0;

  constructor(state: StateStore) {
    this.#state = state;
  }

  async add(at: number, { delivered, failed, latencyCounts }: Activity): Promise<void> {
    const amounts = Object.entries({ delivered, failed, ...Object.fromEntries(latencyCounts.entries()) }).filter(
      ([, amount]) => amount > 0,
    );
    if (amounts.length === 0) return;
    const window = floorTo(at, WINDOW_MS);
    if (window !== this.#window) await this.#open(window);
    const slot = floorTo(at, SLOT_MS);
    await this.#state.incrementInMap(
      `${INDEX}:${window}`,
      amounts.map(([name, amount]) => [`${slot}:${name}`, amount]),
    );
  }

  async #open(window: number): Promise<void> {
    await this.#state.putInMap(INDEX, [[String(window), ""]]);
    for (const old of (await this.#state.readMap(INDEX)).keys()) {
      if (Number(old) >= window - KEPT_MS) continue;
      await this.#state.deleteMap(`${INDEX}:${old}`);
      await this.#state.removeFromMap(INDEX, [old]);
    }
    this.#window = window;
  }
}

/** Whole spans only, so the last point does not dip. */
export async function readTimeline(
  state: StateStore,
  minutes: number,
): Promise<{ pointSeconds: number; points: Point[] }> {
  const step = Math.ceil((minutes * 60_000) / MOST_POINTS / SLOT_MS) * SLOT_MS;
  const end = floorTo(Date.now() - 250, step);
  const start = floorTo(end - minutes * 60_000, step);
  const spans = Array.from({ length: (end - start) / step }, () => ({
    delivered: 0,
    failed: 0,
    latency: [] as number[],
  }));
  for (let window = floorTo(start, WINDOW_MS); window < end; window += WINDOW_MS) {
    for (const [field, amount] of await state.readMap(`${INDEX}:${window}`)) {
      const [slot, name] = field.split(":");
      const span = spans[Math.floor((Number(slot) - start) / step)];
      if (!span) continue;
      if (name === "delivered" || name === "failed") span[name] += Number(amount);
      else span.latency[Number(name)] = (span.latency[Number(name)] ?? 0) + Number(amount);
    }
  }
  const points = spans.map(({ delivered, failed, latency }, index) => ({
    at: start + index * step,
    delivered,
    failed,
    p50Ms: quantileMs(latency, 0.5),
    p99Ms: quantileMs(latency, 0.99),
  }));
  return { pointSeconds: step / 1000, points };
}
