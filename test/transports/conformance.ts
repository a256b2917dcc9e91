import { transportConformance } from "upcaster/testing";
import { onTestFinished, test } from "vitest";
import { quietLog } from "../store/samples.ts";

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
export function testConformance(transport, place, { keepsOrder }) {
  const newQueue = () => {
    const options = place();
    return { source: options, destination: options };
  };
  for (const { name, run } of transportConformance(transport, { newQueue, keepsOrder })) test(name, run);
}
