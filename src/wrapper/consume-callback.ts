import type { ConsumeMessage } from "amqplib";
import { messageOf } from "../base/fault.ts";
import { ROUTING_KEY_HEADER } from "../config/wrapped.ts";
import { toMessage } from "../io/transports/amqp/to-message.ts";
import type { OutgoingMessage } from "../planning/recipient.ts";
import { ChannelLine } from "./channel-line.ts";
import type { Handed, WrappedQueue } from "./wrapped-queue.ts";
import type { WrappedChannel, WrappedMessage } from "./wrapper.ts";

/** An amqplib consume callback that converts first. It acknowledges a message that `consume` does not get. */
export function wrapCallback<Message extends WrappedMessage>(
  queue: WrappedQueue,
  consume: (message: Message | null, object: unknown) => unknown,
  /** Undefined under `noAck`. */
  channel: WrappedChannel<Message> | undefined,
): (message: Message | null) => void {
  const line = channel && ChannelLine.of(channel);
  const leave = (error: unknown): void =>
    queue.log.warn({ reason: messageOf(error) }, "left a message unacknowledged; the broker will deliver it again");
  return (delivered) => {
    if (delivered === null) return void consume(null, undefined);
    const message = withOwnRoute(delivered as unknown as ConsumeMessage);
    const handOn = ({ output }: Handed): unknown => {
      if (output) return consume(migrated(message, output) as unknown as Message, output.object);
      try {
        return channel?.ack(delivered);
      } catch (error) {
        return leave(error);
      }
    };
    const converting = queue.convert(toMessage(message));
    // What the callback throws is an unhandled rejection, as it is for an async callback of amqplib's.
    void (line?.inTurn(delivered, converting) ?? converting).then(handOn, leave);
  };
}

function withOwnRoute(message: ConsumeMessage): ConsumeMessage {
  const { fields, properties } = message;
  if (typeof properties.headers?.[ROUTING_KEY_HEADER] !== "string") return message;
  const { [ROUTING_KEY_HEADER]: routingKey, ...headers } = properties.headers;
  return { ...message, fields: { ...fields, routingKey }, properties: { ...properties, headers } };
}

/** It keeps the delivery tag, by which the callback acknowledges it. */
function migrated(sent: ConsumeMessage, { message }: OutgoingMessage): ConsumeMessage {
  const { [ROUTING_KEY_HEADER]: _route, ...headers } = message.headers;
  const { type, routingKey = sent.fields.routingKey } = message.properties;
  return {
    ...sent,
    content: message.body,
    fields: { ...sent.fields, routingKey },
    properties: { ...sent.properties, type, headers },
  };
}
