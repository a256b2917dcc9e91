import type { Writable } from "node:stream";
import type { ConfirmChannel } from "amqplib";
import type { Message } from "../../../../core/messages/message.ts";
import { BROKER_COUNTERS, headersForWire } from "./exact-headers.ts";
import { hasBinaryProperties, withBinaryProperties } from "./exact-properties.ts";
import { parseTypes } from "./number-types.ts";
import { plainFrames } from "./plain-frames.ts";

type OnConfirm = (error: Error | null) => void;

interface Internals {
  ch: number;
  connection: { frameMax: number; sentSinceLastCheck: boolean; channels: { buffer: Writable }[] };
  sendMessage(fields: object, properties: object, body: Buffer): boolean;
  pushConfirmCallback(onConfirm: OnConfirm): void;
}

/** These would add routes, count against the next queue's delivery limit, or pass for a place in the next stream. */
const UNSENT_HEADERS = new Set(["CC", "BCC", ...BROKER_COUNTERS]);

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
  const internals = channel as unknown as Internals;
  const { ch, connection } = internals;
  // amqplib gives a closing channel or connection a `sendMessage` of its own, which throws.
  const isOpen = !Object.hasOwn(internals, "sendMessage") && !Object.hasOwn(connection, "sendMessage");
  const address = { channel: ch, frameMax: connection.frameMax, exchange, routingKey };
  const frames = isOpen ? plainFrames(address, message, UNSENT_HEADERS) : undefined;
  const hasRoom = frames ? sendFrames(internals, frames) : sendAnyMessage(internals, exchange, routingKey, message);
  internals.pushConfirmCallback(onConfirm);
  return hasRoom;
}

function sendFrames({ ch, connection }: Internals, frames: Buffer): boolean {
  connection.sentSinceLastCheck = true;
  return (connection.channels[ch] as { buffer: Writable }).buffer.write(frames);
}

function sendAnyMessage(channel: Internals, exchange: string, routingKey: string, message: Message): boolean {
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
    headers: headersForWire(headers, parseTypes(properties.headerTypes), UNSENT_HEADERS),
  };
  if (!hasBinaryProperties(properties)) return channel.sendMessage(fields, fields, body);
  return sendFrames(
    channel,
    withBinaryProperties(fields, (standIns) => framesOf(channel, standIns, body)),
  );
}

/** What amqplib would write. */
function framesOf(channel: Internals, fields: object, body: Buffer): Buffer {
  const chunks: Buffer[] = [];
  const channels = { [channel.ch]: { buffer: { write: (chunk: Buffer) => chunks.push(chunk) } } };
  const connection = Object.create(channel.connection, { channels: { value: channels } });
  channel.sendMessage.call({ ch: channel.ch, connection }, fields, fields, body);
  return Buffer.concat(chunks);
}
