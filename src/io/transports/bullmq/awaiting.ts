import type { Redis } from "ioredis";
import { script } from "../../redis/script.ts";
import type { JobReference } from "./job-options.ts";

// A source job that waits for its work has the downstream job as a child. These fields of its hash keep the account:
//   upcaster:child:KEY   the downstream job with that key is its work, and no child that its producer gave it
//   upcaster:delivered   every destination has it, so when it is fetched again it only has to take its children's results
//   upcaster:stored      how many of its items are in the failure store; it fails, and the last one's replay revives it

const CHILDREN = `
local key = KEYS[1]
local function children()
  local found = {}
  for _, field in ipairs(redis.call('HKEYS', key)) do
    if string.sub(field, 1, 15) == 'upcaster:child:' then found[#found + 1] = string.sub(field, 16) end
  end
  table.sort(found)
  return found
end`;

const read = script(`${CHILDREN}
if redis.call('EXISTS', key) == 0 then return { 0, 0, 0, {} } end
local ours, states = children(), {}
if ARGV[1] then
  local stored, isBatch = tonumber(ARGV[1]), ARGV[2] == '1'
  redis.call('HSET', key, 'upcaster:delivered', 1)
  if stored > 0 and (isBatch or #ours == 0) then redis.call('HSET', key, 'upcaster:stored', stored)
  else redis.call('HDEL', key, 'upcaster:stored') end
end
local finished = 0
for at, child in ipairs(ours) do
  local result, failure = redis.call('HGET', key .. ':processed', child), redis.call('HGET', key .. ':failed', child)
  local state = result and 'completed' or failure and 'failed'
    or redis.call('SISMEMBER', key .. ':dependencies', child) == 1 and 'pending' or 'gone'
  if result or failure then finished = finished + 1 end
  states[at] = { child, state, result or failure or '' }
end
local others = redis.call('HLEN', key .. ':processed') + redis.call('HLEN', key .. ':failed') - finished
return { redis.call('HEXISTS', key, 'upcaster:delivered'), redis.call('HEXISTS', key, 'upcaster:stored'), others, states }`);

const forget = script(`${CHILDREN}
for _, child in ipairs(children()) do
  redis.call('HDEL', key, 'upcaster:child:' .. child)
  redis.call('HDEL', key .. ':processed', child)
  redis.call('HDEL', key .. ':failed', child)
end
redis.call('HDEL', key, 'upcaster:delivered')`);

// On another server, or for a user who may not read the source's keys, the job is simply not there.
const link = script(`
local child, key, timestamp, completed, id = KEYS[1], unpack(ARGV)
if redis.pcall('HGET', key, 'timestamp') ~= timestamp or redis.call('ZSCORE', completed, id) then return 'absent' end
local field = 'upcaster:child:' .. child
local isKnown = redis.call('HEXISTS', key, field) == 1
local isFinished = redis.call('HEXISTS', key .. ':processed', child) + redis.call('HEXISTS', key .. ':failed', child) > 0
local isPending = redis.call('SISMEMBER', key .. ':dependencies', child) == 1
if isKnown and (isFinished or isPending) then return 'linked' end
if redis.call('EXISTS', child) == 1 then
  return redis.call('HGET', child, 'parentKey') == key and not isPending and 'spent' or 'taken'
end
redis.call('HSET', key, field, 1)
for _, suffix in ipairs({ ':processed', ':failed' }) do
  local values = redis.call('HGETALL', key .. suffix)
  for at = 1, #values, 2 do
    if redis.call('HEXISTS', key, 'upcaster:child:' .. values[at]) == 0 then
      redis.call('HSET', child .. suffix, values[at], values[at + 1])
    end
  end
end
return 'new'`);

const countReplay = script(`
if redis.call('HEXISTS', KEYS[1], 'upcaster:stored') == 0 or redis.call('HINCRBY', KEYS[1], 'upcaster:stored', -1) > 0 then return 0 end
redis.call('HDEL', KEYS[1], 'upcaster:stored')
return 1`);

const replace = script(`
local key, failed, completed, id, timestamp, name, data, metadata = KEYS[1], unpack(ARGV)
if redis.call('HGET', key, 'timestamp') ~= timestamp then return 'absent' end
if redis.call('ZSCORE', completed, id) then return 'completed' end
if failed ~= '' and not redis.call('ZSCORE', failed, id) then return 'busy' end
local opts = cjson.decode(redis.call('HGET', key, 'opts') or '{}')
opts.upcaster = metadata ~= '' and metadata or nil
redis.call('HSET', key, 'name', name, 'data', data, 'opts', next(opts) and cjson.encode(opts) or '{}')
return 'replaced'`);

export interface Child {
  key: string;
  /** `gone` when someone removed it before it had finished. */
  state: "pending" | "completed" | "failed" | "gone";
  /** Its result as JSON, or why it failed. */
  text: string;
}

export interface AwaitingState {
  isDelivered: boolean;
  isStored: boolean;
  /** Whether it is the parent in a flow of its producer's. */
  hasOwnChildren: boolean;
  children: Child[];
}

/** With `settled`, it first records that the worker is done with the job, and how many of its items were stored. */
export async function awaitingState(
  redis: Redis,
  key: string,
  settled?: { stored: number; isBatch: boolean },
): Promise<AwaitingState> {
  type Reply = [number, number, number, [string, Child["state"], string][]];
  const [delivered, stored, others, children] = await read<Reply>(
    redis,
    key,
    settled ? [settled.stored, Number(settled.isBatch)] : [],
  );
  return {
    isDelivered: delivered === 1,
    isStored: stored === 1,
    hasOwnChildren: others > 0,
    children: children.map(([child, state, text]) => ({ key: child, state, text })),
  };
}

/** So that a job which someone retries is delivered anew. */
export async function forgetChildren(redis: Redis, key: string): Promise<void> {
  await forget(redis, key, []);
}

/**
 * Before a downstream job is added under `childKey`. When it is `new`, the waiting job knows of it, and it has the results
 * of that job's own children. `linked`: an earlier delivery added it. `spent`: an earlier run's job has the id.
 * `taken`: an unrelated one has. `absent`: nothing waits here.
 */
export function prepareLink(
  redis: Redis,
  { queueKey, id, timestamp }: JobReference,
  childKey: string,
): Promise<"new" | "linked" | "spent" | "taken" | "absent"> {
  return link(redis, childKey, [`${queueKey}:${id}`, timestamp, `${queueKey}:completed`, id]);
}

/** True when this was the last of the job's stored items, so that it is due to be revived. */
export async function countsAsReplayed(redis: Redis, { queueKey, id }: JobReference): Promise<boolean> {
  return (await countReplay(redis, `${queueKey}:${id}`, [])) === 1;
}

/** Gives a job another name, data and metadata in one step. With `ifFailed`, one that has not failed is `busy`. */
export function replaceJob(
  redis: Redis,
  { queueKey, id, timestamp }: JobReference,
  { name, data, metadata = "" }: { name: string; data: string; metadata: string | undefined },
  ifFailed: boolean,
): Promise<"replaced" | "absent" | "completed" | "busy"> {
  return replace(redis, `${queueKey}:${id}`, [
    ifFailed ? `${queueKey}:failed` : "",
    `${queueKey}:completed`,
    id,
    timestamp,
    name,
    data,
    metadata,
  ]);
}
