import { readFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { Queue } from "bullmq";
import { Cluster } from "ioredis";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { bullmqTransport } from "../../src/io/transports/bullmq/transport.ts";
import { openForTest } from "../store/conformance.ts";
import { countIn } from "../store/samples.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { startRedisCluster } from "../support/redis-cluster.ts";
import { waitFor } from "../support/wait.ts";
import { openDestination } from "./conformance.ts";

let servers;
beforeAll(async () => {
  servers = await startRedisCluster({ password: "s3cret", isSecure: true });
});
afterAll(() => servers.stop());

/**
 * Sends numbers through a worker while `disturb` runs, and expects them to be added in order. Each tenth fails.
 * `disturb` gets a key each of the source, the destination and the store, and a function that waits for more traffic.
 */
async function underTraffic(name, seeds, jobOptions, disturb) {
  const connection = { cluster: seeds, tls: { ca: servers.ca } };
  const [source, destination] = ["in", "out"].map((end) => ({ ...connection, queue: `{${name}-${end}}` }));
  const { worker } = await project(enumRegistry(["a"]), {
    name,
    source: { transport: "bullmq", ...source, lockMs: 15_000 },
    destinations: [{ transport: "bullmq", ...destination, jobOptions }],
    store: connection,
  }).start();
  const inlet = await openDestination(bullmqTransport, {
    ...source,
    jobOptions: { ...jobOptions, removeOnComplete: false },
  });
  let sent = 0;
  let isSending = true;
  const send = (n) => {
    const body = Buffer.from(JSON.stringify({ n, s: n % 10 === 0 ? 9 : 0 }));
    return inlet.publish({ body, properties: { type: "T@1", messageId: `m${n}` }, headers: {} }, "T@1");
  };
  const sending = (async () => {
    for (; isSending; await delay(20)) await Promise.all(Array.from({ length: 10 }, () => send(sent++)));
  })();
  const flow = (from = sent) => waitFor(() => sent > from + 200);
  const client = new Cluster(servers.urls, {
    redisOptions: { password: "s3cret", tls: { ca: readFileSync(servers.ca) } },
  }).on("error", () => {});
  onTestFinished(() => client.disconnect());
  const [raw, typed] = [source, destination].map(({ queue }) => new Queue(queue, { connection: client }));

  await flow();
  await disturb([source.queue, destination.queue, `{${name}}`], flow);
  isSending = false;
  await sending;
  await waitFor(async () => (await raw.getJobCountByTypes("waiting", "active")) === 0);
  await worker.stop();
  const numbersIn = async (queue) => (await queue.getJobs()).sort((a, b) => a.id - b.id).map(({ data }) => data.n);
  const all = Array.from({ length: sent }, (_, n) => n);
  const expected = all.filter((n) => n % 10 > 0);
  expect([...new Set(await numbersIn(raw))]).toEqual(all);
  const arrived = (await numbersIn(typed)).sort((a, b) => a - b);
  const stored = await countIn(await openForTest(connection, name), "failed");
  return { arrived, expected, stored, failing: sent - expected.length };
}

test.each([
  ["plain", {}],
  ["prioritized", { priority: 1 }],
])("%s jobs are added in order, and come out once, while slots are moved", async (name, options) => {
  const { arrived, expected, stored, failing } = await underTraffic(name, servers.urls, options, async (keys, flow) => {
    for (const key of keys) {
      await servers.moveSlot(key, { keysAtOnce: 50, between: () => delay(20) });
      await flow();
    }
  });
  expect([arrived, stored]).toEqual([expected, failing]);
});

test("nothing is lost when each master is killed, the only seed among them", async () => {
  const seed = await servers.masterOf("{killed-in}");
  const { arrived, expected, stored, failing } = await underTraffic("killed", [seed.url], {}, async (keys, flow) => {
    for (const key of keys) {
      const master = await servers.masterOf(key);
      // Traffic goes on, but the replica catches up, so that asynchronous replication loses nothing.
      await master.call("CLIENT", "PAUSE", 60_000, "WRITE");
      await waitFor(async () => {
        const info = await master.call("INFO", "replication");
        return /,offset=(\d+)/.exec(info)[1] === /master_repl_offset:(\d+)/.exec(info)[1];
      });
      await master.kill();
      await servers.masterOf(key);
      await flow();
      await master.revive();
      await servers.whenHealthy();
    }
  });
  expect([...new Set(arrived)]).toEqual(expected);
  expect(stored).toBeGreaterThanOrEqual(failing);
});

test("a certificate that is not trusted is refused", async () => {
  await expect(openForTest({ cluster: servers.urls })).rejects.toMatchObject({
    name: "SetupError",
    message: expect.stringContaining("certificate"),
  });
});
