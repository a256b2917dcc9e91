import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer } from "node:tls";
import { Redis } from "ioredis";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { findProgram } from "../../scripts/test-tools.ts";
import { bullmqTransport } from "../../src/io/transports/bullmq/transport.ts";
import { diagnose } from "../../src/tooling/doctor/doctor.ts";
import { createWorker } from "../../src/worker/worker.ts";
import { quietLog } from "../store/samples.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { folderWith } from "../support/folders.ts";
import { publishWith, withBullQueue } from "../support/outside-clients.ts";
import { freePorts, startOwnRedis } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import { numbered, openDestination, openSource } from "./conformance.ts";

const server = await startOwnRedis(["--enable-debug-command", "yes", "--loading-process-events-interval-bytes", 1024]);
const admin = new Redis(server.url);
afterAll(() => server.stop(admin.disconnect()));

/** Creates a user with the manual's own command. */
function addUser(redis, name, ...more) {
  const [command] = new RegExp(`^ACL SETUSER ${name} .*`, "m").exec(readFileSync("docs/redis.md", "utf8"));
  return redis.call(...command.split(" ").toSpliced(3, 0, "reset"), ...more);
}

const asUser = (url, name = "upcaster") => url.replace("//", `//${name}:PASSWORD@`);

function shopAt(url, config = {}) {
  const [source, destination] = ["orders.raw", "orders.typed"].map((queue) => ({ transport: "bullmq", url, queue }));
  const shop = project(enumRegistry(["A"]), { source, destinations: [destination], store: { url }, ...config });
  const warnings = [];
  const log = { ...quietLog, warn: (fields, message) => warnings.push(`${message}: ${fields.reason}`) };
  const file = join(shop.dir, "worker.json");
  const create = () => {
    const worker = createWorker(file, { log });
    onTestFinished(() => worker.stop());
    return worker;
  };
  const warns = (text) => waitFor(() => warnings.join().includes(text), text);
  return { ...shop, file, log, create, warns };
}

describe("a user with the manual's rights", () => {
  test("runs the source, the destination, the store and doctor, and is refused nothing else than INFO", async () => {
    await addUser(admin, "upcaster");
    const printed = vi.spyOn(console, "warn");
    const url = `${server.url}/2`;
    const config = { ordering: { key: { path: "/k" } }, deduplicate: { windowMs: 60_000 }, releases: "managed" };
    const shop = shopAt(asUser(url), config);
    const source = { transport: "bullmq", url, queue: "orders.raw" };
    await publishWith(
      source,
      [0, 7].map((s) => ({ id: `m${s}`, type: "T@1", body: JSON.stringify({ s, k: s }) })),
    );
    await withBullQueue(source, async (queue) => {
      await queue.upsertJobScheduler("tick", { every: 20, limit: 2 }, { name: "T@1", data: { s: 0 } });
      await queue.add("T@1", { s: 0 }, { priority: 1, removeOnComplete: true });
    });
    const { until, job, worker } = await shop.start({ log: shop.log });
    const target = { url, queue: "orders.typed" };
    await waitFor(() => withBullQueue(target, async (queue) => (await queue.count()) === 4));
    await until("failed", 1);
    expect(await job({ action: "archive", filter: {} })).toMatchObject({ succeeded: 1 });
    await worker.stop();
    await shop.warns("does not show its settings");

    const checks = await diagnose(shop.file);
    expect(checks.filter(({ level }) => level === "problem")).toEqual([]);
    expect(checks).toContainEqual({ subject: "store", level: "warning", message: expect.stringContaining("+info") });
    const refused = (await admin.acl("LOG")).map((entry) => entry[entry.indexOf("object") + 1]);
    expect([...new Set(refused)]).toEqual(["info"]);
    expect(printed).not.toHaveBeenCalled();
  });

  test("has the store's durability checked once it may run INFO and CONFIG GET", async () => {
    await addUser(admin, "upcaster", "+info", "+config|get");
    await admin.config("SET", "maxmemory", "1gb", "maxmemory-policy", "allkeys-lru");
    onTestFinished(() => admin.config("SET", "maxmemory", "0", "maxmemory-policy", "noeviction"));
    await expect(shopAt(asUser(server.url)).create().start()).rejects.toThrow("evicts keys");
  });
});

test.each([
  ["a wrong password", ["resetpass", ">other"], /WRONGPASS/],
  ["no right to the store's keys", ["resetkeys", "~bull:*"], /NOPERM.*grant the user/],
  ["no right to the source's keys", ["resetkeys", "~upcaster:*", "~bull:orders.typed:*"], /NOPERM.*grant the user/],
  ["no right to write", ["-@write"], /refused a command.*grant the user/],
  ["no right to run scripts", ["-@scripting"], /NOPERM.*evalsha/],
])("%s stops the start, and doctor finds it", async (_name, change, reason) => {
  await addUser(admin, "upcaster", ...change);
  const shop = shopAt(asUser(server.url));
  await expect(shop.create().start()).rejects.toMatchObject({
    name: "SetupError",
    message: expect.stringMatching(reason),
  });
  expect(await diagnose(shop.file)).toContainEqual(
    expect.objectContaining({ level: "problem", message: expect.stringMatching(reason) }),
  );
});

/** Each resolves with the function that ends the refusal. */
async function allowClients(more) {
  await waitFor(async () => /connected_clients:1\b/.test(await admin.info("clients")));
  await admin.config("SET", "maxclients", 1 + more);
  const allowAll = () => admin.config("SET", "maxclients", 1000);
  onTestFinished(allowAll);
  return allowAll;
}

