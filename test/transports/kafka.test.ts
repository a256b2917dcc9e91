import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { transportConformance } from "upcaster/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { kafkaClassPath } from "../../scripts/test-kafka.ts";
import { findProgram } from "../../scripts/test-tools.ts";
import { kafkaTransport } from "../../src/io/transports/kafka/transport.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { folderWith } from "../support/folders.ts";
import { printedBy } from "../support/in-process.ts";
import { SMALL_JVM, startKafka } from "../support/kafka.ts";
import { waitFor } from "../support/wait.ts";
import { openDestination } from "./conformance.ts";
import { ackAtOnce, keyed, newTopic } from "./kafka-topics.ts";

describe.skipIf(!findProgram("javac") || !kafkaClassPath())("on Apache Kafka", () => {
  let kafka;
  beforeAll(async () => {
    kafka = await startKafka();
  }, 200_000);
  afterAll(() => kafka?.stop());
  const many = (count) => Array.from({ length: count }, (_, n) => keyed(`k${n}`, { n }));
  const offsetsOf = (deliveries) => deliveries.map(({ message }) => message.properties.offset);

  const newQueue = async () => {
    const { keys, sourceKeys } = await newTopic(kafka);
    return { source: sourceKeys, destination: keys };
  };
  for (const { name, run } of transportConformance(kafkaTransport, { newQueue })) test(name, run);

  test("migrates between Java's producer and consumer, and keeps all else", async () => {
    const [from, to] = [await newTopic(kafka, { partitions: 5 }), await newTopic(kafka, { partitions: 5 })];
    const registry = {
      ...enumRegistry(["A"]),
      "schemas/T/v2.migration.json": [{ op: "rename", path: "/old", to: "new" }],
    };
    await project(registry, { source: from.source, destinations: [{ ...to.destination, output: "original" }] }).start();
    const peer = [join(import.meta.dirname, "KafkaPeer.java"), kafka.brokers[0], from.topic, to.topic];
    const java = [...SMALL_JVM, "-Dfile.encoding=UTF-8", "-cp", kafka.classPath, ...peer];
    const { stdout } = await promisify(execFile)("java", java, { maxBuffer: 2 ** 24, timeout: 110_000 });
    const lines = stdout.trim().split("\n").map(JSON.parse);
    const [sent, received] = ["sent", "received"].map((wanted) =>
      lines.flatMap(({ side, ...record }) => (side === wanted ? record : [])),
    );
    const migrated = sent.map(({ value, headers, ...record }) => ({
      ...record,
      value: value && { new: value.old },
      headers: headers.map(([name, hex]) => [name, name === "x-schema-version" && value ? "32" : hex]),
    }));
    // A record with no key may go to any partition, and so has no order either.
    const arranged = (records) => [
      records.filter(({ key }) => key !== null).toSorted((a, b) => a.partition - b.partition),
      new Set(records.filter(({ key }) => key === null).map(({ partition: _any, ...record }) => record)),
    ];
    expect(sent.length).toBe(116);
    expect(arranged(received)).toEqual(arranged(migrated));
    // The markers of the transactions leave no lag, and the aborted records never came.
    const { source } = await from.consume(() => expect.unreachable());
    await waitFor(() => source.isDrained());
    expect(await (await to.consume()).source.depth()).toBe(116);
  }, 120_000);

  test("two workers keep a key's order through a stored failure and a rebalance", async () => {
    const [from, to] = [await newTopic(kafka, { partitions: 2 }), await newTopic(kafka, { partitions: 3 })];
    const fleet = project(enumRegistry(["A"]), {
      source: from.source,
      destinations: [to.destination],
      ordering: { key: { property: "recordKey" } },
    });
    const keys = ["", "a", "b", "\udcff", "\udcfe", "d"];
    const round = (n, s = 0) => from.publish(keys.map((key) => keyed(key, n === null ? null : { n, s })));
    const { deliveries } = await to.consume(ackAtOnce);
    const first = await fleet.start();
    await round(0);
    await round(1, 1);
    await round(2);
    await first.until("waiting", 6);
    const second = await fleet.start();
    await round(null);
    await round(3);
    await second.until("waiting", 18);
    const { groups } = await kafka.admin((admin) => admin.describeGroups([from.topic]));
    expect([groups[0].members.length, deliveries.length]).toEqual([2, 6]);
    await first.worker.stop();
    await round(4);
    await second.until("waiting", 24);
    fleet.write(enumRegistry(["A", "B"]));
    await waitFor(async () => (await fleet.printed(["failures", "replay", "--all"])) && deliveries.length > 6);
    await waitFor(() => deliveries.length === 36);
    for (const key of keys) {
      const line = deliveries.map(({ message }) => message).filter(({ properties }) => properties.recordKey === key);
      const numbers = line.map(({ body, properties }) => (properties.tombstone ? null : JSON.parse(body).n));
      expect(numbers).toEqual([0, 1, 2, null, 3, 4]);
    }
  });

  test("commits only the finished prefix, and marks as redelivered just what was handed out", async () => {
    const { publish, consume } = await newTopic(kafka);
    await publish(many(20));
    const first = await consume((each) => each.message.properties.offset === 2 || each.ack(), { prefetch: 3 });
    await waitFor(() => first.deliveries.length === 8);
    await first.source.close();
    const second = await consume(ackAtOnce);
    await waitFor(() => second.source.isDrained());
    expect(offsetsOf(second.deliveries)).toEqual(Array.from({ length: 18 }, (_, at) => at + 2));
    expect(offsetsOf(second.deliveries.filter(({ redelivered }) => redelivered))).toEqual([2, 3, 4, 5, 6, 7]);
  });

  test("revokes what a rebalance takes away, and a late acknowledgement commits nothing", async () => {
    const { publish, consume } = await newTopic(kafka, { partitions: 2 });
    await publish(many(10));
    const first = await consume();
    await waitFor(() => first.deliveries.length === 10);
    const second = await consume();
    const lost = await waitFor(() => {
      const revoked = first.deliveries.filter(({ isRevoked }) => isRevoked);
      return revoked.length > 0 && revoked.length === second.deliveries.length && revoked;
    });
    expect(second.deliveries.map(({ message }) => message)).toEqual(lost.map(({ message }) => message));
    expect(second.deliveries.every(({ redelivered }) => redelivered)).toBe(true);
    for (const delivery of first.deliveries) delivery.ack();
    await first.source.close();
    expect([await second.source.depth(), lost.length < 10]).toEqual([lost.length, true]);
  });

  test("reports offsets that were deleted unread, and reads a topic that was made again from its start", async () => {
    const { topic, publish, consume } = await newTopic(kafka);
    await publish(many(5));
    const { source, deliveries } = await consume(ackAtOnce);
    await waitFor(() => source.isDrained());
    await source.close();
    await publish(many(5));
    await kafka.admin(async (admin) => {
      await admin.fetchTopicOffsets(topic);
      await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "8" }] });
    });
    const later = await consume(ackAtOnce);
    await waitFor(() => later.source.isDrained());
    expect(offsetsOf([...deliveries, ...later.deliveries])).toEqual([0, 1, 2, 3, 4, 8, 9]);
    expect(later.source.leftBehind).toEqual([expect.stringContaining("offsets 5 to 7 of partition 0 were deleted")]);
    await later.source.pause();
    await kafka.admin((admin) => admin.deleteTopics({ topics: [topic] }));
    await kafka.createTopic(topic);
    await publish(Array.from({ length: 12 }, (_, n) => keyed("new", { n })));
    await later.source.resume();
    const isNew = ({ message }) => message.properties.recordKey === "new";
    await waitFor(() => new Set(offsetsOf(later.deliveries.filter(isNew))).size === 12);
  });

  test("refuses only the records that the topic turns down, and sends the rest in order", async () => {
    const config = { "max.message.bytes": 2000, "cleanup.policy": "compact" };
    const { keys, consume } = await newTopic(kafka, { config });
    const destination = await openDestination(kafkaTransport, keys);
    const messages = many(100)
      .with(30, keyed("big", "x".repeat(3000)))
      .with(60, keyed(undefined, {}));
    const outcomes = await Promise.allSettled(messages.map((message) => destination.publish(message, "")));
    expect(outcomes.flatMap(({ reason }, at) => (reason ? [[at, reason.retryable, reason.message]] : []))).toEqual([
      [30, false, expect.stringContaining("raise max.message.bytes")],
      [60, false, expect.stringContaining("needs a key")],
    ]);
    const { source, bodies } = await consume(ackAtOnce);
    await waitFor(() => source.isDrained());
    expect(bodies()).toEqual(messages.filter((_, at) => at !== 30 && at !== 60).map(({ body }) => String(body)));
  });

  test("refuses a publish to a missing topic until it is there", async () => {
    const destination = await openDestination(kafkaTransport, { brokers: kafka.brokers, topic: "late" });
    const refusal = {
      name: "PublishRefused",
      retryable: true,
      message: expect.stringContaining("--create --topic late"),
    };
    await expect(destination.publish(keyed("k", {}), "")).rejects.toMatchObject(refusal);
    await kafka.createTopic("late");
    await destination.publish(keyed("k", {}), "");
  });

  test("send, adopt and doctor work on a topic, and move no offsets", async () => {
    const { topic, source, publish, consume } = await newTopic(kafka);
    const fleet = project({ ...enumRegistry(["A"]), "one.json": { newest: 1 } }, { source });
    await publish([...many(30), keyed("k0", null)]);
    await fleet.printed(["send", "one.json", "--type", "T@1", "--key", "sent"]);
    const dir = folderWith();
    const report = await printedBy(["adopt", `kafka://${kafka.brokers[0]}/${topic}`, "--limit", "10", "--json"], dir);
    expect(JSON.parse(report)).toMatchObject({ sampled: 9, failed: 0, types: [{ name: "T" }] });
    expect(readFileSync(join(dir, "schemas/T/v1.schema.json"), "utf8")).toContain('"newest"');
    expect(readFileSync(join(dir, "worker.yaml"), "utf8")).toContain(`topic: ${topic}.upcast`);
    expect(await printedBy(["doctor", "worker.json"], fleet.dir)).toContain(
      "will start at the earliest offset (lag: 32)",
    );
    fleet.reconfigure({ destinations: [{ transport: "kafka", brokers: kafka.brokers, topic }] });
    await expect(fleet.drain()).rejects.toThrow("is the source itself");
    const respelled = kafka.brokers.map((broker) => broker.replace("127.0.0.1", "localhost"));
    fleet.reconfigure({ destinations: [{ transport: "kafka", brokers: respelled, topic }] });
    await expect(fleet.drain()).rejects.toThrow("is the source itself");
    const { deliveries } = await consume();
    expect((await waitFor(() => deliveries[31])).message.properties.recordKey).toBe("sent");
  });
});
