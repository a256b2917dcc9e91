import { expect, onTestFinished, test } from "vitest";
import { DestinationClosed } from "../../src/transports/transport.ts";
import { quietLog } from "../store/samples.ts";
import { waitFor } from "../support/wait.ts";

const context = { baseDir: ".", log: quietLog };

export function numbered(index) {
  return { body: Buffer.from(`{"n":${index}}`), properties: { type: "T", messageId: "same-id" }, headers: {} };
}

export async function openDestination(transport, options) {
  const destination = transport.createDestination(transport.destinationOptions.parse(options), context);
  onTestFinished(() => destination.close());
  await destination.open();
  return destination;
}

export async function openSource(transport, options, onDelivery = () => {}, limits = undefined) {
  const source = transport.createSource(transport.sourceOptions.parse(options), context);
  const deliveries = [];
  onTestFinished(() => source.close());
  await source.start((delivery) => {
    deliveries.push(delivery);
    onDelivery(delivery);
  }, limits);
  return { source, deliveries, bodies: () => deliveries.map(({ message }) => message.body.toString()) };
}

/** `place` gives the options of a new, empty queue. */
export function transportConformance(transport, place, { keepsOrder }) {
  const open = async () => {
    const options = place();
    return { options, destination: await openDestination(transport, options) };
  };

  test("carries bytes, ids and headers exactly", async () => {
    const { options, destination } = await open();
    const message = {
      body: Buffer.from('{"id": 9007199254740993, "é": 0.1234567890123456789012}'),
      properties: { type: "T", contentType: "application/json", messageId: "m", correlationId: "c" },
      headers: {
        text: "é",
        raw: Buffer.from([255]),
        big: 2n ** 62n + 1n,
        nested: { list: [1.5, null, -(2n ** 60n) - 1n] },
      },
    };
    await destination.publish(message, "T");
    const { deliveries } = await openSource(transport, options);
    await waitFor(() => deliveries.length === 1);
    expect(deliveries[0].message).toMatchObject(message);
  });

  test("delivers a burst whole, equal ids included, and is then drained", async () => {
    const { options, destination } = await open();
    const messages = Array.from({ length: 1500 }, (_, index) => numbered(index));
    await Promise.all(messages.map((message) => destination.publish(message, "T")));
    const { source, bodies } = await openSource(transport, options, ({ ack }) => ack());
    await waitFor(() => source.isDrained());
    const sent = messages.map(({ body }) => body.toString());
    expect(keepsOrder ? bodies() : bodies().sort()).toEqual(keepsOrder ? sent : sent.sort());
  });

  test("delivers again what was not acknowledged, though its neighbours were", async () => {
    const { options, destination } = await open();
    await Promise.all([0, 1, 2].map((index) => destination.publish(numbered(index), "T")));
    const first = await openSource(transport, options, ({ message, ack }) => message.body.includes("1") || ack());
    await waitFor(() => first.deliveries.length === 3);
    expect(await first.source.isDrained()).toBe(false);
    await first.source.close();
    const second = await openSource(transport, options, ({ ack }) => ack());
    await waitFor(() => second.bodies().includes('{"n":1}'));
    await waitFor(() => second.source.isDrained());
  });

  test("delivers after a pause what came during it", async () => {
    const { options, destination } = await open();
    const { source, deliveries } = await openSource(transport, options);
    await source.pause();
    await destination.publish(numbered(1), "T");
    expect([await source.isDrained(), deliveries.length]).toEqual([false, 0]);
    await source.resume();
    await waitFor(() => deliveries.length === 1);
  });

  test("hands out no more bytes than it is allowed, and then the rest", async () => {
    const { options, destination } = await open();
    const large = (index) => ({ ...numbered(index), body: Buffer.from(`"${String(index).padEnd(299_998)}"`) });
    await Promise.all(Array.from({ length: 30 }, (_, index) => destination.publish(large(index), "T")));
    let [held, most] = [0, 0];
    const ackSoon = ({ ack }) => {
      most = Math.max(most, ++held);
      setTimeout(() => ack(held--), 20);
    };
    const { bodies } = await openSource(transport, options, ackSoon, { maxBytes: 500_000 });
    await waitFor(() => new Set(bodies()).size === 30);
    expect(most).toBeLessThanOrEqual(2);
  });

  test("tells how many messages wait", async () => {
    const { options, destination } = await open();
    await Promise.all([0, 1, 2].map((index) => destination.publish(numbered(index), "T")));
    await waitFor(async () => (await destination.depth()) === 3);
    const { source } = await openSource(transport, options, ({ ack }) => ack());
    await waitFor(() => source.isDrained());
    expect([await source.depth(), await destination.depth()]).toEqual([0, 0]);
  });

  test("rejects a publish once closed", async () => {
    const { destination } = await open();
    await destination.close();
    await expect(destination.publish(numbered(1), "T")).rejects.toBeInstanceOf(DestinationClosed);
  });
}
