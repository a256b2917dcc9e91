import { script } from "../../redis/script.ts";
import { PLACE_DIGITS } from "../encoding.ts";
import { GROUPS } from "./group-scripts.ts";

/**
 * Keys, behind the store's base:
 *   failure:ID        hash: revision, cause, state, source, key, place, value, scheme, terms, json, message,
 *                     and message:N for each edit
 *   in:CAUSE:STATE    sorted set of failure ids, all with score 0
 *   due:SOURCE        sorted set of failure ids by due time
 *   resolved          sorted set of failure ids by resolved time
 *   line:KEY:SOURCE   sorted set of `PLACE ID` for the unresolved failures with one ordering key, all with score 0
 *   places            the last place given out
 *   sources           hash of the number of failures for each `STATE SOURCE`
 *   terms             sorted set of `TERM ID`, all with score 0
 *   schemes           sorted set of `SCHEME ID` for every failure, all with score 0
 */
export const SHARED = `${GROUPS}
  local function read(id)
    local row = redis.call('HMGET', base .. 'failure:' .. id,
      'revision', 'cause', 'state', 'source', 'key', 'place', 'value', 'scheme', 'terms', 'json')
    return {
      revision = row[1], cause = row[2], state = row[3], source = row[4], key = row[5], place = row[6],
      value = row[7], scheme = row[8], terms = row[9], json = row[10] }
  end
  local function lineOf(row) return base .. 'line:' .. row.key .. ':' .. row.source end
  local function timerOf(row) return base .. (row.state == 'resolved' and 'resolved' or 'due:' .. row.source) end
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
    if not row.key or not isUnresolved(row.state) then return end
    redis.call('ZADD', lineOf(row), 0, row.place .. ' ' .. id)
    wakeFirst(row)
  end
  local function leave(id, row)
    redis.call('HINCRBY', base .. 'sources', row.state .. ' ' .. row.source, -1)
    redis.call('ZREM', base .. 'in:' .. row.cause .. ':' .. row.state, id)
    redis.call('ZREM', timerOf(row), id)
    if row.key then redis.call('ZREM', lineOf(row), row.place .. ' ' .. id) end
    removeFromGroup(row)
  end
  local function index(id, row, added, scheme)
    local terms = row.terms or ''
    for term in string.gmatch(added, '%S+') do
      if redis.call('ZADD', base .. 'terms', 0, term .. ' ' .. id) == 1 then terms = terms .. ' ' .. term end
    end
    if row.scheme then redis.call('ZREM', base .. 'schemes', row.scheme .. ' ' .. id) end
    redis.call('ZADD', base .. 'schemes', 0, scheme .. ' ' .. id)
    redis.call('HSET', base .. 'failure:' .. id, 'terms', terms, 'scheme', scheme)
  end
  -- It starts by freeing memory, since a Redis at its limit refuses a script whose first write may take some.
  local function delete(id, row)
    redis.call('DEL', base .. 'failure:' .. id)
    redis.call('ZREM', base .. 'schemes', row.scheme .. ' ' .. id)
    for term in string.gmatch(row.terms, '%S+') do redis.call('ZREM', base .. 'terms', term .. ' ' .. id) end
    leave(id, row)
  end
  local function jsonOf(ids)
    local found = {}
    for _, id in ipairs(ids) do found[#found + 1] = failureJson(id) or nil end
    return found
  end`;

export const writeFailures = script(`${SHARED}
  local function newPlace(key, batchId, suffix)
    local batch = batchId ~= '' and redis.call('HMGET', base .. 'failure:' .. batchId, 'key', 'place') or {}
    if batch[1] == key then return batch[2] .. suffix end
    return string.format('~%0${PLACE_DIGITS}d', redis.call('INCR', base .. 'places'))
  end
  local function apply(
    id, revision, replaces, state, timer, at, json, field, message, source, key, batchId, suffix,
    terms, scheme, release, value, code, own, ownJson, other, otherJson)
    local hash = base .. 'failure:' .. id
    local old = read(id)
    if old.revision == revision then return 1 end
    if (old.revision or '') ~= replaces then return 0 end
    local cause = causeFor(code, own, ownJson, other, otherJson)
    local new = { cause = cause, state = state, source = source, key = key ~= '' and key, json = json }
    new.value = value ~= '' and isUnresolved(state) and value
    redis.call('HSET', hash, 'revision', revision, 'cause', cause, 'state', state, 'source', source, 'json', json)
    if new.value then redis.call('HSET', hash, 'value', value) elseif old.value then redis.call('HDEL', hash, 'value') end
    if field ~= '' then
      redis.call('HSET', hash, field, message)
      index(id, old, terms, (old.scheme or scheme) == scheme and scheme or '')
    end
    if new.key then
      new.place = old.key == key and old.place or newPlace(key, batchId, suffix)
      redis.call('HSET', hash, 'key', key, 'place', new.place)
    elseif old.key then
      redis.call('HDEL', hash, 'key', 'place')
    end
    addToGroup(new, at, release)
    if old.revision then leave(id, old) end
    redis.call('ZADD', base .. 'in:' .. cause .. ':' .. state, 0, id)
    enter(id, new, timer)
    if old.key then wakeFirst(old) end
    return 1
  end
  local applied = {}
  for i = 1, #ARGV, 22 do applied[#applied + 1] = apply(unpack(ARGV, i, i + 21)) end
  saveGroups()
  return applied`);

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
  local ids = redis.call('ZRANGEBYSCORE', base .. 'resolved', '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
  for _, id in ipairs(ids) do delete(id, read(id)) end
  saveGroups()
  return #ids`);

export const eraseFailures = script(`${SHARED}
  local erased = {}
  for i = 1, #ARGV, 2 do
    local row = read(ARGV[i])
    local isCurrent = row.revision == ARGV[i + 1]
    if isCurrent then delete(ARGV[i], row) end
    if isCurrent and row.key then wakeFirst(row) end
    erased[#erased + 1] = isCurrent and 1 or 0
  end
  saveGroups()
  return erased`);

export const addTerms = script(`${SHARED}
  for i = 2, #ARGV, 2 do
    local row = read(ARGV[i])
    if row.revision then index(ARGV[i], row, ARGV[i + 1], ARGV[1]) end
  end`);
