import { randomUUID } from "node:crypto";
import { loopError } from "../loop.ts";
import type { TransportContext } from "../transport.ts";
import { RedisLink } from "./link.ts";
import type { QueueOptions } from "./transport.ts";

const MARK_MS = 60_000;

/** Throws when a destination is the connected source's queue under another address: it then sees a key that the source sets. */
export async function refuseLoop(source: RedisLink, context: TransportContext): Promise<void> {
  for (const options of (context.destinations ?? []) as QueueOptions[]) {
    if (`${options.prefix}:${options.queue}` !== source.queueKey) continue;
    const destination = new RedisLink(options, context);
    const mark = `${source.keyPrefix}upcaster-mark:${randomUUID()}`;
    const look = async (): Promise<void> => {
      await destination.connect();
      // A Redis that is full refuses the write, and must still be drained.
      await source.redis.set(mark, "", "PX", MARK_MS).catch(() => {});
      if (await destination.redis.exists(mark).catch(() => 0)) throw loopError(source.address, destination.address);
    };
    await source.unlessClosed(look()).finally(() => destination.close());
  }
}
