import { script } from "../../redis/script.ts";
import { PLACE_DIGITS } from "../encoding.ts";
import { MOST_GROUPS_PER_CODE, MOST_VALUES } from "../failure-store.ts";

/**
 * Keys, behind the store's base:
 *   failure:ID        hash: revision, cause, state, source, key, place, json, message, and message:N for each edit
 *   in:CAUSE:STATE    sorted set of failure ids, all with score 0
 *   due:SOURCE        sorted set of failure ids by due time
 *   timer:resolved    sorted set of failure ids by resolved time
 *   line:KEY:SOURCE   sorted set of `PLACE ID` for the unresolved failures with one ordering key, all with score 0
 *   places            the last place given out
 *   sources           hash of the number of failures for each `STATE SOURCE`
 *   cause:CAUSE       hash: json, code, first, last, total and a count for each state
 *   tally:CAUSE       hash of offending values and their counts
 *   groups            set of cause ids
 *   codes             hash of the number of causes for each code
 */
export const SHARED = `
  local base = KEYS[1]
  local function count(cause, state, change)
    redis.call('HINCRBY', base .. 'cause:' .. cause, state, change)
    return redis.call('HINCRBY', base .. 'cause:' .. cause, 'total', change)
  end
  local function uncount(cause, state)
    if count(cause, state, -1) > 0 then return end
    redis.call('HINCRBY', base .. 'codes', redis.call('HGET', base .. 'cause:' .. cause, 'code'), -1)
    redis.call('SREM', base .. 'groups', cause)
    redis.call('DEL', base .. 'cause:' .. cause, base .. 'tally:' .. cause)
  end
  local function read(id)
    local row = redis.call('HMGET', base .. 'failure:' .. id, 'revision', 'cause', 'state', 'source', 'key', 'place')
    return { revision = row[1], cause = row[2], state = row[3], source = row[4], key = row[5], place = row[6] }
  end
  local function lineOf(row) return base .. 'line:' .. row.key .. ':' .. row.source end
  local function timerOf(row) return base .. (row.state == 'resolved' and 'timer:resolved' or 'due:' .. row.source) end
  local function firstIn(line)
    local first = redis.call('ZRANGE', line, 0, 0)[1]
    return first and string.match(first, ' (.*)')
  end
  -- Makes the first of a line due, if it was waiting.
  local function wakeFirst(row)
    local first = firstIn(lineOf(row))
    if first and redis.call('HGET', base .. 'failure:' .. first, 'state') == 'waiting' then
      redis.call('ZADD', base .. 'due:' .. row.source, 0, first)
    end
  end
  local function enter(id, row, timer)
    redis.call('HINCRBY', base .. 'sources', row.state .. ' ' .. row.source, 1)
    if timer ~= '' then redis.call('ZADD', timerOf(row), timer, id) end
    if not row.key or row.state == 'resolved' or row.state == 'archived' then return end
    redis.call('ZADD', lineOf(row), 0, row.place .. ' ' .. id)
    wakeFirst(row)
  end
  local function leave(id, row)
    redis.call('HINCRBY', base .. 'sources', row.state .. ' ' .. row.source, -1)
    redis.call('ZREM', base .. 'in:' .. row.cause .. ':' .. row.state, id)
    redis.call('ZREM', timerOf(row), id)
    if row.key then redis.call('ZREM', lineOf(row), row.place .. ' ' .. id) end
    uncount(row.cause, row.state)
  end
  local function jsonOf(ids)
    local found = {}
    for _, id in ipairs(ids) do found[#found + 1] = redis.call('HGET', base .. 'failure:' .. id, 'json') or nil end
    return found
  end`;

export const writeFailures = script(`${SHARED}
  local function causeFor(code, own, ownJson, overflow, overflowJson, at)
    if redis.call('SISMEMBER', base .. 'groups', own) == 1 then return own end
    local cause, json = own, ownJson
    if tonumber(redis.call('HGET', base .. 'codes', code) or 0) >= ${MOST_GROUPS_PER_CODE} then
      cause, json = overflow, overflowJson
    end
    if redis.call('SADD', base .. 'groups', cause) == 1 then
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
  local function newPlace(key, batchId, suffix)
    local batch = batchId ~= '' and redis.call('HMGET', base .. 'failure:' .. batchId, 'key', 'place') or {}
    if batch[1] == key then return batch[2] .. suffix end
    return string.format('~%0${PLACE_DIGITS}d', redis.call('INCR', base .. 'places'))
  end
  local function apply(
    id, revision, replaces, state, timer, at, json, field, message, source, key, batchId, suffix,
    value, code, own, ownJson, other, otherJson)
    local hash = base .. 'failure:' .. id
    local old = read(id)
    if old.revision == revision then return 1 end
    if (old.revision or '') ~= replaces then return 0 end
    local cause = causeFor(code, own, ownJson, other, otherJson, at)
    local new = { cause = cause, state = state, source = source, key = key ~= '' and key }
    redis.call('HSET', hash, 'revision', revision, 'cause', cause, 'state', state, 'source', source, 'json', json)
    if field ~= '' then redis.call('HSET', hash, field, message) end
    if new.key then
      new.place = old.key == key and old.place or newPlace(key, batchId, suffix)
      redis.call('HSET', hash, 'key', key, 'place', new.place)
    elseif old.key then
      redis.call('HDEL', hash, 'key', 'place')
    end
    count(cause, state, 1)
    if old.revision then leave(id, old) end
    redis.call('ZADD', base .. 'in:' .. cause .. ':' .. state, 0, id)
    enter(id, new, timer)
    if old.key then wakeFirst(old) end
    local seen = redis.call('HMGET', base .. 'cause:' .. cause, 'first', 'last')
    if tonumber(at) < tonumber(seen[1]) then redis.call('HSET', base .. 'cause:' .. cause, 'first', at) end
    if tonumber(at) > tonumber(seen[2]) then redis.call('HSET', base .. 'cause:' .. cause, 'last', at) end
    if value ~= '' and old.cause ~= cause then tally(base .. 'tally:' .. cause, value) end
    return 1
  end
  local applied = {}
  for i = 1, #ARGV, 19 do applied[#applied + 1] = apply(unpack(ARGV, i, i + 18)) end
  return applied`);

export const readGroups = script(`
  local groups = {}
  for i, cause in ipairs(redis.call('SMEMBERS', KEYS[1] .. 'groups')) do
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

export const readPlaces = script(`
  local found = {}
  for i, id in ipairs(ARGV) do found[i] = redis.call('HGET', KEYS[1] .. 'failure:' .. id, 'place') or '' end
  return found`);

export const firstInLines = script(`${SHARED}
  local found = {}
  for i = 2, #ARGV do found[i - 1] = firstIn(lineOf({ source = ARGV[1], key = ARGV[i] })) or '' end
  return found`);

export const dueFailures = script(`${SHARED}
  return jsonOf(redis.call('ZRANGEBYSCORE', base .. 'due:' .. ARGV[1], '-inf', ARGV[2], 'LIMIT', 0, ARGV[3]))`);

export const purgeResolved = script(`${SHARED}
  local ids = redis.call('ZRANGEBYSCORE', base .. 'timer:resolved', '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
  for _, id in ipairs(ids) do
    leave(id, read(id))
    redis.call('DEL', base .. 'failure:' .. id)
  end
  return #ids`);
