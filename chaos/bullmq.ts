import { setTimeout as delay } from "node:timers/promises";
import { Job, type JobJson, Queue } from "bullmq";
import { Redis } from "ioredis";
import { startOwnRedis, startProxy } from "../test/support/servers.ts";
import { type Broker, type Heal, insist, type Queues, type QueuesPlan } from "./broker.ts";
import type { Letter } from "./ledger.ts";

const COLLECTED_AT_ONCE = 1000;

/** Long enough for a busy machine, and short enough for hundreds of faults. */
export const SILENCE_MS = 2000;
const LOCK_MS = 1000;

export interface ChaosRedis extends Awaited<ReturnType<typeof startOwnRedis>> {
  client: Redis;
  /** Changes a setting until it is healed. */
  configure(name: string, value: string): Promise<Heal>;
  crash(): Promise<Heal>;
}

class RawJob extends Job {
  override asJSON(): JobJson {
    return { ...super.asJSON(), data: this.data };
  }
}

/** Takes each job's data as JSON text. */
export class RawQueue extends Queue {
  protected override get Job(): typeof Job {
    return RawJob as typeof Job;
  }
}

export function jobOf({ id, type, body }: Letter): { name: string; data: string; opts: { jobId: string } } {
  return { name: type, data: body, opts: { jobId: id } };
}

/** `opts` is that field of a job that a worker has added. */
export function messageIdIn(opts: string): string {
  return JSON.parse(JSON.parse(opts).upcaster).properties.messageId;
}

/** Hands each write to the kernel before it answers, which is all that a killed process needs. */
export async function startChaosRedis(): Promise<ChaosRedis> {
  const server = await startOwnRedis(["--appendfsync", "no", "--save", ""]);
  const client = new Redis(server.url, { retryStrategy: () => 50, maxRetriesPerRequest: 0 }).on("error", () => {});
  const set = (name: string, value: string): Promise<unknown> => insist(() => client.config("SET", name, value));
  return {
    ...server,
    client,
    configure: (name, value) => set(name, value).then(() => () => set(name, "0")),
    crash: () => server.kill().then(() => () => server.revive().then(() => insist(() => client.dbsize()))),
    stop() {
      client.disconnect();
      return server.stop();
    },
  };
}

/** The source and the destination are on servers of their own, so that either can run out of memory. */
export async function startBullBroker(): Promise<Broker> {
  const [input, output] = [await startChaosRedis(), await startChaosRedis()];
  return {
    name: "BullMQ",
    openQueues: (plan) => openQueues(input, output, plan),
    async kill() {
      const heals = await Promise.all([input.crash(), output.crash()]);
      return () => Promise.all(heals.map((heal) => heal()));
    },
    raiseMemoryAlarm: () => input.configure("maxmemory", "1"),
    stop: () => Promise.all([input.stop(), output.stop()]),
  };
}

async function openQueues(
  input: ChaosRedis,
  output: ChaosRedis,
  { name: queue, isHurried, collect }: QueuesPlan,
): Promise<Queues> {
  const proxies = [await startProxy(input.url), await startProxy(output.url)];
  const [source, destination] = proxies.map(({ url }) => ({
    transport: "bullmq",
    url,
    queue,
    silenceMs: isHurried ? SILENCE_MS : undefined,
  }));
  const producer = new RawQueue(queue, { connection: input.client }).on("error", () => {});
  const key = (name: string): string => `bull:${queue}:${name}`;
  const { client } = output;

  /** Reads before it removes, so that a crash of Redis can make it count a job twice but never miss one. */
  const collectSome = async (): Promise<number> => {
    const ids = await client.lrange(key("wait"), -COLLECTED_AT_ONCE, -1);
    if (ids.length === 0) return 0;
    const replies = await client.pipeline(ids.map((id) => ["hmget", key(id), "data", "opts"])).exec();
    for (const [error, fields] of replies ?? []) {
      if (error) throw error;
      const [data, opts] = fields as [string, string];
      collect(messageIdIn(opts), data);
    }
    await client.ltrim(key("wait"), 0, -ids.length - 1);
    await client.del(ids.map(key));
    return ids.length;
  };
  let isClosed = false;
  let turn: Promise<unknown> = Promise.resolve();
  /** Keeps a deletion from falling between the collector's read and its removal. */
  const inTurn = <T>(action: () => Promise<T>): Promise<T> => {
    const result = turn.then(action);
    turn = result.catch(() => {});
    return result;
  };
  const collecting = (async (): Promise<void> => {
    while (!isClosed) if (!(await inTurn(collectSome).catch(() => 0))) await delay(20);
  })();

  return {
    source: { ...source, lockMs: isHurried ? LOCK_MS : undefined },
    destination: destination as object,
    proxies,
    async send(letters) {
      await insist(() => producer.addBulk(letters.map(jobOf)));
    },
    isQuiet: async () => (await insist(() => producer.getJobCountByTypes("waiting", "active"))) === 0,
    deleteDestination: () => inTurn(async () => void (await insist(() => client.flushall()))),
    fillDestination: () => output.configure("maxmemory", "1"),
    async close() {
      isClosed = true;
      await collecting;
      while ((await insist(collectSome)) > 0);
      for (const proxy of proxies) proxy.stop();
    },
  };
}
