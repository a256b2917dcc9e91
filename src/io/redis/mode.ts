import type { Redis } from "ioredis";
import type { ClientOptions } from "./connection.ts";
import { unlessRefused } from "./refusal.ts";

export const NOT_A_CLUSTER = "this Redis is no node of a cluster; name it in url, in place of cluster";

export function isOnCluster(redis: Redis): boolean {
  return (redis.options as ClientOptions).cluster !== undefined;
}

export async function isClusterNode(redis: Redis): Promise<boolean> {
  return /^cluster_enabled:1/m.test(await redis.info());
}

/** Why the server cannot be used by its `url`. A cluster with one master can, since every key is there. */
export async function modeRefusal(redis: Redis): Promise<string | undefined> {
  if (isOnCluster(redis) || !(await isClusterNode(redis))) return undefined;
  if (/^cluster_size:1\s/m.test(String(await unlessRefused(redis.call("CLUSTER", "INFO"), "")))) return undefined;
  return "this Redis is a node of a cluster; in a config, list its URL under cluster, in place of url";
}
