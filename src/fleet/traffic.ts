import { compareVersions } from "../core/registry/version.ts";
import type { StateStore } from "../io/stores/store.ts";
import { MOST_PRODUCERS, OTHER } from "./meter.ts";
import type { Traffic } from "./shapes.ts";

/** Both maps have the JSON of [type, version, producer] as their fields. */
const COUNTS = "traffic";
const LAST_SEEN = "traffic:seen";

/** Adds one worker's arrivals to the fleet's traffic, which is kept for good. */
export class TrafficWriter {
  readonly #state: StateStore;
  #producers: Map<string, Set<string>> | undefined;

  constructor(state: StateStore) {
    this.#state = state;
  }

  async add(arrivals: readonly Omit<Traffic, "lastSeenAt">[]): Promise<void> {
    if (arrivals.length === 0) return;
    if (!this.#producers) {
      const stored = await readTraffic(this.#state);
      this.#producers = new Map();
      for (const each of stored) this.#fieldOf(each);
    }
    const amounts = arrivals.map((each): [string, number] => [this.#fieldOf(each), each.count]);
    await this.#state.putInMap(
      LAST_SEEN,
      amounts.map(([field]) => [field, String(Date.now())]),
    );
    await this.#state.incrementInMap(COUNTS, amounts);
  }

  #fieldOf({ type, version, producer }: Omit<Traffic, "lastSeenAt">): string {
    const known = this.#producers?.get(`${type}@${version}`) ?? new Set();
    this.#producers?.set(`${type}@${version}`, known);
    if (known.size < MOST_PRODUCERS) known.add(producer);
    return JSON.stringify([type, version, known.has(producer) ? producer : OTHER]);
  }
}

/** By type, then version, then count. */
export async function readTraffic(state: StateStore): Promise<Traffic[]> {
  const [counts, lastSeen] = await Promise.all([state.readMap(COUNTS), state.readMap(LAST_SEEN)]);
  return Array.from(lastSeen, ([field, at]) => {
    const [type, version, producer] = JSON.parse(field) as [string, string, string];
    return { type, version, producer, count: Number(counts.get(field) ?? 0), lastSeenAt: Number(at) };
  }).sort((a, b) => a.type.localeCompare(b.type) || compareVersions(a.version, b.version) || b.count - a.count);
}
