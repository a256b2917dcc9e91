import type { Redis } from "ioredis";
import { script } from "./script.ts";

const check = script(`
if not redis.acl_check_cmd then return end
for _, words in ipairs({ { 'HSET', KEYS[1], 'field', '' }, { 'ZADD', KEYS[1], '0', '' } }) do
  if not redis.acl_check_cmd(unpack(words)) then
    return redis.error_reply('NOPERM this user may not run ' .. words[1] .. ' on ' .. KEYS[1] .. '*')
  end
end`);

/** Rejects with Redis's NOPERM unless the user may run scripts on the keys, and from Redis 7 on write them. Writes nothing. */
export async function checkRights(redis: Redis, keyPrefix: string): Promise<void> {
  await check(redis, keyPrefix, []);
}
