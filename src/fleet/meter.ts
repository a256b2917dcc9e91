import type { Fault } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { shorten } from "../core/json/stringify.ts";
import type { Message } from "../core/messages/message.ts";
import { findVersion, type Registry, type TypeVersion, versionedName } from "../core/registry/registry.ts";
import { LATENCY_BOUNDS_MS, latencyBucket } from "./latency.ts";

/** Messages choose these labels, so each has a bound, past which they are counted under OTHER. */
export const MOST_PRODUCERS = 20;
const MOST_LABELS = 10_000;
export const OTHER = "(other)";

/** Hides the message's marked values in the name of its producer. */
type Masking = (producer: string) => string;

/** The counts for one version of one type. */
export interface VersionCounts {
  type: string;
  version: string;
  delivered: number;
  discarded: number;
  /** Arrivals by producer since `takeArrivals`. */
  arrivals: Map<string, number>;
  /** Producers that have been shown as they are, and need no masking again. */
  plain: Set<string>;
}

/** One worker's counts since it started. */
export class Meter {
  delivered = 0;
  failed = 0;
  /** On the user's instruction. */
  discarded = 0;
  readonly latencyCounts: number[] = Array(LATENCY_BOUNDS_MS.length + 1).fill(0);
  latencySumMs = 0;
  readonly versions = new Map<string, VersionCounts>();
  readonly failures = new Map<string, { code: string; type: string; count: number }>();
  readonly #known = new WeakMap<TypeVersion, VersionCounts>();
  readonly #log: Log;

  constructor(log: Log) {
    this.#log = log;
  }

  /** `receivedAt` is by `performance.now()`, and absent for a message that comes from the store. */
  countDelivery(source: TypeVersion, message: Message, receivedAt: number | undefined, masked: Masking): void {
    const counts = this.#countsOf(source);
    this.delivered++;
    counts.delivered++;
    if (receivedAt === undefined) return;
    const elapsed = performance.now() - receivedAt;
    (this.latencyCounts[latencyBucket(elapsed)] as number)++;
    this.latencySumMs += elapsed;
    countArrival(counts, message, masked);
  }

  /** One that no destination takes counts as delivered too, and so has arrived already. */
  countDiscard(source: TypeVersion, arrived: Message | undefined, masked: Masking): void {
    const counts = this.#countsOf(source);
    this.discarded++;
    counts.discarded++;
    if (arrived) countArrival(counts, arrived, masked);
  }

  countFailure({ code, type: name, version }: Fault, message: Message, registry: Registry, masked: Masking): void {
    this.failed++;
    const known = name === undefined ? undefined : registry.find(name)?.type;
    const type = known && this.failures.size < MOST_LABELS ? known.name : OTHER;
    const counts = this.failures.get(`${code} ${type}`) ?? { code, type, count: 0 };
    this.failures.set(`${code} ${type}`, counts);
    counts.count++;
    const source = known && version !== undefined ? findVersion(known, version) : undefined;
    if (source) countArrival(this.#countsOf(source), message, masked);
  }

  /** What has arrived since the last call. */
  takeArrivals(): { type: string; version: string; producer: string; count: number }[] {
    return [...this.versions.values()].flatMap(({ type, version, arrivals }) => {
      const taken = Array.from(arrivals, ([producer, count]) => ({
        type,
        version,
        producer: shorten(producer, 100),
        count,
      }));
      arrivals.clear();
      return taken;
    });
  }

  #countsOf(source: TypeVersion): VersionCounts {
    const known = this.#known.get(source);
    if (known) return known;
    const name = versionedName(source);
    const hasRoom = this.versions.has(name) || this.versions.size < MOST_LABELS;
    const labels = hasRoom ? { type: source.type.name, version: source.version } : { type: OTHER, version: "" };
    const counts = this.versions.get(hasRoom ? name : OTHER) ?? {
      ...labels,
      delivered: 0,
      discarded: 0,
      arrivals: new Map(),
      plain: new Set(),
    };
    this.versions.set(hasRoom ? name : OTHER, counts);
    this.#known.set(source, counts);
    if (source.status === "deprecated") this.#log.warn(labels, "a deprecated version is still being sent");
    return counts;
  }
}

function countArrival({ arrivals, plain }: VersionCounts, { properties }: Message, masked: Masking): void {
  const sent = properties.appId ?? properties.userId ?? "";
  const named = sent === "" || plain.has(sent) ? sent : masked(sent);
  if (named === sent && plain.size < MOST_PRODUCERS) plain.add(sent);
  const producer = arrivals.size < MOST_PRODUCERS || arrivals.has(named) ? named : OTHER;
  arrivals.set(producer, (arrivals.get(producer) ?? 0) + 1);
}
