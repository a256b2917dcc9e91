import { createReadStream, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import type { startRedisCluster } from "../../test/support/redis-cluster.ts";
import { insist } from "../broker.ts";
import type { ClusterPlan, Strike } from "./cluster.ts";

export type RedisNodes = Awaited<ReturnType<typeof startRedisCluster>>;

interface RedisNode {
  id: string;
  call(...words: (string | number)[]): Promise<unknown>;
}

/** How every body of the ledger starts. */
const BODY = /\{"n":(\d+),"key"/g;
const AHEAD_MS = 200;

/**
 * Prepares the death of the master that holds `tag`. What the failover drops is read from the nodes' append-only files:
 * the messages whose bodies the dead master wrote and its successor did not.
 */
export async function aimAtMaster(
  nodes: RedisNodes,
  tag: string,
  { isAhead, noteUnreplicated }: { isAhead: boolean } & Pick<ClusterPlan, "noteUnreplicated">,
): Promise<Strike> {
  await nodes.whenHealthy();
  const master = await nodes.masterOf(tag);
  const replica = await insist(async (): Promise<RedisNode> => {
    const [line] = await master.call("CLUSTER", "REPLICAS", master.id);
    return nodes.nodes.find(({ id }: RedisNode) => line.startsWith(id));
  });
  // The replica's record starts first, so it has whatever it gets of the master's.
  const ofReplica = await recordWrites(replica);
  const ofMaster = await recordWrites(master);
  await untilReplicated(master, replica);

  return async () => {
    if (isAhead) {
      // With a wrong password it cannot connect again.
      await replica.call("CONFIG", "SET", "masterauth", "cut-off");
      await master.call("CLIENT", "KILL", "TYPE", "replica");
      const sinceCut = await recordWrites(master);
      await insist(async () => {
        if ((await sinceCut()).size === 0) throw new Error(`no message was written to ${tag}`);
      });
      await delay(AHEAD_MS);
    }
    await master.kill();
    await nodes.masterOf(tag);
    const kept = await ofReplica();
    noteUnreplicated([...(await ofMaster())].filter((n) => !kept.has(n)));
    await replica.call("CONFIG", "SET", "masterauth", "", "auto-aof-rewrite-percentage", 100);
    return async () => {
      await master.revive();
      await insist(async () => {
        if ((await infoOf(master, "master_link_status")) !== "up") throw new Error("the old master does not follow");
      });
      await nodes.whenHealthy();
    };
  };
}

async function infoOf(node: RedisNode, field: string): Promise<string | undefined> {
  return new RegExp(`^${field}:(\\S+)`, "m").exec((await node.call("INFO")) as string)?.[1];
}

async function untilReplicated(master: RedisNode, replica: RedisNode): Promise<void> {
  const offset = Number(await infoOf(master, "master_repl_offset"));
  await insist(async () => {
    if (!(Number(await infoOf(replica, "slave_repl_offset")) >= offset)) throw new Error("the replica is behind");
  });
}

/** Gives a reader of the numbers of the messages that the node writes from now on. It works after the node's death too. */
async function recordWrites(node: RedisNode): Promise<() => Promise<Set<number>>> {
  // A rewrite would replace the file.
  await node.call("CONFIG", "SET", "auto-aof-rewrite-percentage", 0);
  await insist(async () => {
    if (/aof_rewrite_(in_progress|scheduled):1/.test((await node.call("INFO")) as string))
      throw new Error("the append-only file is being rewritten");
  });
  const dir = join(((await node.call("CONFIG", "GET", "dir")) as string[])[1] as string, "appendonlydir");
  const newest = (): string =>
    join(
      dir,
      readFileSync(join(dir, "appendonly.aof.manifest"), "utf8")
        .match(/\S+\.incr\.aof/g)
        ?.at(-1) ?? "",
    );
  const file = newest();
  const start = statSync(file).size;
  return async () => {
    if (newest() !== file) throw new Error(`${file} was replaced, so what the failover dropped is not known`);
    const written = await text(createReadStream(file, { start, encoding: "latin1" }));
    return new Set(Array.from(written.matchAll(BODY), ([, n]) => Number(n)));
  };
}
