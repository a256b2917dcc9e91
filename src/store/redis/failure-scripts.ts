import { script } from "../../redis/script.ts";
import { MOST_GROUPS_PER_CODE, MOST_VALUES } from "../failure-store.ts";

/**
 * Keys, behind the store's base:
 *   failure:ID        hash: revision, cause, state, json, message, and message:N for each edit
 *   in:CAUSE:STATE    sorted set of failure ids, all with score 0
 *   timer:STATE       sorted set of failure ids by due or resolved time
 *   line:KEY          sorted set of the unresolved failures with one ordering key, all with score 0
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
    redis.call('ZREM', base .. 'timer:' .. (state == 'waiting' and 'retrying' or state), id)
  end
  local function uncount(cause, state)
    if count(cause, state, -1) > 0 then return end
    redis.call('HINCRBY', base .. 'codes', redis.call('HGET', base .. 'cause:' .. cause, 'code'), -1)
    redis.call('SREM', base .. 'causes', cause)
    redis.call('DEL', base .. 'cause:' .. cause, base .. 'tally:' .. cause)
  end
  local function jsonOf(ids)
    local found = {}
    for _, id in ipairs(ids) do found[#found + 1] = redis.call('HGET', base .. 'failure:' .. id, 'json') or nil end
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
  -- Puts a failure in its line or takes it out, and makes the line's first due if it was waiting.
  local function lineUp(line, id, isInLine)
    if isInLine then redis.call('ZADD', line, 0, id) else redis.call('ZREM', line, id) end
    local first = redis.call('ZRANGE', line, 0, 0)[1]
    if first and redis.call('HGET', base .. 'failure:' .. first, 'state') == 'waiting' then
      redis.call('ZADD', base .. 'timer:retrying', 0, first)
    end
  end
  local function apply(
    id, revision, replaces, state, timer, at, json, field, message, orderKey, line,
    value, code, own, ownJson, other, otherJson)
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
    end
    if field ~= '' then redis.call('HSET', key, field, message) end
    if orderKey ~= '' then lineUp(base .. 'line:' .. orderKey, id, line ~= '') end
    redis.call('ZADD', base .. 'in:' .. cause .. ':' .. state, 0, id)
    if timer ~= '' then redis.call('ZADD', base .. 'timer:' .. state, timer, id) end
    local seen = redis.call('HMGET', base .. 'cause:' .. cause, 'first', 'last')
    if tonumber(at) < tonumber(seen[1]) then redis.call('HSET', base .. 'cause:' .. cause, 'first', at) end
    if tonumber(at) > tonumber(seen[2]) then redis.call('HSET', base .. 'cause:' .. cause, 'last', at) end
    if value ~= '' and old[2] ~= cause then tally(base .. 'tally:' .. cause, value) end
    return 1
  end
  local applied = {}
  for i = 1, #ARGV, 17 do applied[#applied + 1] = apply(unpack(ARGV, i, i + 16)) end
  return applied`);

export const readGroups = script(`
  local groups = {}
  for i, cause in ipairs(redis.call('SMEMBERS', KEYS[1] .. 'causes')) do
    groups[i] = { redis.call('HGETALL', KEYS[1] .. 'cause:' .. cause), redis.call('HGETALL', KEYS[1] .. 'tally:' .. cause) }
  end
  return groups`);

export const getFailures = script(`${SHARED}
  return jsonOf(ARGV)`);

export const idsOnShelves = script(`
  local found = {}
  for i = 5, #ARGV do
    found[i - 4] = redis.call(ARGV[1], KEYS[1] .. 'in:' .. ARGV[i], ARGV[2], ARGV[3], 'LIMIT', 0, ARGV[4])
  end
  return found`);

export const firstInLines = script(`
  local found = {}
  for i, key in ipairs(ARGV) do found[i] = redis.call('ZRANGE', KEYS[1] .. 'line:' .. key, 0, 0)[1] or '' end
  return found`);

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
