import { connect } from "amqplib";
import fc from "fast-check";
import { expect, inject, onTestFinished, test } from "vitest";
import { plainFrames } from "../../src/io/transports/amqp/internals/plain-frames.ts";
import { publish } from "../../src/io/transports/amqp/internals/publish.ts";

async function openChannel() {
  const connection = await connect(inject("rabbitmq").url);
  onTestFinished(() => connection.close());
  return connection.createConfirmChannel();
}

test("plain frames are the bytes that amqplib writes", async () => {
  const channel = await openChannel();
  const { ch, connection } = channel;
  const { buffer } = connection.channels[ch];
  const writtenBy = (send) => {
    const chunks = [];
    buffer.write = (chunk) => chunks.push(chunk);
    send();
    delete buffer.write;
    return Buffer.concat(chunks);
  };
  const mostly = (usual, ...rare) => fc.oneof({ arbitrary: usual, weight: 20 }, fc.constantFrom(...rare));
  const text = mostly(fc.string(), "é", "😀", "x".repeat(255), "x".repeat(256));
  const texts = [
    "contentType",
    "contentEncoding",
    "correlationId",
    "replyTo",
    "expiration",
    "messageId",
    "type",
    "appId",
  ];
  const properties = fc.record(
    {
      ...Object.fromEntries(texts.map((name) => [name, text])),
      priority: mostly(fc.nat(255), 256, -1, 1.5),
      timestamp: mostly(fc.nat(2 ** 32 - 1), 2 ** 32, -1, "1"),
    },
    { requiredKeys: [] },
  );
  const header = mostly(text, 1, null, true, Buffer.from("a"), "x".repeat(3800), "x".repeat(5000));
  const headers = fc.dictionary(mostly(text, "CC"), header, { maxKeys: 4 });
  const size = mostly(fc.nat(3000), 0, connection.frameMax - 8, connection.frameMax - 7);
  let plain = 0;
  const agree = (exchange, routingKey, properties, headers, size) => {
    const body = Buffer.alloc(size, "body");
    const address = { channel: ch, frameMax: connection.frameMax, exchange, routingKey };
    const frames = plainFrames(address, { body, properties, headers }, new Set(["CC"]));
    if (!frames) return true;
    plain++;
    const { CC: _leftOut, ...sent } = headers;
    const fields = { ...properties, headers: sent, exchange, routingKey, mandatory: true, deliveryMode: 2 };
    return frames.equals(writtenBy(() => channel.sendMessage(fields, fields, body)));
  };
  fc.assert(fc.property(text, text, properties, headers, size, agree), { seed: 8, numRuns: 3000 });
  expect(plain).toBeGreaterThan(1000);
});

test("a closing channel takes no frames", async () => {
  const channel = await openChannel();
  const closed = channel.close();
  const message = { body: Buffer.from("{}"), properties: {}, headers: {} };
  expect(() => publish(channel, "", "nowhere", message, () => {})).toThrow("Channel closing");
  await closed;
});
