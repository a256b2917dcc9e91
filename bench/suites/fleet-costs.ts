import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { cpSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { promisify } from "node:util";
import { Redis } from "ioredis";
import { createWorker, type Worker } from "../../var/modules/index.js";
import { manyTypes, orderAmong } from "../many-types.ts";
import { order, TYPE } from "../orders.ts";
import { CLI, configOf, folderOf, until } from "../processes.ts";
import { type Rabbit, withRabbit } from "../rabbit.ts";
import { type Figures, race, type Suite } from "../rounds.ts";

const WATCH_MS = 5000;
const REFRESHES = 50;
const ORDERING = { key: { path: "/orderId" } };

interface Counts {
  /** Those that scripts run are included. */
  Commands: number;
  "Bytes in": number;
  "Bytes out": number;
  "Redis CPU µs": number;
}

interface Shape {
  workers?: number;
  queues?: number;
  /** With this many types in the registry, every worker gets a message of each about once a second. */
  types?: number;
  isShadowing?: boolean;
  settings?: object;
}

/** Reads Redis's own counters. */
class Counter {
  readonly redis: Redis;

  constructor(url: string) {
    this.redis = new Redis(url);
  }

  async read(section: string, ...names: string[]): Promise<number> {
    const info = await this.redis.info(section);
    return names.reduce((sum, name) => sum + Number(new RegExp(`^${name}:([\\d.]+)`, "m").exec(info)?.[1]), 0);
  }

  /** What `work` costs for each of `units`, less what goes on anyway in each second. */
  async costOf(units: number, work: () => Promise<unknown>, anyway?: Counts): Promise<Counts> {
    const [before, startedAt] = [await this.#counts(), performance.now()];
    await work();
    const [after, seconds] = [await this.#counts(), (performance.now() - startedAt) / 1000];
    for (const name of Object.keys(after) as (keyof Counts)[])
      after[name] = (after[name] - before[name] - (anyway?.[name] ?? 0) * seconds) / units;
    return after;
  }

  perSecond(units = 1, anyway?: Counts): Promise<Counts> {
    return this.costOf((units * WATCH_MS) / 1000, () => delay(WATCH_MS), anyway);
  }

  async #counts(): Promise<Counts> {
    return {
      "Redis CPU µs": 1e6 * (await this.read("cpu", "used_cpu_sys_main_thread", "used_cpu_user_main_thread")),
      Commands: await this.read("stats", "total_commands_processed"),
      "Bytes in": await this.read("stats", "total_net_input_bytes"),
      "Bytes out": await this.read("stats", "total_net_output_bytes"),
    };
  }
}

async function withFleet(
  rabbit: Rabbit,
  { workers = 1, queues = 1, types, isShadowing, settings }: Shape,
  use: (fleet: Worker[], source: string) => Promise<Figures>,
): Promise<Figures> {
  const { url, channel } = rabbit;
  const [target, ...names] = Array.from({ length: queues + 1 }, () => randomUUID()) as [string, string];
  const single = queues > 1 ? { "x-single-active-consumer": true } : undefined;
  const schemas = types === undefined ? undefined : manyTypes(types);
  const config = configOf({
    name: "orders",
    store: { url: rabbit.redisUrl },
    sources: names.map((queue) => ({ transport: "amqp", url, queue, arguments: single })),
    destinations: [{ transport: "amqp", url, queue: target }],
    logLevel: "error",
    ...(schemas && { schemas, releases: "managed" }),
    ...settings,
  });
  const command = async (...args: string[]): Promise<string> =>
    (await promisify(execFile)(process.execPath, [CLI, ...args, "--config", config])).stdout.trim();
  if (schemas) await command("release", "push", schemas);
  if (schemas && isShadowing) {
    const candidate = folderOf({
      "T0/v4.migration.json": [{ op: "rename", path: "/note", to: "deliveryNote" }],
      "T0/v4.schema.json": { $ref: "v3.schema.json" },
    });
    cpSync(schemas, candidate, { recursive: true });
    await command("rollout", "start", await command("release", "push", candidate), "--stage-messages", "100000000");
  }
  const fleet = Array.from({ length: workers }, () => createWorker(config));
  for (const worker of fleet) await worker.start();
  // The broker deals them out in turn, so each worker gets every type.
  const trickle = setInterval(() => {
    for (let n = 0; n < (types ?? 0) * workers; n++)
      rabbit.send(names[0], n, orderAmong(types as number, Math.floor(n / workers)));
  }, 1000);
  await delay(WATCH_MS / 2);
  const figures = await use(fleet, names[0]);
  if (isShadowing && JSON.parse(await command("rollout", "status", "--json")).state !== "shadow")
    throw new Error("The rollout has left the shadow");
  clearInterval(trickle);
  await Promise.all(fleet.map((worker) => worker.stop()));
  for (const queue of [target, ...names]) await channel.deleteQueue(queue);
  return figures;
}

/** Counts, and not times, what a fleet asks of a Redis store. One round whatever `--rounds` says. */
export const fleetCosts: Suite = ({ size }) =>
  withRabbit(async (rabbit) => {
    const counter = new Counter(rabbit.redisUrl);
    const alone = await counter.perSecond();
    const run = async (shape: Shape, use: Parameters<typeof withFleet>[2]): Promise<Figures> => {
      await counter.redis.flushall();
      return withFleet(rabbit, shape, use);
    };

    const count = 4000 * size;
    const perMessage = (settings: object, isBad = false): Promise<Figures> =>
      run({ settings }, async ([worker], source) => {
        let done = 0;
        worker?.on(isBad ? "failed" : "delivered", () => void done++);
        const [idle, memory] = [await counter.perSecond(), await counter.read("memory", "used_memory")];
        const work = (): Promise<boolean> => {
          for (let n = 0; n < count; n++) rabbit.send(source, n, { body: order(n, { isBad }), type: TYPE });
          return until(() => done === count);
        };
        const cost = await counter.costOf(count, work, idle);
        return { ...cost, "Bytes kept": ((await counter.read("memory", "used_memory")) - memory) / count };
      });
    console.log("For each message\n");
    await race(
      {
        Delivered: () => perMessage({}),
        "With `ordering`": () => perMessage({ ordering: ORDERING }),
        "With `deduplicate`": () => perMessage({ deduplicate: {} }),
        Failed: () => perMessage({}, true),
      },
      1,
    );

    const dashboards: Record<string, () => Figures> = {};
    const perWorker = (name: string, shape: Shape): [string, () => Promise<Figures>] => [
      name,
      () =>
        run(shape, async (fleet) => {
          const cost = await counter.perSecond(fleet.length, alone);
          if (shape.isShadowing) return { ...cost };
          const anyway = await counter.perSecond();
          const bytes: Figures = {};
          for (const route of ["overview", "pause", "traffic"]) {
            const refresh = async (): Promise<void> => {
              const response = await fetch(`${fleet[0]?.opsUrl}api/${route}`);
              if (!response.ok) throw new Error(await response.text());
              await response.arrayBuffer();
            };
            const work = (): Promise<unknown> => Promise.all(Array.from({ length: REFRESHES }, refresh));
            bytes[route] = (await counter.costOf(REFRESHES, work, anyway))["Bytes out"];
          }
          dashboards[name] = () => bytes;
          return { ...cost };
        }),
    ];
    console.log("For each worker, in a second\n");
    const fleets = [
      perWorker("1 worker, idle", {}),
      perWorker("8 workers, idle", { workers: 8 }),
      perWorker("8 workers, 16 ordered queues, idle", { workers: 8, queues: 16, settings: { ordering: ORDERING } }),
      perWorker("1 worker, 10 types", { types: 10 }),
      perWorker("1 worker, 100 types", { types: 100 }),
      perWorker("Rollout, 1 worker, 10 types", { types: 10, isShadowing: true }),
      perWorker("Rollout, 8 workers, 10 types", { workers: 8, types: 10, isShadowing: true }),
      perWorker("Rollout, 1 worker, 100 types", { types: 100, isShadowing: true }),
      perWorker("Rollout, 4 workers, 100 types", { workers: 4, types: 100, isShadowing: true }),
    ];
    await race(Object.fromEntries(fleets), 1);
    console.log("Bytes that the dashboard reads for one refresh\n");
    await race(dashboards, 1);
    counter.redis.disconnect();
  });
