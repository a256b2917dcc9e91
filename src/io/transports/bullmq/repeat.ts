import { getNextMillis, type JobJson, type RepeatOptions } from "bullmq";
import type { Redis } from "ioredis";
import { script } from "../../redis/script.ts";

// A later time in the schedule means that the next run has been added already.
const addNextRun = script(`
local prefix = KEYS[1]
local key, id, runAt, nextId, nextAt, now, count = unpack(ARGV)
local scheduledAt = redis.call('ZSCORE', prefix .. 'repeat', key)
if not scheduledAt or tonumber(scheduledAt) > tonumber(runAt) then return end
local name, data, text, priority = unpack(redis.call('HMGET', prefix .. id, 'name', 'data', 'opts', 'priority'))
if not text or redis.call('EXISTS', prefix .. nextId) == 1 then return end
local opts = cjson.decode(text)
local dueAt = math.max(nextAt + (tonumber(opts['repeat'].offset) or 0), tonumber(now))
opts.jobId, opts.prevMillis, opts.timestamp, opts.delay = nextId, tonumber(nextAt), tonumber(now), dueAt - now
opts['repeat'].count = tonumber(count)
redis.call('HSET', prefix .. nextId, 'name', name, 'data', data, 'opts', cjson.encode(opts), 'timestamp', now,
  'delay', opts.delay, 'priority', priority or 0, 'rjk', key)
redis.call('ZADD', prefix .. 'repeat', nextAt, key)
redis.call('ZADD', prefix .. 'delayed', dueAt * 4096, nextId)
redis.call('ZADD', prefix .. 'marker', 0, '0')
redis.call('XADD', prefix .. 'events', '*', 'event', 'added', 'jobId', nextId, 'name', name)
redis.call('XADD', prefix .. 'events', '*', 'event', 'delayed', 'jobId', nextId, 'delay', dueAt)`);

type Repetition = { repeat: RepeatOptions & { count?: number } };

/**
 * Whether this is a run of a repeatable job that BullMQ 6 would not repeat. Early releases of version 5 filed these
 * under `name:id:endDate:tz:pattern`, and later ones keep that key; their job ids hold a hash of it.
 */
export function hasOldRepeatKey({ repeatJobKey, opts }: JobJson, id: string): boolean {
  return Boolean(repeatJobKey && (opts as Repetition).repeat && !id.startsWith(`repeat:${repeatJobKey}:`));
}

/** Adds the run after such a job as BullMQ 5 does, unless its schedule has ended or was removed. Safe to repeat. */
export async function repeatOldJob(redis: Redis, keyPrefix: string, job: JobJson, id: string): Promise<void> {
  const { repeat } = job.opts as Repetition;
  const count = (repeat.count ?? 0) + 1;
  const now = Date.now();
  if (count > (repeat.limit ?? count) || (repeat.endDate && now > new Date(repeat.endDate).getTime())) return;
  const stem = id.slice(0, id.lastIndexOf(":") + 1);
  const runAt = Number(id.slice(stem.length));
  const nextAt = getNextMillis(Math.max(now, runAt), repeat);
  if (nextAt)
    await addNextRun(redis, keyPrefix, [job.repeatJobKey as string, id, runAt, stem + nextAt, nextAt, now, count]);
}
