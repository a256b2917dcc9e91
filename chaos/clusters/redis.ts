import { setTimeout as delay } from "node:timers/promises";
import { Cluster as RedisCluster } from "ioredis";
import { startRedisCluster } from "../../test/support/redis-cluster.ts";
import { insist } from "../broker.ts";
import { jobOf, messageIdIn, RawQueue } from "../bullmq.ts";
import type { Cluster, ClusterPlan, ClusterQueues, Role } from "./cluster.ts";
import { aimAtMaster, type RedisNodes } from "./redis-failover.ts";

const LOCK_MS = 4000;
const SILENCE_MS = 5000;

/**
 * Removes the jobs that were read last time, and reads the next. A failover in between can give an id to another job,
 * so only one with the same data is removed.
 */
const COLLECT = `
  for at = 2, #ARGV, 2 do
    if redis.call("HGET", ARGV[1] .. ARGV[at], "data") == ARGV[at + 1] then
      redis.call("LREM", KEYS[1], -1, ARGV[at])
      redis.call("DEL", ARGV[1] .. ARGV[at])
    end
  end
  local ids, jobs = redis.call("LRANGE", KEYS[1], -500, -1), {}
  for at = #ids, 1, -1 do
    jobs[#jobs + 1] = { ids[at], unpack(redis.call("HMGET", ARGV[1] .. ids[at], "data", "opts")) }
  end
  return jobs`;

export async function startRedisNodes(): Promise<Cluster> {
  // Each write reaches the kernel before its answer, so a killed master's file holds all that it confirmed.
  const nodes = await startRedisCluster({ args: ["--appendfsync", "no", "--save", ""] });
  return {
    name: "Redis Cluster",
    sharesByKey: false,
    sessionMs: 2 * LOCK_MS,
    open: (plan) => openQueues(nodes, plan),
    stop: nodes.stop,
  };
}

/** A hash tag for each role, each on another master, so that a kill hits one role. */
async function spreadTags(nodes: RedisNodes, name: string): Promise<Record<Role, string>> {
  const tags = new Map<unknown, string>();
  for (let n = 0; tags.size < 3; n++) tags.set(await nodes.masterOf(`{${name}-${n}}`), `{${name}-${n}}`);
  const [source, destination, store] = [...tags.values()] as [string, string, string];
  return { source, destination, store };
}

async function openQueues(nodes: RedisNodes, { name, collect, noteUnreplicated }: ClusterPlan): Promise<ClusterQueues> {
  const tags = await spreadTags(nodes, name);
  const client = new RedisCluster(nodes.urls, {
    clusterRetryStrategy: () => 100,
    slotsRefreshTimeout: SILENCE_MS,
    redisOptions: { commandTimeout: 2 * SILENCE_MS },
  }).on("error", () => {});
  const producer = new RawQueue(name, { connection: client, prefix: tags.source }).on("error", () => {});
  const output = `${tags.destination}:${name}:`;

  let read: [id: string, data: string, opts: string][] = [];
  const collectSome = async (): Promise<number> => {
    const done = read.flatMap((job) => job.slice(0, 2));
    read = (await client.eval(COLLECT, 1, `${output}wait`, output, ...done)) as typeof read;
    for (const [, data, opts] of read) collect(messageIdIn(opts), data);
    return read.length;
  };
  let isClosed = false;
  const collecting = (async (): Promise<void> => {
    while (!isClosed) if (!(await collectSome().catch(() => 0))) await delay(50);
  })();

  const at = (role: Role): object => ({ cluster: nodes.urls, prefix: tags[role], silenceMs: SILENCE_MS });
  return {
    config: {
      source: { transport: "bullmq", ...at("source"), queue: name, lockMs: LOCK_MS },
      destinations: [{ transport: "bullmq", ...at("destination"), queue: name }],
      store: at("store"),
    },
    send: async (letters) => void (await insist(() => producer.addBulk(letters.map(jobOf)))),
    isQuiet: () =>
      insist(
        async () =>
          (await producer.getJobCountByTypes("waiting", "active")) + (await client.llen(`${output}wait`)) === 0,
      ),
    aimAtLeader: (role) => aimAtMaster(nodes, tags[role], { isAhead: false, noteUnreplicated }),
    aimAtLeaderAhead: (role) => aimAtMaster(nodes, tags[role], { isAhead: true, noteUnreplicated }),
    async close() {
      isClosed = true;
      await collecting;
      while ((await insist(collectSome)) > 0);
      await producer.close();
      client.disconnect();
    },
  };
}
