import { deepStrictEqual, strictEqual } from "node:assert";
import { parse } from "lossless-json";
import { CAMEL, compilePeer, STREAMS } from "../jvm.ts";
import * as kafka from "../kafka.ts";
import { order, TYPE } from "../orders.ts";
import { CPU, MEMORY, measureFromStart, START_UP } from "../processes.ts";
import * as amqp from "../rabbit.ts";
import { type Contestants, type Figures, RATE, race, type Suite } from "../rounds.ts";

const SAMPLE = 500;
const VERSION_HEADERS = ["x-schema-version", "x-source-version"];

function sampleOrder(number: number): Buffer {
  return order(number, { lines: 1 + (number % 5), hasLongId: number % 3 === 0 });
}

/** What must be alike in the two programs' messages, by message id. */
type Output = Map<string, object>;

function requireSame(theirs: Output, ours: Output): void {
  strictEqual(ours.size, SAMPLE);
  for (const [id, message] of ours) deepStrictEqual(theirs.get(id), message);
  console.log(`Both give the same ${SAMPLE} messages.\n`);
}

/** The numbers in an environment variable, such as `100,250`. */
function countsIn(variable: string, usual: number): number[] {
  const counts = process.env[variable]?.split(",").map(Number) ?? [usual];
  if (!counts.every((count) => Number.isInteger(count) && count > 0))
    throw new Error(`${variable} must be positive whole numbers, with commas between them`);
  return counts;
}

async function raceUpcaster(peers: Contestants, ours: () => Promise<Figures>, rounds: number): Promise<void> {
  const { ratio } = await race({ ...peers, Upcaster: ours }, rounds);
  for (const peer of Object.keys(peers))
    for (const column of [RATE, CPU, MEMORY, START_UP]) ratio(column, "Upcaster", peer);
}

export const camel: Suite = async ({ rounds, size }) => {
  const counts = countsIn("CAMEL_CONSUMERS", 100);
  const startCamel = compilePeer("CamelWorker", CAMEL);
  const withConsumers =
    (consumers: number): amqp.Starter =>
    ({ url, source, target }) =>
      startCamel(url, source, target, `${consumers}`);
  await amqp.withRabbit(async (rabbit) => {
    const sample: amqp.Load = { count: SAMPLE, messageOf: (number) => ({ body: sampleOrder(number), type: TYPE }) };
    const outputOf = async (starter: amqp.Starter): Promise<Output> =>
      new Map(
        (await rabbit.outputOf(starter, sample)).map(({ content, properties }) => {
          const { messageId, type, contentType, deliveryMode, headers } = properties;
          const versions = VERSION_HEADERS.map((name) => headers?.[name]);
          return [messageId, { body: parse(`${content}`), type, contentType, deliveryMode, versions }];
        }),
      );
    requireSame(await outputOf(withConsumers(counts[0] as number)), await outputOf(amqp.upcaster()));

    const run = (starter: amqp.Starter) => (): Promise<Figures> =>
      rabbit.throughput(starter, { count: Math.round(80_000 * size) }, measureFromStart);
    const peers = counts.map((count) => [`Camel, ${count} consumers`, run(withConsumers(count))]);
    await raceUpcaster(Object.fromEntries(peers), run(amqp.upcaster()), rounds);
  });
};

export const streams: Suite = async ({ rounds, size }) => {
  const counts = countsIn("STREAMS_THREADS", 1);
  const startStreams = compilePeer("StreamsWorker", STREAMS);
  const withThreads =
    (threads: number): kafka.Starter =>
    ({ broker, source, target }) =>
      startStreams(broker, source, target, `${threads}`);
  await kafka.withKafka(async (broker) => {
    const sample = await broker.fill(SAMPLE, sampleOrder);
    const outputOf = async (starter: kafka.Starter): Promise<Output> =>
      new Map(
        (await broker.outputOf(starter, sample)).map(({ key, value, headers = {} }) => {
          const tags = ["x-message-type", "content-type", ...VERSION_HEADERS].map((name) => `${headers[name]}`);
          return [`${headers["x-message-id"]}`, { body: parse(`${value}`), key: `${key}`, tags }];
        }),
      );
    requireSame(await outputOf(withThreads(counts[0] as number)), await outputOf(kafka.upcaster));

    // The JVM needs far more records to warm up, and Upcaster would take minutes over as many.
    const [long, short] = [
      await broker.fill(Math.round(750_000 * size)),
      await broker.fill(Math.round(150_000 * size)),
    ];
    const run = (starter: kafka.Starter, orders: kafka.Filled) => (): Promise<Figures> =>
      broker.throughput(starter, orders, measureFromStart);
    const peers = counts.map((count) => [
      `Kafka Streams, ${count} ${count === 1 ? "thread" : "threads"}`,
      run(withThreads(count), long),
    ]);
    await raceUpcaster(Object.fromEntries(peers), run(kafka.upcaster, short), rounds);
  });
};
