import type { Channel, ChannelModel } from "amqplib";
import { messageOf } from "../../../base/fault.ts";
import { onOwnChannel } from "./link.ts";
import type { ConnectionOptions } from "./transport.ts";

export interface QueueFacts {
  type: ConnectionOptions["queueType"];
  /** Undefined, like what follows, when the broker does not say: that takes the right to configure the queue. */
  isDurable?: boolean;
  isAutoDelete?: boolean;
  /** From `x-expires`. A policy's does not show. */
  expiresMs?: number;
}

/**
 * AMQP has no way to ask what a queue is, but RabbitMQ says so when it refuses a request. These two can only be refused:
 * no queue may expire after 0 ms, and no type of queue takes both of these consumer arguments.
 */
export async function factsOf(connection: ChannelModel, queue: string): Promise<QueueFacts> {
  const { product, version } = connection.connection.serverProperties;
  // Before streams came, RabbitMQ did not check a consumer's arguments.
  if (product !== "RabbitMQ" || /^3\.[0-8]\./.test(version)) return { type: "classic" };
  const refusalOf = (request: (channel: Channel) => Promise<unknown>): Promise<string> =>
    onOwnChannel(connection, request).then(
      () => "",
      (error) => (error.code === 403 || error.code === 406 ? messageOf(error) : Promise.reject(error)),
    );

  const declared = await refusalOf((channel) =>
    channel.assertQueue(queue, { durable: true, arguments: { "x-expires": 0 } }),
  );
  const differs = /inequivalent arg '([\w-]+)'/.exec(declared)?.[1];
  if (differs === "durable") return { type: "classic", isDurable: false };
  if (differs === "auto_delete") return { type: "classic", isDurable: true, isAutoDelete: true };

  const consumed = await refusalOf((channel) =>
    channel.consume(queue, () => {}, { arguments: { "x-stream-offset": "next", "x-priority": 0 } }),
  );
  const type = /queue type rabbit_(quorum|stream)_queue/.exec(consumed)?.[1] as "quorum" | "stream" | undefined;
  if (differs === undefined) return { type: type ?? "classic" };
  const expires = differs === "x-expires" ? /current is (?:the value )?'(\d+)'/.exec(declared)?.[1] : undefined;
  return { type: type ?? "classic", isDurable: true, isAutoDelete: false, expiresMs: Number(expires) || undefined };
}

/** How the queue can lose its messages, whatever a worker does. */
export function riskOf(queue: string, { isDurable, isAutoDelete, expiresMs }: QueueFacts): string | undefined {
  const risk = (loss: string, remedy: string): string =>
    `RabbitMQ deletes the queue "${queue}" with its messages ${loss}. Declare it ${remedy}.`;
  if (isDurable === false) return risk("when its node restarts", "as durable, and without auto-delete");
  if (isAutoDelete)
    return risk(
      "when its last consumer stops or loses its channel, though not when a worker pauses",
      "without auto-delete",
    );
  return expiresMs ? risk(`once no worker has been connected for ${expiresMs} ms`, "without x-expires") : undefined;
}
