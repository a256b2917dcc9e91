import { execFile, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { Kafka, logLevel } from "kafkajs";
import { kafkaClassPath } from "../../scripts/test-kafka.ts";
import { freePorts } from "./servers.ts";
import { waitFor } from "./wait.ts";

export const SMALL_JVM = ["-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

/**
 * Apache Kafka in KRaft mode, each node both broker and controller. It creates no topic unasked.
 * `settings` are added to each node's. With `secure`, each node has a further listener at `secureBrokers` that speaks
 * SASL over TLS. `users` are arguments of `kafka-storage format --add-scram`.
 */
export async function startKafka({
  nodes: count = 1,
  settings = {},
  secure = false,
  users = [],
  jvm = SMALL_JVM,
} = {}) {
  const classPath = kafkaClassPath();
  if (!classPath) throw new Error("Kafka needs Java and Maven: apt-get install default-jdk-headless maven");
  const dir = mkdtempSync(join(tmpdir(), "upcaster-kafka-"));
  const ports = (await freePorts(3 * count)).map((port) => `127.0.0.1:${port}`);
  const [brokers, controllers, secureBrokers] = [0, 1, 2].map((at) => ports.slice(at * count, (at + 1) * count));
  const clusterId = `A${randomBytes(16).toString("base64url").slice(1)}`;
  const java = [...jvm, "-cp", classPath];
  const copies = Math.min(count, 3);

  const startNode = async (address, id) => {
    const [data, file, output] = ["data", "properties", "log"].map((name) => join(dir, `${id}.${name}`));
    const listeners = `PLAINTEXT://${address}${secure ? `,SASL_SSL://${secureBrokers[id]}` : ""}`;
    const all = {
      "process.roles": "broker,controller",
      "node.id": id,
      "controller.quorum.voters": controllers.map((each, at) => `${at}@${each}`).join(),
      "controller.listener.names": "CONTROLLER",
      listeners: `${listeners},CONTROLLER://${controllers[id]}`,
      "advertised.listeners": listeners,
      "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL",
      "log.dirs": data,
      "auto.create.topics.enable": false,
      "default.replication.factor": copies,
      "min.insync.replicas": Math.min(copies, 2),
      "offsets.topic.replication.factor": copies,
      "offsets.topic.num.partitions": count,
      "transaction.state.log.replication.factor": copies,
      "transaction.state.log.min.isr": Math.min(copies, 2),
      "transaction.state.log.num.partitions": 1,
      "group.initial.rebalance.delay.ms": 0,
      "group.min.session.timeout.ms": 1000,
      "broker.heartbeat.interval.ms": 500,
      "broker.session.timeout.ms": 4000,
      "log.cleaner.dedupe.buffer.size": 2_000_000,
      "log.index.size.max.bytes": 100_000,
      ...settings,
    };
    const lines = Object.entries(all).map(([name, value]) => `${name}=${value}\n`);
    writeFileSync(file, lines.join(""));
    const format = ["format", "-t", clusterId, "-c", file, ...users.flatMap((user) => ["--add-scram", user])];
    await promisify(execFile)("java", [...java, "kafka.tools.StorageTool", ...format]);
    let kill;
    const revive = async () => {
      const log = openSync(output, "w");
      const child = spawn("java", [...java, "kafka.Kafka", file], { stdio: ["ignore", log, log] });
      const exited = once(child, "exit");
      const signal = () => child.kill("SIGKILL");
      process.on("exit", signal);
      child.on("exit", () => process.off("exit", signal));
      kill = async () => {
        signal();
        await exited;
      };
      const isUp = async () => {
        if (child.exitCode !== null) throw new Error(`Kafka has exited: ${readFileSync(output, "utf8")}`);
        const cluster = await withAdmin([address], (admin) => admin.describeCluster()).catch(() => undefined);
        return cluster?.brokers.some(({ nodeId }) => nodeId === id);
      };
      await waitFor(isUp, "Kafka to start", 180_000);
    };
    await revive();
    return { id, address, kill: () => kill(), revive };
  };

  const nodes = await Promise.all(brokers.map(startNode));
  const admin = (action) => withAdmin(brokers, action, 8);
  const partitionsOf = async (topic) =>
    (await admin((client) => client.fetchTopicMetadata({ topics: [topic] }))).topics[0].partitions;
  return {
    brokers,
    secureBrokers,
    nodes,
    classPath,
    /** Runs `action` with a connected admin client of kafkajs. */
    admin,
    /** Resolves once each partition has a leader. `config` holds topic settings, such as `cleanup.policy`. */
    async createTopic(topic, { partitions = 1, config = {} } = {}) {
      const configEntries = Object.entries(config).map(([name, value]) => ({ name, value: String(value) }));
      const topics = [{ topic, numPartitions: partitions, configEntries }];
      await admin((client) => client.createTopics({ topics, waitForLeaders: false }));
      const isLed = async () => (await partitionsOf(topic).catch(() => undefined))?.every(({ leader }) => leader >= 0);
      await waitFor(isLed, `the leaders of ${topic}`);
    },
    /** The node that leads a partition, or undefined while none does. */
    async leaderOf(topic, partition = 0) {
      return nodes[(await partitionsOf(topic)).find(({ partitionId }) => partitionId === partition).leader];
    },
    async stop() {
      await Promise.all(nodes.map((node) => node.kill()));
      rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

async function withAdmin(brokers, action, retries = 0) {
  const retry = { retries, initialRetryTime: 50 };
  const admin = new Kafka({ brokers, logLevel: logLevel.NOTHING, connectionTimeout: 10_000, retry }).admin({ retry });
  try {
    await admin.connect();
    return await action(admin);
  } finally {
    await admin.disconnect();
  }
}
