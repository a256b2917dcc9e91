import { randomUUID } from "node:crypto";
import { type Admin, Kafka, type KafkaMessage, logLevel, Partitioners, type Producer } from "kafkajs";
import { startKafka } from "../test/support/kafka.ts";
import { order, TYPE } from "./orders.ts";
import { measure, type Running, runUntilOutput, startUpcaster, until } from "./processes.ts";
import type { Figures } from "./rounds.ts";

const PARTITIONS = 3;
const BATCH = 1000;
const HEADERS = { "x-message-type": TYPE, "x-schema-version": "1", "content-type": "application/json" };

export interface Topics {
  broker: string;
  source: string;
  /** Also the name of the group, so that each run reads the source from its start. */
  target: string;
}

export type Starter = (topics: Topics) => Running;

export interface Filled {
  topic: string;
  count: number;
}

export const upcaster: Starter = ({ broker, source, target }) =>
  startUpcaster({
    source: { transport: "kafka", brokers: [broker], topic: source, group: target },
    destinations: [{ transport: "kafka", brokers: [broker], topic: target }],
  });

type Server = Awaited<ReturnType<typeof startKafka>>;

export class Broker {
  readonly #server: Server;
  readonly #client: Kafka;
  readonly #admin: Admin;
  readonly #producer: Producer;

  constructor(server: Server) {
    this.#server = server;
    this.#client = new Kafka({ brokers: server.brokers, logLevel: logLevel.NOTHING });
    this.#admin = this.#client.admin();
    this.#producer = this.#client.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  }

  async connect(): Promise<void> {
    await Promise.all([this.#admin.connect(), this.#producer.connect()]);
  }

  async disconnect(): Promise<void> {
    await Promise.all([this.#admin.disconnect(), this.#producer.disconnect()]);
  }

  /** A new topic of orders, which any number of runs can read. */
  async fill(count: number, bodyOf: (number: number) => Buffer = order): Promise<Filled> {
    const topic = await this.#newTopic();
    for (let from = 0; from < count; from += BATCH) {
      const messages = Array.from({ length: Math.min(BATCH, count - from) }, (_, at) => ({
        key: String(from + at),
        value: bodyOf(from + at),
        headers: { ...HEADERS, "x-message-id": String(from + at) },
      }));
      await this.#producer.send({ topic, messages });
    }
    return { topic, count };
  }

  /** Times a worker that reads a topic into a new one. */
  async throughput(startWorker: Starter, { topic, count }: Filled, time = measure): Promise<Figures> {
    const topics = await this.#topicsFrom(topic);
    return time(startWorker(topics), count, () => this.#lengthOf(topics.target));
  }

  /** The records that a worker makes of a topic. */
  async outputOf(startWorker: Starter, { topic, count }: Filled): Promise<KafkaMessage[]> {
    const topics = await this.#topicsFrom(topic);
    await runUntilOutput(startWorker(topics), count, () => this.#lengthOf(topics.target));
    const records: KafkaMessage[] = [];
    const consumer = this.#client.consumer({ groupId: randomUUID(), maxWaitTimeInMs: 100 });
    try {
      await consumer.subscribe({ topic: topics.target, fromBeginning: true });
      await consumer.run({ eachMessage: async ({ message }) => void records.push(message) });
      await until(() => records.length >= count);
    } finally {
      await consumer.disconnect();
    }
    return records;
  }

  async #newTopic(): Promise<string> {
    const topic = randomUUID();
    await this.#server.createTopic(topic, { partitions: PARTITIONS });
    return topic;
  }

  async #topicsFrom(source: string): Promise<Topics> {
    return { broker: this.#server.brokers[0], source, target: await this.#newTopic() };
  }

  async #lengthOf(topic: string): Promise<number> {
    // A new topic's leader may not serve it yet.
    const offsets = await this.#admin.fetchTopicOffsets(topic).catch(() => []);
    return offsets.reduce((sum, { high }) => sum + Number(high), 0);
  }
}

export async function withKafka(use: (broker: Broker) => Promise<void>): Promise<void> {
  const server = await startKafka({ jvm: ["-Xmx1g"] });
  const broker = new Broker(server);
  try {
    await broker.connect();
    await use(broker);
  } finally {
    await broker.disconnect();
    await server.stop();
  }
}
