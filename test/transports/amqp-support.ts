import { onTestFinished, vi } from "vitest";
import { amqpTransport } from "../../src/io/transports/amqp/transport.ts";
import { withChannel } from "../support/outside-clients.ts";

export const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
export const numberOf = (body) => JSON.parse(body).n;

export function declare(url, queue, options) {
  return withChannel(url, (channel) => channel.assertQueue(queue, options));
}

export function fill(url, queue, numbers) {
  return withChannel(url, (channel) => {
    for (const n of numbers) channel.sendToQueue(queue, Buffer.from(`{"n":${n}}`), { type: "T@1" });
    return channel.waitForConfirms();
  });
}

function recordingLog() {
  const lines = [];
  const record = (fields, message) => lines.push({ ...fields, message });
  return { lines, log: { debug() {}, info: record, warn: record, error: record } };
}

/** A source that is not started yet. `acks` says which numbers are acknowledged as they come. */
export function watchedSource(options, { acks = () => true, bookmark = undefined, isOrdered = false } = {}) {
  const { lines, log } = recordingLog();
  const source = amqpTransport.createSource(amqpTransport.sourceOptions.parse(options), {
    baseDir: ".",
    log,
    bookmark,
    isOrdered,
  });
  const deliveries = [];
  onTestFinished(() => source.close());
  const watched = {
    source,
    lines,
    deliveries,
    numbers: () => deliveries.map(({ message }) => numberOf(message.body)),
    async start() {
      await source.start((delivery) => {
        deliveries.push(delivery);
        if (acks(numberOf(delivery.message.body))) delivery.ack();
      });
      return watched;
    },
  };
  return watched;
}

/** Moves the monotonic clock ahead until the test ends. */
export function skipTime(ms) {
  const now = performance.now.bind(performance);
  const spy = vi.spyOn(performance, "now").mockImplementation(() => now() + ms);
  onTestFinished(() => spy.mockRestore());
}
