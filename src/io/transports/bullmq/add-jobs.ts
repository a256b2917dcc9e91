import type { Redis } from "ioredis";
import { script } from "../../redis/script.ts";
import type { OutgoingJob } from "./jobs.ts";
import { PUSH } from "./waiting.ts";

// Leaves a queue's keys as BullMQ's own adding does, which a test holds it to.
const addAll = script(`${PUSH}
local prefix, now, count = KEYS[1], ARGV[1], (#ARGV - 1) / 3
local events = prefix .. 'events'
local eventLimit, paused, concurrency =
  unpack(redis.call('HMGET', prefix .. 'meta', 'opts.maxLenEvents', 'paused', 'concurrency'))
local lastBefore = redis.call('INCRBY', prefix .. 'id', count) - count
if not eventLimit then
  eventLimit = '10000'
  redis.call('HSET', prefix .. 'meta', 'opts.maxLenEvents', eventLimit)
end
local ids = {}
for number = 1, count do
  local id, name = string.format('%d', lastBefore + number), ARGV[3 * number - 1]
  ids[number] = id
  redis.call('HSET', prefix .. id, 'name', name, 'data', ARGV[3 * number], 'opts', ARGV[3 * number + 1],
    'timestamp', now, 'delay', '0', 'priority', '0')
  redis.call('XADD', events, '*', 'event', 'added', 'jobId', id, 'name', name)
  redis.call('XADD', events, '*', 'event', 'waiting', 'jobId', id)
end
push('LPUSH', prefix, unpack(ids))
redis.call('XTRIM', events, 'MAXLEN', '~', eventLimit)
local isFull = concurrency and redis.call('LLEN', prefix .. 'active') >= tonumber(concurrency)
if not paused and not isFull then redis.call('ZADD', prefix .. 'marker', 0, '0') end`);

/** Whether none of its options affects how it is queued. */
export function isPlain({ opts: { priority, lifo, delay, jobId, deduplication }, awaiting }: OutgoingJob): boolean {
  return !(priority || lifo || delay || jobId || deduplication || awaiting);
}

/**
 * As `addBulk`, but in one command, so that a Redis that is out of memory takes none of the jobs
 * and their order holds. `keyPrefix` starts all the queue's keys. It takes from one job to a few thousand.
 */
export function addPlainJobs(redis: Redis, keyPrefix: string, jobs: readonly OutgoingJob[]): Promise<unknown> {
  const values: (string | number)[] = [Date.now()];
  for (const { name, data, opts } of jobs) {
    // BullMQ stores this option under a short name.
    const { keepLogs: kl, ...others } = opts;
    values.push(name, data, JSON.stringify(kl === undefined ? others : { ...others, kl }));
  }
  return addAll(redis, keyPrefix, values);
}
