import type { ConsumeMessage } from "amqplib";
import type { Message } from "../../../core/messages/message.ts";

export function toMessage({ content, fields, properties: sent }: ConsumeMessage): Message {
  const properties: Record<string, unknown> = { exchange: fields.exchange, routingKey: fields.routingKey };
  for (const name in sent) {
    const value = sent[name as keyof typeof sent];
    if (value !== undefined && name !== "headers") properties[name] = value;
  }
  return { body: content, properties, headers: (sent.headers ?? {}) as Message["headers"] };
}
