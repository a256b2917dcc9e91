import { randomUUID } from "node:crypto";
import { Kafka, logLevel, Partitioners } from "kafkajs";
import { startKafka } from "../../test/support/kafka.ts";
import { order, TYPE } from "../orders.ts";
import { CPU, measure, type Running, startPeer, startUpcaster } from "../processes.ts";
import { type Figures, RATE, race, type Suite } from "../rounds.ts";

const PARTITIONS = 3;
const SOURCE = "raw";

export const kafka: Suite = async ({ rounds, size }) => {
  const server = await startKafka({ jvm: ["-Xmx1g"] });
  const { brokers } = server;
  const client = new Kafka({ brokers, logLevel: logLevel.NOTHING });
  const [admin, producer] = [client.admin(), client.producer({ createPartitioner: Partitioners.DefaultPartitioner })];
  const count = 200_000 * size;
  /** Each run is a new group, which reads the same topic from its start. */
  const run = async (startWorker: (target: string) => Running): Promise<Figures> => {
    const target = randomUUID();
    await server.createTopic(target, { partitions: PARTITIONS });
    // A new topic's leader may not serve it yet.
    const written = async (): Promise<number> =>
      (await admin.fetchTopicOffsets(target).catch(() => [])).reduce((sum, { high }) => sum + Number(high), 0);
    return measure(startWorker(target), count, written);
  };
  const startOurs = (target: string): Running =>
    startUpcaster({
      source: { transport: "kafka", brokers, topic: SOURCE, group: target },
      destinations: [{ transport: "kafka", brokers, topic: target }],
    });
  try {
    await server.createTopic(SOURCE, { partitions: PARTITIONS });
    await Promise.all([admin.connect(), producer.connect()]);
    const headers = { "x-message-type": TYPE, "x-schema-version": "1", "content-type": "application/json" };
    for (let from = 0; from < count; from += 1000) {
      const messages = Array.from({ length: 1000 }, (_, at) => ({
        key: String(from + at),
        value: order(from + at),
        headers: { ...headers, "x-message-id": String(from + at) },
      }));
      await producer.send({ topic: SOURCE, messages });
    }
    const { ratio } = await race(
      {
        "Byte relay": () => run((target) => startPeer("kafka-relay.ts", brokers[0], SOURCE, target)),
        Upcaster: () => run(startOurs),
      },
      rounds,
    );
    ratio(RATE, "Upcaster", "Byte relay");
    ratio(CPU, "Upcaster", "Byte relay");
  } finally {
    await Promise.all([admin.disconnect(), producer.disconnect()]);
    await server.stop();
  }
};
