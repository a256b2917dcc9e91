import { collectDefaultMetrics, type Metric, Registry } from "prom-client";
import { countIn } from "../failures/sources.ts";
import { liveWorkersOf } from "../fleet/heartbeats.ts";
import { LATENCY_BOUNDS_MS } from "../fleet/latency.ts";
import type { Meter } from "../fleet/meter.ts";
import { readPause } from "../fleet/pause.ts";
import { roomWarning } from "../fleet/store-room.ts";
import { UNRESOLVED_STATES } from "../io/stores/failure.ts";
import type { OpsSetup, WorkerStatus } from "./setup.ts";

type Sample = { value: number; labels?: Record<string, string | number>; metricName?: string };

let processMetrics: Registry | undefined;

/** Every metric is read from plain counters when it is scraped, so a message pays nothing for them. */
export function createMetrics(setup: OpsSetup, worker: WorkerStatus | undefined): Registry {
  const { config, store, rollouts, registry: live, ownership } = setup;
  if (!processMetrics) {
    processMetrics = new Registry();
    collectDefaultMetrics({ register: processMetrics, eventLoopMonitoringPrecision: 100 });
  }
  const registry = Registry.merge([processMetrics]);
  const add = (name: string, type: string, help: string, read: () => Sample[] | Promise<Sample[]>): void => {
    const get = async (): Promise<object> => ({
      name,
      type,
      help,
      values: await Promise.resolve(read()).catch(() => []),
    });
    registry.registerMetric({ name, get } as unknown as Metric);
  };

  add("upcaster_stored_failures", "gauge", "Unresolved failures in the fleet's store.", async () => {
    const groups = await store.failures.groups();
    return UNRESOLVED_STATES.map((state) => ({
      labels: { state },
      value: groups.reduce((sum, { counts }) => sum + counts[state], 0),
    }));
  });
  add("upcaster_crash_loops", "gauge", "Unresolved CRASH_LOOP failures in the fleet's store.", async () => {
    const groups = (await store.failures.groups()).filter(({ code }) => code === "CRASH_LOOP");
    return [{ value: groups.reduce((sum, group) => sum + countIn(group), 0) }];
  });
  add(
    "upcaster_unattended_failures",
    "gauge",
    "Unresolved failures of other sources that no live worker reads.",
    async () => {
      const samples = (await ownership.others()).map(async (other) => ({
        labels: { source: other.address },
        value: (await liveWorkersOf(store.state, other.address)).length > 0 ? 0 : countIn(other),
      }));
      return Promise.all(samples);
    },
  );
  add("upcaster_fleet_paused", "gauge", "1 while an operator has the fleet paused.", async () => [
    { value: (await readPause(store.state)).current ? 1 : 0 },
  ]);
  add("upcaster_store_bytes", "gauge", "What the store holds, and what is left where a limit is known.", async () => {
    const { bytes: used, freeBytes: free } = (await store.usage()) ?? {};
    return Object.entries({ used, free }).flatMap(([part, value]) =>
      value === undefined ? [] : { labels: { part }, value },
    );
  });
  add(
    "upcaster_store_filling_up",
    "gauge",
    "1 while the store is near its limit or past storeWarningBytes.",
    async () => [{ value: roomWarning(await store.usage(), config) ? 1 : 0 }],
  );
  add("upcaster_rollout", "gauge", "1 for the state of the fleet's latest rollout.", async () => {
    const { active = "", rollout } = await rollouts.store.state();
    return [{ labels: { state: rollout?.state ?? "idle", active }, value: 1 }];
  });
  add("upcaster_registry_problems", "gauge", "Reasons why the folder or a release cannot be loaded.", () => [
    { value: live.problems.length },
  ]);
  if (!worker) return registry;

  const { meter } = worker;
  add("upcaster_delivered_total", "counter", "Messages that every destination confirmed, by the version sent.", () =>
    Array.from(meter.versions.values(), ({ type, version, delivered }) => ({
      labels: { type, version },
      value: delivered,
    })),
  );
  add(
    "upcaster_discarded_total",
    "counter",
    "Messages dropped by a discard step, unrouted: drop or csv.totalRows.",
    () =>
      Array.from(meter.versions.values(), ({ type, version, discarded }) => ({
        labels: { type, version },
        value: discarded,
      })),
  );
  add("upcaster_failed_total", "counter", "Messages from the source that were stored as failures.", () =>
    Array.from(meter.failures.values(), ({ code, type, count }) => ({ labels: { code, type }, value: count })),
  );
  add("upcaster_duplicates_total", "counter", "Messages dropped as twins, here or by a destination.", () => [
    { value: worker.duplicates },
  ]);
  add("upcaster_latency_seconds", "histogram", "From receipt to the last confirm.", () => latencySamples(meter));
  add("upcaster_in_flight", "gauge", "Messages received and not yet acknowledged.", () => [{ value: worker.inFlight }]);
  add("upcaster_ready", "gauge", "1 while the worker can get messages through.", () => [
    { value: worker.obstacle() ? 0 : 1 },
  ]);
  add("upcaster_queue_depth", "gauge", "Messages waiting in a source or destination.", () =>
    worker
      .describeSelf()
      .queues.flatMap(({ role, address, depth }) =>
        depth === undefined ? [] : { labels: { role, address }, value: depth },
      ),
  );
  return registry;
}

function latencySamples({ latencyCounts, latencySumMs }: Meter): Sample[] {
  const upTo = (bucket: number): number => latencyCounts.slice(0, bucket + 1).reduce((sum, count) => sum + count, 0);
  const total = upTo(latencyCounts.length);
  const bucket = (le: number | string, value: number): Sample => ({
    metricName: "upcaster_latency_seconds_bucket",
    labels: { le },
    value,
  });
  return [
    ...LATENCY_BOUNDS_MS.flatMap((ms, index) => (index % 2 === 0 ? bucket(ms / 1000, upTo(index)) : [])),
    bucket("+Inf", total),
    { metricName: "upcaster_latency_seconds_sum", value: latencySumMs / 1000 },
    { metricName: "upcaster_latency_seconds_count", value: total },
  ];
}