async function loadSlowly() {
  await admin.call("DEBUG", "POPULATE", 2000, "filler", 2048);
  await admin.config("SET", "key-load-delay", 20_000, "rdbcompression", "no");
  const loader = new Redis(server.url);
  const loaded = loader.call("DEBUG", "RELOAD").finally(() => loader.disconnect());
  await waitFor(async () => /\bloading:1/.test(await admin.info("persistence")));
  const finish = () => admin.config("SET", "key-load-delay", 0).then(() => loaded);
  onTestFinished(finish);
  return finish;
}

test.each([
  ["the store", "max number of clients", {}, () => allowClients(0)],
  ["the destination", "max number of clients", {}, () => allowClients(1)],
  ["the source's second connection", "max number of clients", {}, () => allowClients(3)],
  ["the store", "LOADING", {}, loadSlowly],
  ["the queues", "LOADING", { store: { path: "state.db" } }, loadSlowly],
])("a refusal of %s (%s) is waited out", async (_name, reason, config, refuse) => {
  await addUser(admin, "upcaster");
  const endRefusal = await refuse();
  const [stopped, shop] = [shopAt(asUser(server.url), config), shopAt(asUser(server.url), config)];
  const impatient = stopped.create();
  const cutShort = impatient.start();
  await stopped.warns(reason);
  await Promise.all([impatient.stop(), cutShort]);

  const worker = shop.create();
  const delivered = new Promise((resolve) => worker.on("delivered", resolve));
  const starting = worker.start();
  await shop.warns(reason);
  await endRefusal();
  await starting;
  const id = randomUUID();
  await publishWith({ transport: "bullmq", url: server.url, queue: "orders.raw" }, [
    { id, type: "T@1", body: '{"s":0}' },
  ]);
  expect(await delivered).toMatchObject({ messageId: id });
});

test("both ends say why Redis does not serve them, without the password, and recover", async () => {
  await addUser(admin, "upcaster");
  const options = { url: asUser(`${server.url}/3`), queue: "orders.raw" };
  const destination = await openDestination(bullmqTransport, options);
  const { source, deliveries } = await openSource(bullmqTransport, { ...options, silenceMs: 600 }, ({ ack }) => ack());
  const bothSay = async (text) => {
    await waitFor(() => [source, destination].every(({ trouble }) => trouble?.includes(text)), text);
    for (const end of [source, destination])
      expect([end.available, end.trouble.includes("PASSWORD")]).toEqual([false, false]);
  };
  await addUser(admin, "upcaster", "-@scripting");
  const published = destination.publish(numbered(1), "T");
  await bothSay("NOPERM");
  await addUser(admin, "upcaster", "off");
  await admin.client("KILL", "USER", "upcaster");
  await bothSay("WRONGPASS");
  await addUser(admin, "upcaster");
  await published;
  await waitFor(() => deliveries.length === 1 && source.available && destination.available);
});

describe("SNI", () => {
  /** Ends TLS in front of a port, as a hosted service does, and notes the names that it is asked for. */
  async function startFront(target) {
    const names = new Set();
    const front = createServer({ cert: readFileSync(server.ca), key: readFileSync(server.key) }, (client) => {
      names.add(client.servername);
      const behind = connect(target, "127.0.0.1");
      for (const [from, to] of [
        [client, behind],
        [behind, client],
      ])
        from
          .on("error", () => {})
          .on("close", () => to.destroy())
          .pipe(to);
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void front.close());
    await once(front, "listening");
    return { port: front.address().port, names };
  }

  async function useEverything(connection) {
    const source = { transport: "bullmq", queue: "orders.raw", ...connection };
    const shop = shopAt("", { source, destinations: [{ ...source, queue: "orders.typed" }], store: connection });
    await shop.create().drain();
    expect((await diagnose(shop.file)).filter(({ level }) => level === "problem")).toEqual([]);
  }

  const redisPort = Number(new URL(server.url).port);

  test.each([
    ["localhost", {}, "localhost"],
    ["127.0.0.1", {}, false],
    ["127.0.0.1", { servername: "localhost" }, "localhost"],
  ])("for the host %s with %j is %s", async (host, tls, sent) => {
    const { port, names } = await startFront(redisPort);
    await useEverything({ url: `rediss://${host}:${port}`, tls: { ca: server.ca, ...tls } });
    expect([...names]).toEqual([sent]);
  });

  test("names each Sentinel and the master, for users with the manual's rights", async () => {
    const [port] = await freePorts(1);
    const master = await startFront(redisPort);
    const settings = [
      "bind 127.0.0.1",
      `port ${port}`,
      "sentinel resolve-hostnames yes",
      "sentinel announce-hostnames yes",
    ];
    const dir = folderWith({
      "s.conf": [...settings, `sentinel monitor orders localhost ${master.port} 1`, ""].join("\n"),
    });
    const child = spawn(findProgram("redis-server"), ["s.conf", "--sentinel"], { cwd: dir, stdio: "ignore" });
    const sentinel = new Redis(port, "127.0.0.1", { maxRetriesPerRequest: null }).on("error", () => {});
    onTestFinished(async () => {
      sentinel.disconnect();
      if (child.kill("SIGKILL")) await once(child, "exit");
    });
    await Promise.all([addUser(sentinel, "watcher"), addUser(admin, "upcaster")]);
    const [named, numeric] = [await startFront(port), await startFront(port)];
    const sentinels = [`rediss://localhost:${named.port}`, `rediss://127.0.0.1:${numeric.port}`];
    await useEverything({
      url: asUser("rediss://orders"),
      sentinels: sentinels.map((url) => asUser(url, "watcher")),
      tls: { ca: server.ca },
    });
    expect([named, numeric, master].map(({ names }) => [...names])).toEqual([["localhost"], [false], ["localhost"]]);
    expect(await sentinel.acl("LOG")).toEqual([]);
  });
});
