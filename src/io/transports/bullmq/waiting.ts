import type { Redis } from "ioredis";
import { script } from "../../redis/script.ts";

/**
 * Lua. `push` puts job ids among a queue's waiting jobs, so that a resume by either BullMQ finds them.
 *
 * While a queue is paused, BullMQ 5 keeps them in the list `paused`, and resumes by renaming it over `wait`. BullMQ 6
 * keeps them in `wait` and sees them only there, but takes up `paused` when it resumes. So `wait` is used only where
 * there is no sign of version 5, and those ids are noted, in case it turns up after all.
 */
export const PUSH = `
local function gatherInPaused(prefix, version)
  local major = tonumber(string.match(version or '', '^bullmq:(%d+)')) or 5
  local hasPaused = redis.call('EXISTS', prefix .. 'paused') == 1
  if major >= 6 and not hasPaused then return false end
  if not hasPaused and redis.call('EXISTS', prefix .. 'wait') == 1 then
    redis.call('RENAME', prefix .. 'wait', prefix .. 'paused')
  end
  while redis.call('RPOPLPUSH', prefix .. 'wait', prefix .. 'paused') do end
  return true
end
local function push(command, prefix, ...)
  local isPaused, version = unpack(redis.call('HMGET', prefix .. 'meta', 'paused', 'version'))
  if isPaused then
    if gatherInPaused(prefix, version) then return redis.call(command, prefix .. 'paused', ...) end
    redis.call('RPUSH', prefix .. 'upcaster-paused', ...)
  end
  return redis.call(command, prefix .. 'wait', ...)
end`;

const repair = script(`${PUSH}
local prefix, notes = KEYS[1], KEYS[1] .. 'upcaster-paused'
local isPaused, version = unpack(redis.call('HMGET', prefix .. 'meta', 'paused', 'version'))
if isPaused then
  if redis.call('EXISTS', prefix .. 'paused') == 1 then gatherInPaused(prefix, version) end
  return 0
end
if redis.call('EXISTS', notes) == 0 then return 0 end
local isListed, restored = {}, 0
for _, list in ipairs({ 'wait', 'paused', 'active' }) do
  for _, id in ipairs(redis.call('LRANGE', prefix .. list, 0, -1)) do isListed[id] = true end
end
local function isAstray(id)
  if isListed[id] or redis.call('EXISTS', prefix .. id) == 0 then return false end
  for _, set in ipairs({ 'completed', 'failed', 'delayed', 'prioritized', 'waiting-children' }) do
    if redis.call('ZSCORE', prefix .. set, id) then return false end
  end
  return true
end
local ids = redis.call('LRANGE', notes, 0, -1)
for at = #ids, 1, -1 do
  if isAstray(ids[at]) then
    redis.call('RPUSH', prefix .. 'wait', ids[at])
    isListed[ids[at]], restored = true, restored + 1
  end
end
if restored > 0 then redis.call('ZADD', prefix .. 'marker', 0, '0') end
redis.call('DEL', notes)
return restored`);

/** Joins a paused queue's two lists, or puts back the noted jobs that a resume dropped. Resolves with their number. */
export function mendQueue(redis: Redis, keyPrefix: string): Promise<number> {
  return repair(redis, keyPrefix, []);
}

// A delayed job's score is its time with 12 more bits.
const count = script(`
local prefix = KEYS[1]
local due = redis.call('ZCOUNT', prefix .. 'delayed', 0, (ARGV[1] + 1) * 4096 - 1)
local listed = redis.call('LLEN', prefix .. 'wait') + redis.call('LLEN', prefix .. 'paused')
return { due + listed + redis.call('ZCARD', prefix .. 'prioritized'), redis.call('LLEN', prefix .. 'active') }`);

/** Waiting jobs include prioritized ones, delayed ones that are due, and those of a paused queue. */
export async function countJobs(redis: Redis, keyPrefix: string): Promise<{ waiting: number; active: number }> {
  const [waiting, active] = await count<[number, number]>(redis, keyPrefix, [Date.now()]);
  return { waiting, active };
}
