import type { Redis } from "ioredis";
import { PUSH } from "./waiting.ts";

/** Every script of the pinned BullMQ that writes does so through this. Tests hold it to these passages. */
const CALLER = "local rcall = redis.call";
const SCHEDULED_DATA = "templateData or '{}'";

const ADDS_A_JOB = /^add(?:Standard|Prioritized|Delayed)Job:/;

const DEDUPLICATING = "deduplicateJob(opts['de'], ";
const UNLESS_TIMED = "deduplicateJob(opts['de'] and not opts['de']['ttl'] and opts['de'] or nil, ";

const CAREFUL_CALLER = `${PUSH}
local function rcall(...)
  local command, key = ...
  if command == 'XADD' and select(5, ...) == 'added' then wasAdded = true end
  if (command == 'LPUSH' or command == 'RPUSH') and string.sub(key, -5) == ':wait' then
    return push(command, string.sub(key, 1, -5), select(3, ...))
  end
  return redis.call(...)
end`;

/**
 * Fits the scripts that BullMQ 6 defines on this client to queues that BullMQ 5 uses too. A job that is returned,
 * stalls or falls due during a pause has to be put in the right list by the very script that moves it. And a repeatable
 * job of version 5 has no template, so its data is taken from the run before. Adding a job that is dropped as a twin
 * gives an empty id, where BullMQ gives the other job's. Deduplication with a ttl is kept on a job but not applied:
 * the source queue has done that, and jobs that were far apart there arrive together from a backlog.
 */
export function adaptScripts(redis: Redis): void {
  const define = redis.defineCommand.bind(redis);
  redis.defineCommand = (name, definition): void => {
    const careful = definition.lua.replace(CALLER, () => CAREFUL_CALLER);
    const body = ADDS_A_JOB.test(name)
      ? `local id = (function()\n${careful.replace(DEDUPLICATING, UNLESS_TIMED)}\nend)()\nreturn (wasAdded or type(id) == 'number') and id or ''`
      : careful;
    const lua = `local wasAdded = false\n${body}`;
    const earlierData = "templateData or rcall('HGET', prefixKey .. producerId, 'data') or '{}'";
    define(name, {
      ...definition,
      lua: name.startsWith("updateJobScheduler:") ? lua.replace(SCHEDULED_DATA, earlierData) : lua,
    });
  };
}
