import type { ConfirmChannel } from "amqplib";
import type { Message } from "../../messages/message.ts";
import { headersForWire } from "./exact-headers.ts";

type OnConfirm = (error: Error | null) => void;

interface Internals {
  sendMessage(fields: object, properties: object, body: Buffer): boolean;
  pushConfirmCallback(onConfirm: OnConfirm): void;
}

/** These would add routes, or count against the next queue's delivery limit. */
const UNSENT_HEADERS = new Set(["CC", "BCC", "x-delivery-count", "x-acquired-count"]);

/**
 * A persistent, mandatory `channel.publish`, without `userId`, which the broker would check against ours.
 * amqplib's own makes each message's headers a prototype, which is slow and fills the old heap, so this uses its internals.
 */
export function publish(
  channel: ConfirmChannel,
  exchange: string,
  routingKey: string,
  message: Message,
  onConfirm: OnConfirm,
): boolean {
  const { body, properties, headers } = message;
  const fields = {
    exchange,
    routingKey,
    mandatory: true,
    immediate: false,
    deliveryMode: 2,
    type: properties.type,
    contentType: properties.contentType,
    contentEncoding: properties.contentEncoding,
    messageId: properties.messageId,
    correlationId: properties.correlationId,
    replyTo: properties.replyTo,
    expiration: properties.expiration,
    timestamp: properties.timestamp,
    priority: properties.priority,
    appId: properties.appId,
    headers: headersForWire(headers, UNSENT_HEADERS),
  };
  const internals = channel as unknown as Internals;
  const hasRoom = internals.sendMessage(fields, fields, body);
  internals.pushConfirmCallback(onConfirm);
  return hasRoom;
}
