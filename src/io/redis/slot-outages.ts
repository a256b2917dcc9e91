import type { Redis } from "ioredis";

/** A node's replies to a command that it has not run, since it does not serve the slot now. */
const NOT_SERVED = /^(?:MOVED|ASK|TRYAGAIN|CLUSTERDOWN) /;

type Sent = Parameters<Redis["handleReconnection"]>[1];

/** What ioredis sends first on a new connection. It is private there, so a test holds it to this. */
interface Resending {
  prevCommandQueue?: { unshift(sent: Sent): unknown } | null;
}

/**
 * While a slot is moved, a script starts if the keys that it declares are still there, and then stops half-way at the
 * first that is not. Asking for a key that is never there stops it before it has written anything.
 */
export function unlessSlotMoves(lua: string): string {
  return `do
  local reply = KEYS[1] and redis.pcall('EXISTS', KEYS[1] .. ':never:written')
  if type(reply) == 'table' and string.find(reply.err, 'non local') then
    return redis.error_reply('TRYAGAIN the slot is being moved')
  end
end
${lua}`;
}

/**
 * Makes a slot that is not served an outage like a lost connection. The client looks for the master anew, and one that
 * resends commands sends those that were turned away first, in their order.
 */
export function waitOutSlotOutages(redis: Redis): void {
  const define = redis.defineCommand.bind(redis);
  redis.defineCommand = (name, definition): void =>
    define(name, { ...definition, lua: unlessSlotMoves(definition.lua) });

  const turnedAway: Sent[] = [];
  const handleOther = redis.handleReconnection.bind(redis);
  redis.handleReconnection = (error, sent): void => {
    if (!NOT_SERVED.test(error.message)) {
      handleOther(error, sent);
      return;
    }
    if (redis.stream.writable) {
      // The replies to what has been sent still arrive.
      redis.disconnect(true);
      redis.emit("error", error);
    }
    // A pipeline's stream would wait for all its commands before it writes one.
    if (redis.options.autoResendUnfulfilledCommands) turnedAway.push({ ...sent, stream: undefined as never });
    else sent.command.reject(error);
  };
  redis.on("connect", () => {
    for (const sent of turnedAway.splice(0).reverse()) {
      const client = redis as unknown as Resending;
      client.prevCommandQueue ??= [] as Sent[];
      client.prevCommandQueue.unshift(sent);
    }
  });
  redis.on("end", () => {
    for (const { command } of turnedAway.splice(0)) command.reject(new Error("Connection is closed."));
  });
}
