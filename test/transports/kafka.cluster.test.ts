import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { kafkaTransport } from "../../src/io/transports/kafka/transport.ts";
import { startKafka } from "../support/kafka.ts";
import { waitFor } from "../support/wait.ts";
import { openDestination, openSource } from "./conformance.ts";
import { ackAtOnce, keyed, newTopic } from "./kafka-topics.ts";

describe("on one broker with TLS and SASL", () => {
  const password = "s3=cr:et";
  const dir = mkdtempSync(join(tmpdir(), "upcaster-"));
  const [ca, key, store] = ["cert.pem", "key.pem", "store.pem"].map((name) => join(dir, name));
  let kafka;
  beforeAll(async () => {
    const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"];
    const request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", "-keyout", key, "-out", ca];
    execFileSync("openssl", [...request, ...subject], { stdio: "ignore" });
    writeFileSync(store, readFileSync(key, "utf8") + readFileSync(ca, "utf8"));
    const [modules, listener] = ["org.apache.kafka.common.security", "listener.name.sasl_ssl"];
    const settings = {
      "ssl.keystore.type": "PEM",
      "ssl.keystore.location": store,
      "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
      [`${listener}.plain.sasl.jaas.config`]: `${modules}.plain.PlainLoginModule required user_app="${password}";`,
      [`${listener}.scram-sha-256.sasl.jaas.config`]: `${modules}.scram.ScramLoginModule required;`,
      [`${listener}.scram-sha-512.sasl.jaas.config`]: `${modules}.scram.ScramLoginModule required;`,
      "connections.max.reauth.ms": 3000,
      "log.cleaner.backoff.ms": 200,
    };
    const users = [256, 512].map((bits) => `SCRAM-SHA-${bits}=[name=app,password="${password}"]`);
    kafka = await startKafka({ secure: true, settings, users });
  });
  afterAll(() => kafka?.stop().then(() => rmSync(dir, { recursive: true })));
  const secured = (topic, login = {}) => ({
    brokers: kafka.secureBrokers,
    topic,
    tls: { ca },
    sasl: { mechanism: "scram-sha-512", username: "app", password, ...login },
  });

  test.each(["plain", "scram-sha-256", "scram-sha-512"])(
    "logs in with %s, and again when that expires",
    async (mechanism) => {
      const { topic } = await newTopic(kafka);
      const destination = await openDestination(kafkaTransport, secured(topic, { mechanism }));
      const { bodies } = await openSource(
        kafkaTransport,
        { ...secured(topic, { mechanism }), group: topic },
        ackAtOnce,
      );
      await destination.publish(keyed("k", 1), "");
      await delay(3500);
      await destination.publish(keyed("k", 2), "");
      await waitFor(() => bodies().length === 2);
      expect(bodies()).toEqual(["1", "2"]);
    },
  );

  test("refuses at start what waiting cannot fix", async () => {
    const open = (changes) => openDestination(kafkaTransport, { ...secured("t"), ...changes });
    for (const mechanism of ["plain", "scram-sha-512"])
      await expect(open(secured("t", { mechanism, password: "wrong" }))).rejects.toThrow(
        "the username and the password",
      );
    await expect(open({ tls: true })).rejects.toThrow("self-signed certificate");
    await expect(open({ tls: { ca, servername: "other" } })).rejects.toThrow("does not match");
    await expect(open({ tls: false })).rejects.toThrow("set tls");
    await expect(openSource(kafkaTransport, { ...secured("missing"), group: "g" })).rejects.toThrow("does not exist");
    const findings = await kafkaTransport.inspect({ ...secured("t"), sasl: undefined }, { baseDir: "." });
    expect(findings).toEqual([{ level: "problem", message: expect.stringContaining("set sasl") }]);
  });

  test("stays in its group through a pause of several sessions, and takes up new partitions", async () => {
    const { topic, keys, consume } = await newTopic(kafka);
    const { source, deliveries } = await consume(ackAtOnce, { sessionTimeoutMs: 3000 });
    const members = async () => (await kafka.admin((admin) => admin.describeGroups([topic]))).groups[0].members;
    const before = await members();
    await source.suspend(true);
    await delay(7000);
    expect(await members()).toEqual(before);
    await kafka.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 3 }] }));
    await waitFor(() => kafka.leaderOf(topic, 2).catch(() => false));
    const destination = await openDestination(kafkaTransport, keys);
    await Promise.all(Array.from({ length: 30 }, (_, n) => destination.publish(keyed(`k${n}`, n), "")));
    await source.suspend(false);
    await waitFor(() => source.isDrained());
    expect([deliveries.length, new Set(deliveries.map(({ message }) => message.properties.partition)).size]).toEqual([
      30, 3,
    ]);
  });

  test("reads across the gaps of a compacted topic", async () => {
    const config = { "cleanup.policy": "compact", "segment.ms": 1, "min.cleanable.dirty.ratio": 0 };
    const { publish, consume } = await newTopic(kafka, { config });
    for (const keys of ["abca", "bb", "c", "z"])
      await publish([...keys].map((each) => keyed(each, {}))).then(() => delay(20));
    let attempt = 0;
    const offsets = await waitFor(async () => {
      const { source, deliveries } = await consume(ackAtOnce, { group: `compacted-${attempt++}` });
      await waitFor(() => source.isDrained());
      await source.close();
      return deliveries.length <= 4 && deliveries.map(({ message }) => message.properties.offset);
    });
    expect(offsets).toEqual([3, 5, 6, 7]);
  });
});

test("writes each record once and in order while each of three nodes is killed in turn", async () => {
  const kafka = await startKafka({ nodes: 3 });
  onTestFinished(() => kafka.stop());
  const { publish, consume, topic } = await newTopic(kafka, { partitions: 3 });
  const { source, deliveries } = await consume(ackAtOnce);
  const pending = [];
  let sent = 0;
  await publish([]);
  const next = () => keyed(`k${sent % 10}`, sent++);
  const timer = setInterval(() => pending.push(publish(Array.from({ length: 10 }, next))), 20);
  onTestFinished(() => clearInterval(timer));
  const isInSync = async () => {
    const { topics } = await kafka.admin((admin) => admin.fetchTopicMetadata({ topics: [topic] }));
    return topics[0].partitions.every(({ isr }) => isr.length === 3);
  };
  for (const node of kafka.nodes) {
    await node.kill();
    const before = sent;
    await waitFor(() => new Set(deliveries.map(({ message }) => String(message.body))).size > before + 100);
    await node.revive();
    await waitFor(isInSync);
  }
  clearInterval(timer);
  await Promise.all(pending);
  await waitFor(() => source.isDrained());
  // The source may repeat an offset, but no record has two.
  const records = new Map(
    deliveries.map(({ message }) => [`${message.properties.partition} ${message.properties.offset}`, message]),
  );
  const numbers = [...records.values()].map(({ body }) => Number(body)).toSorted((a, b) => (a % 10) - (b % 10));
  expect(numbers).toEqual(Array.from({ length: sent }, (_, n) => n).toSorted((a, b) => (a % 10) - (b % 10)));
}, 600_000);
