import { randomUUID } from "node:crypto";
import { expect, inject, onTestFinished, test } from "vitest";
import { openStore } from "../../src/io/stores/open.ts";
import { storeOptionsShape } from "../../src/io/stores/options.ts";
import { amqpTransport } from "../../src/io/transports/amqp/transport.ts";
import { bullmqTransport } from "../../src/io/transports/bullmq/transport.ts";
import { quietLog } from "../store/samples.ts";
import { freePorts, startOwnRabbitMq, startProxy, startSentinelSet } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import { numbered, openDestination, openSource } from "./conformance.ts";

const rabbitmq = inject("rabbitmq");
const redis = inject("redis");

async function started(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

async function openRedisStore(options) {
  const store = await openStore(storeOptionsShape.parse(options), { baseDir: ".", name: randomUUID(), log: quietLog });
  onTestFinished(() => store.close());
  return store;
}

const writesAgain = (store) =>
  waitFor(() =>
    store.state.set("after", "1").then(
      () => true,
      () => false,
    ),
  );

/** Resolves with a function that sends a message and waits until the source has it. */
async function openLoop(transport, options, sourceOptions = {}) {
  const destination = await openDestination(transport, options);
  const { bodies } = await openSource(transport, { ...options, ...sourceOptions }, ({ ack }) => ack());
  return async (index) => {
    await destination.publish(numbered(index), "T");
    await waitFor(() => bodies().includes(`{"n":${index}}`));
  };
}

test.each([
  ["RabbitMQ", amqpTransport, rabbitmq, (url) => ({ url: `${url}?heartbeat=1` }), {}],
  ["BullMQ", bullmqTransport, redis, (url) => ({ url, silenceMs: 1000 }), { lockMs: 1000 }],
])("%s replaces half-open connections", async (_name, transport, broker, connection, sourceOptions) => {
  const proxy = await started(startProxy(broker.url));
  const roundTrip = await openLoop(transport, { ...connection(proxy.url), queue: randomUUID() }, sourceOptions);
  await roundTrip(1);
  proxy.freeze();
  await roundTrip(2);
});

test("the Redis store replaces a half-open connection", async () => {
  const proxy = await started(startProxy(redis.url));
  const store = await openRedisStore({ url: proxy.url, silenceMs: 500 });
  await store.state.set("before", "kept");
  proxy.freeze();
  await expect(store.state.get("before")).rejects.toThrow();
  await writesAgain(store);
  expect(await store.state.get("before")).toBe("kept");
});

test("the Redis store works over TLS, and refuses a certificate it does not trust", async () => {
  await expect(openRedisStore({ url: redis.tlsUrl })).rejects.toMatchObject({
    name: "SetupError",
    message: expect.stringContaining("certificate"),
  });
  await writesAgain(await openRedisStore({ url: redis.tlsUrl, tls: { ca: redis.ca } }));
});

test("BullMQ and the store both refuse a database that Redis does not have", async () => {
  const url = `${redis.url}/99`;
  await expect(openRedisStore({ url })).rejects.toThrow("DB index");
  await expect(openDestination(bullmqTransport, { url, queue: "q" })).rejects.toThrow("DB index");
});

test("BullMQ and the store follow a Sentinel's failover, over TLS and with passwords", async () => {
  const { killMaster, connection } = await started(startSentinelSet());
  await expect(openRedisStore({ ...connection, url: "rediss://oders" })).rejects.toThrow('master named "oders"');
  const sentinels = connection.sentinels.map((url) => url.replace("s3cret", "wrong"));
  await expect(openRedisStore({ ...connection, sentinels })).rejects.toThrow(/WRONGPASS|NOAUTH/);

  const store = await openRedisStore(connection);
  await store.state.set("before", "kept");
  const roundTrip = await openLoop(bullmqTransport, { ...connection, queue: "q" });
  await roundTrip(1);
  await killMaster();
  await roundTrip(2);
  await writesAgain(store);
  expect([store.address, await store.state.get("before")]).toEqual(["rediss://orders/0", "kept"]);
});

test("RabbitMQ fails over to the next address that answers", async () => {
  const first = await started(startOwnRabbitMq());
  const dead = `amqp://127.0.0.1:${(await freePorts(1))[0]}`;
  const roundTrip = await openLoop(amqpTransport, { url: [dead, first.url, rabbitmq.url], queue: randomUUID() });
  await roundTrip(1);
  await first.kill();
  await roundTrip(2);
});
