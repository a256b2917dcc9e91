import { MOST_GROUPS_PER_CODE, MOST_VALUES } from "../failure-store.ts";
import { script } from "./script.ts";

/**
 * Keys, behind the store's base:
 *   failure:ID        hash: revision, cause, state, json, message
 *   in:CAUSE:STATE    sorted set of failure ids, all with score 0
 *   timer:STATE       sorted set of failure ids by due or resolved time
 *   cause:CAUSE       hash: json, code, first, last, total and a count for each state
 *   tally:CAUSE       hash of offending values and their counts
 *   causes            set of cause ids
 *   codes             hash of the number of causes for each code
 */
const SHARED = `
  local base = KEYS[1]
  local function count(cause, state, change)
    redis.call('HINCRBY', base .. 'cause:' .. cause, state, change)
    return redis.call('HINCRBY', base .. 'cause:' .. cause, 'total', change)
  end
  local function leave(id, cause, state)
    redis.call('ZREM', base .. 'in:' .. cause .. ':' .. state, id)
    redis.call('ZREM', base .. 'timer:' .. state, id)
  end
  local function uncount(cause, state)
    if count(cause, state, -1) > 0 then return end
    redis.call('HINCRBY', base .. 'codes', redis.call('HGET', base .. 'cause:' .. cause, 'code'), -1)
    redis.call('SREM', base .. 'causes', cause)
    redis.call('DEL', base .. 'cause:' .. cause, base .. 'tally:' .. cause)
  end
  local function jsonOf(ids)
    local found = {}
    for i, id in ipairs(ids) do found[i] = redis.call('HGET', base .. 'failure:' .. id, 'json') end
    return found
  end`;

export const writeFailures = script(`${SHARED}
  local function causeFor(code, own, ownJson, overflow, overflowJson, at)
    if redis.call('SISMEMBER', base .. 'causes', own) == 1 then return own end
    local cause, json = own, ownJson
    if tonumber(redis.call('HGET', base .. 'codes', code) or 0) >= ${MOST_GROUPS_PER_CODE} then
      cause, json = overflow, overflowJson
    end
    if redis.call('SADD', base .. 'causes', cause) == 1 then
      redis.call('HINCRBY', base .. 'codes', code, 1)
      redis.call('HSET', base .. 'cause:' .. cause, 'json', json, 'code', code, 'first', at, 'last', at)
    end
    return cause
  end
  -- The Misra-Gries summary: a value with no room takes one from every count instead.
  local function tally(key, value)
    if redis.call('HEXISTS', key, value) == 1 or redis.call('HLEN', key) < ${MOST_VALUES} then
      return redis.call('HINCRBY', key, value, 1)
    end
    for _, other in ipairs(redis.call('HKEYS', key)) do
      if redis.call('HINCRBY', key, other, -1) == 0 then redis.call('HDEL', key, other) end
    end
  end
  local function apply(id, revision, replaces, state, timer, at, json, message, value, code, own, ownJson, other, otherJson)
    local key = base .. 'failure:' .. id
    local old = redis.call('HMGET', key, 'revision', 'cause', 'state')
    if old[1] == revision then return 1 end
    if (old[1] or '') ~= replaces then return 0 end
    local cause = causeFor(code, own, ownJson, other, otherJson, at)
    redis.call('HSET', key, 'revision', revision, 'cause', cause, 'state', state, 'json', json)
    count(cause, state, 1)
    if old[1] then
      leave(id, old[2], old[3])
      uncount(old[2], old[3])
    else
      redis.call('HSET', key, 'message', message)
    end
    redis.call('ZADD', base .. 'in:' .. cause .. ':' .. state, 0, id)
    if timer ~= '' then redis.call('ZADD', base .. 'timer:' .. state, timer, id) end
    local seen = redis.call('HMGET', base .. 'cause:' .. cause, 'first', 'last')
    if tonumber(at) < tonumber(seen[1]) then redis.call('HSET', base .. 'cause:' .. cause, 'first', at) end
    if tonumber(at) > tonumber(seen[2]) then redis.call('HSET', base .. 'cause:' .. cause, 'last', at) end
    if value ~= '' and old[2] ~= cause then tally(base .. 'tally:' .. cause, value) end
    return 1
  end
  local applied = {}
  for i = 1, #ARGV, 14 do applied[#applied + 1] = apply(unpack(ARGV, i, i + 13)) end
  return applied`);

export const readGroups = script(`
  local groups = {}
  for i, cause in ipairs(redis.call('SMEMBERS', KEYS[1] .. 'causes')) do
    groups[i] = { redis.call('HGETALL', KEYS[1] .. 'cause:' .. cause), redis.call('HGETALL', KEYS[1] .. 'tally:' .. cause) }
  end
  return groups`);

export const listFailures = script(`${SHARED}
  return jsonOf(redis.call('ZRANGEBYLEX', base .. 'in:' .. ARGV[1], '(' .. ARGV[2], '+', 'LIMIT', 0, ARGV[3]))`);

export const dueFailures = script(`${SHARED}
  return jsonOf(redis.call('ZRANGEBYSCORE', base .. 'timer:retrying', '-inf', ARGV[1], 'LIMIT', 0, ARGV[2]))`);

export const purgeResolved = script(`${SHARED}
  local ids = redis.call('ZRANGEBYSCORE', base .. 'timer:resolved', '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
  for _, id in ipairs(ids) do
    local cause = redis.call('HGET', base .. 'failure:' .. id, 'cause')
    redis.call('DEL', base .. 'failure:' .. id)
    leave(id, cause, 'resolved')
    uncount(cause, 'resolved')
  end
  return #ids`);
