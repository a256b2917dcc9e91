import { Kafka, logLevel, Partitioners } from "kafkajs";
import { startKafka } from "../../test/support/kafka.ts";
import { insist } from "../broker.ts";
import type { Cluster, ClusterPlan, ClusterQueues } from "./cluster.ts";

type Nodes = Awaited<ReturnType<typeof startKafka>>;

const NODES = 3;
const PARTITIONS = 6;
const SESSION_MS = 10_000;

export async function startKafkaNodes(): Promise<Cluster> {
  const nodes = await startKafka({ nodes: NODES });
  return {
    name: "Kafka",
    sharesByKey: true,
    sessionMs: SESSION_MS + 1000,
    open: (plan) => openQueues(nodes, plan),
    stop: nodes.stop,
  };
}

async function openQueues(nodes: Nodes, { name, collect }: ClusterPlan): Promise<ClusterQueues> {
  const { brokers } = nodes;
  const [input, output] = [`${name}.in`, `${name}.out`];
  for (const topic of [input, output]) await nodes.createTopic(topic, { partitions: PARTITIONS });
  const retry = { retries: 3, initialRetryTime: 100, restartOnFailure: async () => true };
  const kafka = new Kafka({
    brokers,
    logLevel: logLevel.NOTHING,
    connectionTimeout: 3000,
    requestTimeout: 5000,
    retry,
  });
  // Its own retry skips a broker that has answered, and so drops the records of a partition that has just moved there.
  const producer = kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner, retry: { retries: 0 } });
  const collector = kafka.consumer({
    groupId: `${name}.collector`,
    maxWaitTimeInMs: 200,
    sessionTimeout: 6000,
    heartbeatInterval: 1000,
    retry,
  });
  const admin = kafka.admin({ retry });
  for (const client of [producer, collector, admin]) await insist(() => client.connect());

  /** For each partition, the next offset to collect. A record that is fetched again is no duplicate. */
  const collected = new Array<number>(PARTITIONS).fill(0);
  await collector.subscribe({ topic: output, fromBeginning: true });
  await collector.run({
    async eachBatch({ batch: { partition, messages } }) {
      for (const { offset, key, value, headers } of messages) {
        if (Number(offset) < (collected[partition] as number)) continue;
        collected[partition] = Number(offset) + 1;
        collect(String(headers?.["x-message-id"]), String(value), String(key));
      }
    },
  });
  const isReadUpTo = async (topic: string, positionIn: (partition: number) => number): Promise<boolean> =>
    (await admin.fetchTopicOffsets(topic)).every(({ partition, high }) => positionIn(partition) >= Number(high));
  const isCollected = (): Promise<boolean> => isReadUpTo(output, (partition) => collected[partition] as number);
  const isCommitted = async (): Promise<boolean> => {
    const [committed] = await admin.fetchOffsets({ groupId: name, topics: [input] });
    return isReadUpTo(input, (at) =>
      Math.max(0, Number(committed?.partitions.find(({ partition }) => partition === at)?.offset ?? 0)),
    );
  };

  return {
    config: {
      source: { transport: "kafka", brokers, topic: input, group: name, sessionTimeoutMs: SESSION_MS },
      destinations: [{ transport: "kafka", brokers, topic: output }],
    },
    async send(letters) {
      const messages = letters.map(({ id, type, key, body }) => ({
        key,
        value: body,
        headers: { "x-message-id": id, "x-message-type": type },
      }));
      await insist(() => producer.send({ topic: input, acks: -1, messages }));
    },
    isQuiet: () => insist(async () => (await isCommitted()) && isCollected()),
    async aimAtLeader(role, pick) {
      const leader = await nodes.leaderOf(role === "source" ? input : output, Math.floor(pick * PARTITIONS));
      return async () => {
        await leader.kill();
        return async () => {
          await leader.revive();
          await insist(async () => {
            const { topics } = await admin.fetchTopicMetadata({ topics: [input, output, "__consumer_offsets"] });
            if (topics.some(({ partitions }) => partitions.some(({ isr }) => isr.length < NODES)))
              throw new Error("a replica is behind");
          });
        };
      };
    },
    async close() {
      await insist(async () => {
        if (!(await isCollected())) throw new Error(`${output} is not read to its end`);
      });
      await Promise.all([producer, collector, admin].map((client) => client.disconnect()));
    },
  };
}
