import { randomUUID } from "node:crypto";
import fc from "fast-check";
import { expect, inject, test } from "vitest";
import { bytesOfText, textOfBytes } from "../../src/core/messages/byte-text.ts";
import { headerText } from "../../src/core/messages/message.ts";
import { parseRecordLine, recordLine } from "../../src/core/messages/record.ts";
import { amqpTransport } from "../../src/io/transports/amqp/transport.ts";
import { project } from "../support/fleet.ts";
import { withChannel } from "../support/outside-clients.ts";
import { waitFor } from "../support/wait.ts";
import { declare } from "./amqp-support.ts";
import { numbered, openDestination, openSource } from "./conformance.ts";

const { url } = inject("rabbitmq");

/** amqplib writes only UTF-8, so each "~" of the frames becomes the byte on its way out. */
function sendRaw(exchange, routingKey, properties, byte) {
  return withChannel(url, (channel) => {
    const { buffer } = channel.connection.channels[channel.ch];
    const write = buffer.write.bind(buffer);
    buffer.write = (frames) =>
      write(Buffer.from(frames.toString("latin1").replaceAll("~~", `~${String.fromCharCode(byte)}`), "latin1"));
    channel.publish(exchange, routingKey, Buffer.from("{}"), properties);
    delete buffer.write;
    return channel.waitForConfirms();
  });
}

/** The bytes that the broker sends when a queue is emptied. */
function takeRaw(queue) {
  return withChannel(url, async (channel) => {
    const chunks = [];
    channel.connection.stream.on("data", (chunk) => chunks.push(Buffer.from(chunk)));
    while (await channel.get(queue, { noAck: true }));
    return Buffer.concat(chunks).toString("latin1");
  });
}

test("any bytes are one text, which records keep", () => {
  const piece = fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.string({ unit: "binary", maxLength: 2 }));
  const survives = (pieces) => {
    const bytes = Buffer.concat(pieces.map((each) => Buffer.from(each)));
    const message = { ...numbered(1), properties: { messageId: textOfBytes(bytes) } };
    const { messageId } = parseRecordLine(Buffer.from(recordLine(message))).properties;
    return bytes.equals(bytesOfText(messageId)) && (headerText({ id: bytes }, "id") ?? "") === messageId;
  };
  fc.assert(fc.property(fc.array(piece), survives), { seed: 6, numRuns: 300 });
});

test("binary ids stay exact and apart through deduplication, both stores, an export and an import", async () => {
  const [input, output] = [randomUUID(), randomUUID()];
  await declare(url, input);
  for (const type of ["T@1", "U@1"])
    for (const byte of [0xfe, 0xff])
      await sendRaw("", input, { type, messageId: `${type}~~`, correlationId: "c~~", headers: { n: 1 } }, byte);
  const fleet = (types, store) =>
    project(Object.fromEntries(types.map((type) => [`schemas/${type}/v1.schema.json`, { type: "object" }])), {
      source: { transport: "amqp", url, queue: input },
      destinations: [{ transport: "amqp", url, queue: output }],
      store,
      deduplicate: { windowMs: 60_000 },
      ops: undefined,
    });
  const idsOut = async () => (await takeRaw(output)).match(/(?:c|[TU]@1)~./g).sort();
  const first = fleet(["T"], { url: inject("redis").url });
  await first.drain();
  expect(await idsOut()).toEqual(["T@1~\xfe", "T@1~\xff", "c~\xfe", "c~\xff"]);
  const second = fleet(["T", "U"], { path: "second.db" });
  second.write({ "out.ndjson": (await first.cli(["failures", "export", "--all"])).stdout });
  await second.cli(["failures", "import", "out.ndjson"]);
  await second.cli(["failures", "replay", "--all"]);
  expect(await idsOut()).toEqual(["U@1~\xfe", "U@1~\xff", "c~\xfe", "c~\xff"]);
});

test("a binary routing key and header name are read exactly", async () => {
  const queue = randomUUID();
  const { deliveries } = await openSource(amqpTransport, { url, queue });
  await withChannel(url, (channel) => channel.bindQueue(queue, "amq.topic", `${queue}.*`));
  await sendRaw("amq.topic", `${queue}.é~~`, { headers: { "h~~": true } }, 0xff);
  await waitFor(() => deliveries.length === 1);
  const { properties, headers } = deliveries[0].message;
  expect([properties.routingKey, Object.keys(headers)]).toEqual([`${queue}.é~\udcff`, ["h~\udcff"]]);
});

test.each([
  ["an id with half a pair", { properties: { messageId: "\ud800" } }],
  ["an id whose bytes are those of é", { properties: { messageId: "\udcc3\udca9" } }],
  ["a header with half a pair", { headers: { h: "\ud800" } }],
  ["a binary header name", { headers: { "\udcff": 1 } }],
])("%s is refused, not changed", async (_what, part) => {
  const destination = await openDestination(amqpTransport, { url, queue: randomUUID() });
  await expect(destination.publish({ ...numbered(1), ...part }, "")).rejects.toMatchObject({ retryable: false });
});

test("an unroutable message with a binary id does not pass for delivered", async () => {
  const destination = await openDestination(amqpTransport, { url, exchange: randomUUID() });
  const message = { body: Buffer.alloc(200_000), properties: { messageId: "\udcff" }, headers: {} };
  await expect(destination.publish(message, "loose")).rejects.toThrow("no queue is bound");
});
