import type { ChannelModel } from "amqplib";
import { loopError } from "../loop.ts";
import type { TransportContext } from "../transport.ts";
import { addressOf } from "./address.ts";
import { dialsOf, hangUp, onOwnChannel } from "./link.ts";
import type { DestinationOptions } from "./transport.ts";

const RESOURCE_LOCKED = 405;

/** Throws when a destination is the source's queue under another address. It cannot tell for a user who may declare nothing. */
export async function refuseLoop(
  source: { connection: ChannelModel; queue: string; address: string },
  { destinations = [], baseDir }: TransportContext,
): Promise<void> {
  for (const options of destinations as DestinationOptions[]) {
    if (options.queue !== source.queue) continue;
    if (await sharesVirtualHost(source.connection, options, baseDir).catch(() => false))
      throw loopError(source.address, addressOf([options.url].flat()[0] as string, source.queue));
  }
}

/** Another connection finds an exclusive queue locked there, and missing anywhere else. */
async function sharesVirtualHost(own: ChannelModel, options: DestinationOptions, baseDir: string): Promise<boolean> {
  const { queue } = await onOwnChannel(own, (channel) => channel.assertQueue("", { exclusive: true }));
  try {
    for (const { dial } of dialsOf(options, baseDir)) {
      const other = (await dial().catch(() => {}))?.on("error", () => {});
      if (!other) continue;
      const refusal = await onOwnChannel(other, (channel) => channel.checkQueue(queue)).catch((error) => error);
      await hangUp(other);
      return refusal.code === RESOURCE_LOCKED;
    }
    return false;
  } finally {
    await onOwnChannel(own, (channel) => channel.deleteQueue(queue)).catch(() => {});
  }
}
