import type { Redis } from "ioredis";
import { script } from "../../redis/script.ts";
import { timerOf } from "../encoding.ts";
import { FAILURE_STATES } from "../failure.ts";
import { checkStoreFormat, STORE_FORMAT } from "../store.ts";
import { SHARED } from "./failure-scripts.ts";
import { RedisFailures } from "./failures.ts";

const CHUNK = 500;
const OLD_LINES_KEPT_SECONDS = 90 * 24 * 3600;

/**
 * The new format keeps an older release from opening the store. One that is running already is stopped by the text put
 * in place of its set of causes: its writes fail before they change anything, and its messages stay with their source.
 */
const beginUpgrade = script(`
  local base = KEYS[1]
  if tonumber(redis.call('GET', base .. 'format') or 0) >= 3 then return end
  if redis.call('EXISTS', base .. 'causes') == 1 then
    redis.call('RENAME', base .. 'causes', base .. 'groups')
    redis.call('SET', base .. 'upgrading', 1)
  end
  redis.call('SET', base .. 'causes', 'store format 3 has no such set')
  redis.call('SET', base .. 'format', ${STORE_FORMAT})`);

/** Files failures under their source. Their ids become their places, which keeps the order that format 2 gave them. */
const fileBySource = script(`${SHARED}
  for i = 1, #ARGV, 4 do
    local id, source, key, timer = unpack(ARGV, i, i + 3)
    local row = read(id)
    if row.revision and not row.source then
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
  end`);

/** Brings the keys to today's format, or throws for a newer one. It can be cut short, and run by several processes at once. */
export async function upgradeStore(redis: Redis, base: string, address: string): Promise<void> {
  const format = Number(await redis.get(`${base}format`));
  checkStoreFormat(address, format);
  if (format < STORE_FORMAT) await beginUpgrade(redis, base, []);
  if (!(await redis.get(`${base}upgrading`))) return;
  const failures = new RedisFailures(redis, base);
  const shelves = (await failures.groups()).flatMap(({ id, counts }) =>
    FAILURE_STATES.flatMap((state) => (counts[state] > 0 ? { group: id, state } : [])),
  );
  let cursor: string | undefined;
  do {
    const ids = await failures.ids(shelves, { limit: CHUNK, cursor });
    const values = (await failures.get(ids)).flatMap((each) => [
      each.id,
      each.source,
      each.orderKey ?? "",
      timerOf(each) ?? "",
    ]);
    await fileBySource(redis, base, values);
    cursor = ids.at(-1);
  } while (cursor !== undefined);
  await redis.del(`${base}upgrading`);
}
