import { createHash } from "node:crypto";
import type { Redis } from "ioredis";
import { messageOf } from "../../base/fault.ts";
import { isOnCluster } from "./mode.ts";
import { unlessSlotMoves } from "./slot-outages.ts";

export type Script = <Reply>(redis: Redis, key: string, values: (string | number | Buffer)[]) => Promise<Reply>;

/** A Lua script with one key, sent in full only when the server does not have it. */
export function script(source: string): Script {
  const [plain, guarded] = [withSha(source), withSha(unlessSlotMoves(source))];
  return async <Reply>(redis: Redis, key: string, values: (string | number | Buffer)[]): Promise<Reply> => {
    const { lua, sha } = isOnCluster(redis) ? guarded : plain;
    try {
      return (await redis.call("EVALSHA", [sha, 1, key, ...values])) as Reply;
    } catch (error) {
      if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
      return (await redis.call("EVAL", [lua, 1, key, ...values])) as Reply;
    }
  };
}

function withSha(lua: string): { lua: string; sha: string } {
  return { lua, sha: createHash("sha1").update(lua).digest("hex") };
}

/** The pairs of a reply that alternates fields and values. */
export function pairsOf(flat: readonly string[]): [string, string][] {
  return Array.from({ length: flat.length / 2 }, (_, at) => [flat[2 * at] as string, flat[2 * at + 1] as string]);
}
