import { script } from "../../redis/script.ts";
import { FAILURE_STATES, type FailureState, UNRESOLVED_STATES } from "../failure.ts";
import { MOST_GROUPS_PER_CODE, MOST_VALUES } from "../failure-store.ts";
import { HISTORY_HOURS, MINUTE_MS } from "../history.ts";

const list = (states: readonly FailureState[]): string => `{ '${states.join("', '")}' }`;

/**
 * Keys, behind the store's base:
 *   cause:CAUSE       hash: code, a count for each state, and the fields of a StoredGroup
 *   values:CAUSE      sorted set of the offending values of unresolved failures, by their count below zero
 *   cause-ids         set of cause ids
 *   codes             hash of the number of causes for each code
 *
 * A script that changes a group ends with `saveGroups`. A failure's JSON is searched rather than decoded, since cjson
 * refuses a lone surrogate.
 */
export const GROUPS = String.raw`
  local base = KEYS[1]
  local STATES, UNRESOLVED = ${list(FAILURE_STATES)}, ${list(UNRESOLVED_STATES)}
  local function isUnresolved(state) return state ~= 'resolved' and state ~= 'archived' end
  local function failureJson(id) return redis.call('HGET', base .. 'failure:' .. id, 'json') end
  local function arrivalIn(json) return string.match(json, '"firstFailedAt":([^,}]+)') end
  local function sentenceIn(json)
    local _, start = string.find(json, '"message":"', 1, true)
    local at = string.find(json, '["\\]', start + 1)
    while string.sub(json, at, at) ~= '"' do at = string.find(json, '["\\]', at + 2) end
    return string.sub(json, start, at)
  end

  local open = {}
  local function group(cause)
    if not open[cause] then
      local row = redis.call('HMGET', base .. 'cause:' .. cause, 'failedAt', 'history', 'release', unpack(STATES))
      local each = { failedAt = tonumber(row[1] or 0), history = cjson.decode(row[2] or '{}'), release = row[3] or '' }
      for i, state in ipairs(STATES) do each[state] = tonumber(row[i + 3] or 0) end
      open[cause] = each
    end
    return open[cause]
  end
  local function countIn(each, states)
    local sum = 0
    for _, state in ipairs(states) do sum = sum + each[state] end
    return sum
  end
  local function causeFor(code, own, ownJson, overflow, overflowJson)
    if open[own] or redis.call('SISMEMBER', base .. 'cause-ids', own) == 1 then return own end
    local cause, json = own, ownJson
    if tonumber(redis.call('HGET', base .. 'codes', code) or 0) >= ${MOST_GROUPS_PER_CODE} then
      cause, json = overflow, overflowJson
    end
    if redis.call('SADD', base .. 'cause-ids', cause) == 1 then
      redis.call('HINCRBY', base .. 'codes', code, 1)
      redis.call('HSET', base .. 'cause:' .. cause, 'json', json, 'code', code)
    end
    return cause
  end
  local function countUnresolved(cause, value, json, change)
    local values, history = base .. 'values:' .. cause, group(cause).history
    if value and tonumber(redis.call('ZINCRBY', values, -change, value)) >= 0 then redis.call('ZREM', values, value) end
    local minute = tostring(math.floor(arrivalIn(json) / ${MINUTE_MS}))
    history[minute] = (history[minute] or 0) + change
  end
  -- Call it before removeFromGroup, or a group's only failure would begin it anew.
  local function addToGroup(row, failedAt, release)
    local each = group(row.cause)
    if isUnresolved(row.state) then
      if countIn(each, UNRESOLVED) == 0 then each.release = release end
      countUnresolved(row.cause, row.value, row.json, 1)
    end
    each[row.state] = each[row.state] + 1
    each.failedAt = math.max(each.failedAt, tonumber(failedAt))
  end
  local function removeFromGroup(row)
    local each = group(row.cause)
    each[row.state] = each[row.state] - 1
    if isUnresolved(row.state) then countUnresolved(row.cause, row.value, row.json, -1) end
  end

  -- As in history.ts.
  local function compacted(periods, latest)
    local edge, joined = math.floor(latest / ${MINUTE_MS} / 60) * 60 - 60, {}
    for key, count in pairs(periods) do
      local start = tonumber(key)
      if start < edge and start % 60 > 0 then key = tostring(start - start % 60) end
      if start >= edge - ${HISTORY_HOURS} * 60 then joined[key] = (joined[key] or 0) + count end
    end
    for key, count in pairs(joined) do if count <= 0 then joined[key] = nil end end
    return joined
  end
  -- Ids sort by arrival, so a group's times are those of the failures at its two ends.
  local function endsOf(cause, each, states)
    local oldest, newest
    for _, state in ipairs(states) do
      if each[state] > 0 then
        local shelf = base .. 'in:' .. cause .. ':' .. state
        local first, last = redis.call('ZRANGE', shelf, 0, 0)[1], redis.call('ZRANGE', shelf, -1, -1)[1]
        if not oldest or first < oldest then oldest = first end
        if not newest or last > newest then newest = last end
      end
    end
    return oldest, newest
  end
  local function saveGroups()
    for cause, each in pairs(open) do
      local hash = base .. 'cause:' .. cause
      if countIn(each, STATES) == 0 then
        redis.call('HINCRBY', base .. 'codes', redis.call('HGET', hash, 'code'), -1)
        redis.call('SREM', base .. 'cause-ids', cause)
        redis.call('DEL', hash)
      else
        local isOpen = countIn(each, UNRESOLVED) > 0
        local oldest, newest = endsOf(cause, each, isOpen and UNRESOLVED or STATES)
        local json = failureJson(newest)
        local fields = {
          'first', arrivalIn(failureJson(oldest)), 'last', arrivalIn(json), 'failedAt', each.failedAt,
          'newest', isOpen and newest or '', 'message', isOpen and sentenceIn(json) or '', 'release', each.release,
          'history', cjson.encode(compacted(each.history, each.failedAt)) }
        for _, state in ipairs(STATES) do table.insert(fields, state) table.insert(fields, each[state]) end
        redis.call('HSET', hash, unpack(fields))
      end
    end
  end`;

export const readGroups = script(`
  local groups = {}
  for i, cause in ipairs(redis.call('SMEMBERS', KEYS[1] .. 'cause-ids')) do
    local fields = redis.call('HGETALL', KEYS[1] .. 'cause:' .. cause)
    local tally = redis.call('ZRANGE', KEYS[1] .. 'values:' .. cause, 0, ${MOST_VALUES - 1}, 'WITHSCORES')
    for at = 2, #tally, 2 do tally[at] = string.sub(tally[at], 2) end
    local each = { tally = table.concat(tally, ',') }
    for at = 1, #fields, 2 do each[fields[at]] = fields[at + 1] end
    groups[i] = cjson.encode(each)
  end
  return '[' .. table.concat(groups, ',') .. ']'`);
