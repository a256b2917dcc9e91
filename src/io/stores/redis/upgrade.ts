import type { Redis } from "ioredis";
import type { Log } from "../../../base/log.ts";
import { script } from "../../redis/script.ts";
import { tallyKeyOf } from "../cause.ts";
import { timerOf } from "../encoding.ts";
import { checkStoreFormat, logUpgrade, STORE_FORMAT } from "../store.ts";
import { SHARED } from "./failure-scripts.ts";
import { RedisFailures } from "./failures.ts";

const CHUNK = 500;
const OLD_LINES_KEPT_SECONDS = 90 * 24 * 3600;

/**
 * The new format keeps an older release from opening the store. One that is running already is stopped by the text put
 * in place of its set of causes: its writes fail before they change anything, and its messages stay with their source.
 * Nor does it find anything to purge. `to-upgrade` has each `CAUSE:STATE` that is not done, with the id to go on from.
 */
const beginUpgrade = script(`${SHARED}
  local format = tonumber(redis.call('GET', base .. 'format') or 0)
  if format >= 4 then return end
  redis.call('SET', base .. 'format', ${STORE_FORMAT})
  for old, new in pairs({ [format == 3 and 'groups' or 'causes'] = 'cause-ids', ['timer:resolved'] = 'resolved' }) do
    if redis.call('EXISTS', base .. old) == 1 then redis.call('RENAME', base .. old, base .. new) end
  end
  for _, old in ipairs({ 'causes', 'groups' }) do redis.call('SET', base .. old, 'store format 4 has no such set') end
  redis.call('DEL', base .. 'upgrading')
  for _, cause in ipairs(redis.call('SMEMBERS', base .. 'cause-ids')) do
    local hash = base .. 'cause:' .. cause
    redis.call('HSET', hash, 'failedAt', redis.call('HGET', hash, 'last'))
    redis.call('HDEL', hash, 'total')
    redis.call('DEL', base .. 'tally:' .. cause)
    for _, state in ipairs(STATES) do
      if group(cause)[state] > 0 then redis.call('HSET', base .. 'to-upgrade', cause .. ':' .. state, '') end
    end
  end`);

/** Changes nothing when another process has done these failures already. */
const upgradeFailures = script(`${SHARED}
  -- Their ids become their places, which keeps the order that format 2 gave them.
  local function fileBySource(id, row, source, key, timer)
    row.source = source
    redis.call('HSET', base .. 'failure:' .. id, 'source', source)
    redis.call('ZREM', base .. 'timer:retrying', id)
    if key ~= '' then
      row.key, row.place = key, id
      redis.call('HSET', base .. 'failure:' .. id, 'key', key, 'place', id)
      -- An older worker that is still running must go on seeing the key as held up.
      redis.call('EXPIRE', base .. 'line:' .. key, ${OLD_LINES_KEPT_SECONDS})
    end
    enter(id, row, timer)
  end
  local shelf, cursor = ARGV[1], ARGV[2]
  if redis.call('HGET', base .. 'to-upgrade', shelf) ~= cursor then return end
  if #ARGV == 2 then return redis.call('HDEL', base .. 'to-upgrade', shelf) end
  redis.call('HSET', base .. 'to-upgrade', shelf, ARGV[#ARGV - 4])
  for i = 3, #ARGV, 5 do
    local id, source, key, timer, value = unpack(ARGV, i, i + 4)
    local row = read(id)
    if not row.source then fileBySource(id, row, source, key, timer) end
    index(id, row, '', '')
    group(row.cause)
    if isUnresolved(row.state) then
      if value ~= '' then redis.call('HSET', base .. 'failure:' .. id, 'value', value) end
      countUnresolved(row.cause, value ~= '' and value, row.json, 1)
    end
  end
  saveGroups()`);

/**
 * Brings the keys to today's format, or throws for a newer one. It can be cut short, and run by several processes at
 * once. None of them uses the store before all is done.
 */
export async function upgradeStore(redis: Redis, base: string, address: string, log: Log): Promise<void> {
  const format = Number(await redis.get(`${base}format`));
  checkStoreFormat(address, format);
  if (format < STORE_FORMAT) await beginUpgrade(redis, base, []);
  const failures = new RedisFailures(redis, base);
  const toUpgrade = `${base}to-upgrade`;
  const shelves = await redis.hkeys(toUpgrade);
  if (shelves.length > 0) logUpgrade(log, address);
  for (const shelf of shelves) {
    for (
      let cursor = await redis.hget(toUpgrade, shelf);
      cursor !== null;
      cursor = await redis.hget(toUpgrade, shelf)
    ) {
      const ids = await redis.zrangebylex(`${base}in:${shelf}`, `(${cursor}`, "+", "LIMIT", 0, CHUNK);
      const values = (await failures.get(ids)).flatMap((each) => [
        each.id,
        each.source,
        each.orderKey ?? "",
        timerOf(each) ?? "",
        tallyKeyOf(each.fault),
      ]);
      await upgradeFailures(redis, base, [shelf, cursor, ...values]);
    }
  }
}
