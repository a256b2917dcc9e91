import { randomUUID } from "node:crypto";
import { kafkaTransport } from "../../src/io/transports/kafka/transport.ts";
import { openDestination, openSource } from "./conformance.ts";

/** A new topic, its config keys, and ways to write and read it. */
export async function newTopic(kafka, settings = {}) {
  const topic = randomUUID();
  await kafka.createTopic(topic, settings);
  const keys = { brokers: kafka.brokers, topic };
  const sourceKeys = { ...keys, group: topic, sessionTimeoutMs: 6000 };
  let destination;
  return {
    topic,
    keys,
    sourceKeys,
    source: { transport: "kafka", ...sourceKeys },
    destination: { transport: "kafka", ...keys },
    async publish(messages) {
      destination ??= await openDestination(kafkaTransport, keys);
      await Promise.all(messages.map((message) => destination.publish(message, "")));
    },
    consume: (onDelivery, more = {}) => openSource(kafkaTransport, { ...sourceKeys, ...more }, onDelivery),
  };
}

/** A T@1 with that key, or a tombstone for null. */
export function keyed(recordKey, data) {
  if (data === null) return { body: Buffer.alloc(0), properties: { recordKey, tombstone: true }, headers: {} };
  return { body: Buffer.from(JSON.stringify(data)), properties: { type: "T@1", recordKey }, headers: {} };
}

export const ackAtOnce = (delivery) => delivery.ack();
