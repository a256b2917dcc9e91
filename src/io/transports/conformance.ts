import { deepStrictEqual, ok, rejects, strictEqual } from "node:assert";
import { setTimeout as delay } from "node:timers/promises";
import { inspect } from "node:util";
import { SILENT_LOG } from "../../base/log.ts";
import type { Message } from "../../core/messages/message.ts";
import {
  type Delivery,
  type Destination,
  DestinationClosed,
  type Source,
  type SourceLimits,
  type Transport,
} from "./transport.ts";

export interface ConformanceOptions {
  /** The config keys of a new, empty queue, as a source and as the destination that feeds it. */
  newQueue(): QueueKeys | Promise<QueueKeys>;
  /** False for a transport that may reorder a burst. */
  keepsOrder?: boolean;
  /** How long to wait for each thing that should happen; 20 seconds by default. */
  timeoutMs?: number;
}

interface QueueKeys {
  source: unknown;
  destination: unknown;
}

/** `run` rejects when the transport breaks its contract, and closes all that it opened. */
export interface Scenario {
  name: string;
  run(): Promise<void>;
}

interface Consuming {
  source: Source;
  deliveries: Delivery[];
  bodies(): string[];
}

interface TestQueue {
  destination: Destination;
  keepsOrder: boolean;
  consume(onDelivery?: (delivery: Delivery) => void, limits?: SourceLimits): Promise<Consuming>;
  publishAll(messages: readonly Message[]): Promise<unknown>;
  until(what: string, condition: () => Promise<boolean> | boolean): Promise<void>;
}

const numbered = (index: number): Message => ({
  body: Buffer.from(`{"n":${index}}`),
  properties: { type: "T", messageId: "same-id" },
  headers: {},
});
const many = (count: number, make = numbered): Message[] => Array.from({ length: count }, (_, index) => make(index));
const ackAtOnce = (delivery: Delivery): void => delivery.ack();

const SCENARIOS: Readonly<Record<string, (queue: TestQueue) => Promise<void>>> = {
  async "carries bytes, ids and headers exactly"({ publishAll, consume, until }) {
    const sent: Message = {
      body: Buffer.from('{"id": 9007199254740993, "é": 0.1234567890123456789012}'),
      properties: { type: "T", contentType: "application/json", messageId: "m", correlationId: "c" },
      headers: {
        text: "é",
        raw: Buffer.from([255]),
        big: 2n ** 62n + 1n,
        nested: { list: [1.5, null, -(2n ** 60n) - 1n] },
      },
    };
    await publishAll([sent]);
    const { deliveries } = await consume();
    await until("the message", () => deliveries.length === 1);
    const { body, properties, headers } = (deliveries[0] as Delivery).message;
    // A transport may add properties and headers of its own.
    const only = (got: object, wanted: object): object =>
      Object.fromEntries(Object.entries(got).filter(([name]) => name in wanted));
    const got = { body, properties: only(properties, sent.properties), headers: only(headers, sent.headers) };
    // As text, since under Jest an object that Node itself made has another prototype.
    const format = { depth: null, sorted: true, customInspect: false };
    strictEqual(inspect(got, format), inspect(sent, format));
  },

  async "delivers a burst whole, equal ids included, and is then drained"({ publishAll, consume, until, keepsOrder }) {
    const messages = many(1500);
    await publishAll(messages);
    const { source, bodies } = await consume(ackAtOnce);
    await until("a drained source", () => source.isDrained());
    const sent = messages.map(({ body }) => body.toString());
    deepStrictEqual(keepsOrder ? bodies() : bodies().sort(), keepsOrder ? sent : sent.sort());
  },

  async "delivers again what was not acknowledged, though its neighbours were"({ publishAll, consume, until }) {
    await publishAll(many(3));
    const first = await consume((delivery) => delivery.message.body.includes("1") || delivery.ack());
    await until("three messages", () => first.deliveries.length === 3);
    strictEqual(await first.source.isDrained(), false, "drained with a message unacknowledged");
    await first.source.close();
    const second = await consume(ackAtOnce);
    await until("the unacknowledged message", () => second.bodies().includes('{"n":1}'));
    await until("a drained source", () => second.source.isDrained());
  },

  async "delivers after a pause what came during it"({ publishAll, consume, until }) {
    const { source, deliveries } = await consume();
    await source.pause();
    await publishAll(many(1));
    deepStrictEqual([await source.isDrained(), deliveries.length], [false, 0]);
    await source.resume();
    await until("the message", () => deliveries.length === 1);
  },

  async "hands out no more bytes than it is allowed, and then the rest"({ publishAll, consume, until }) {
    await publishAll(
      many(30, (index) => ({ ...numbered(index), body: Buffer.from(`"${String(index).padEnd(299_998)}"`) })),
    );
    let [held, most] = [0, 0];
    const ackSoon = (delivery: Delivery): void => {
      most = Math.max(most, ++held);
      setTimeout(() => {
        held--;
        delivery.ack();
      }, 20);
    };
    const { bodies } = await consume(ackSoon, { maxBytes: 500_000 });
    await until("thirty messages", () => new Set(bodies()).size === 30);
    ok(most <= 2, `${most} messages of 300 kB were out at once, with maxBytes at 500 kB`);
  },

  async "tells how many messages wait, if it has a depth"({ destination, publishAll, consume, until }) {
    await publishAll(many(3));
    if (destination.depth) await until("a depth of 3", async () => (await destination.depth?.()) === 3);
    const { source } = await consume(ackAtOnce);
    await until("a drained source", () => source.isDrained());
    for (const endpoint of [source, destination]) if (endpoint.depth) strictEqual(await endpoint.depth(), 0);
  },

  async "rejects a publish once closed"({ destination }) {
    await destination.close();
    await rejects(destination.publish(numbered(1), "T"), DestinationClosed);
  },
};

/** The scenarios that every transport must pass, for any test runner: `for (const { name, run } of …) test(name, run)`. */
export function transportConformance(transport: Transport, options: ConformanceOptions): Scenario[] {
  const { newQueue, keepsOrder = true, timeoutMs = 20_000 } = options;
  const context = { baseDir: ".", log: SILENT_LOG };
  const until: TestQueue["until"] = async (what, condition) => {
    for (const end = performance.now() + timeoutMs; !(await condition()); await delay(10))
      ok(performance.now() < end, `waited ${timeoutMs} ms for ${what}`);
  };
  const run = async (scenario: (queue: TestQueue) => Promise<void>): Promise<void> => {
    const keys = await newQueue();
    const destination = transport.createDestination(transport.destinationOptions.parse(keys.destination), context);
    const sources: Source[] = [];
    const consume: TestQueue["consume"] = async (onDelivery, limits) => {
      const source = transport.createSource(transport.sourceOptions.parse(keys.source), context);
      const deliveries: Delivery[] = [];
      sources.push(source);
      await source.start((delivery) => {
        deliveries.push(delivery);
        onDelivery?.(delivery);
      }, limits);
      return { source, deliveries, bodies: () => deliveries.map(({ message }) => message.body.toString()) };
    };
    const publishAll: TestQueue["publishAll"] = (messages) =>
      Promise.all(messages.map((each) => destination.publish(each, "T")));
    try {
      await destination.open();
      await scenario({ destination, keepsOrder, consume, publishAll, until });
    } finally {
      await Promise.all([...sources, destination].map((endpoint) => endpoint.close()));
    }
  };
  return Object.entries(SCENARIOS).map(([name, scenario]) => ({ name, run: () => run(scenario) }));
}
