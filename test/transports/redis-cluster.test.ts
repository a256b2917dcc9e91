import { randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Queue, Worker } from "bullmq";
import { Cluster } from "ioredis";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { checkShape, describeProblem } from "../../src/base/problems.ts";
import { createProducer, createWrapper } from "../../src/index.ts";
import { script } from "../../src/io/redis/script.ts";
import { storeOptionsShape } from "../../src/io/stores/options.ts";
import { RedisLink } from "../../src/io/transports/bullmq/link.ts";
import { bullmqTransport } from "../../src/io/transports/bullmq/transport.ts";
import { orderFiles } from "../original/support.ts";
import { openForTest, storeConformance } from "../store/conformance.ts";
import { quietLog } from "../store/samples.ts";
import { project } from "../support/fleet.ts";
import { printedBy } from "../support/in-process.ts";
import { startRedisCluster } from "../support/redis-cluster.ts";
import { startOwnRedis } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import { numbered, openDestination, openSource, testConformance } from "./conformance.ts";

let servers;
/** The user that the manual describes, with one seed. */
const connection = () => ({ cluster: [servers.urls[0].replace(":s3cret@", "upcaster:PASSWORD@")] });
/** Each is on a master of its own. */
const [LOW, HIGH] = ["{b}", "{a}"];

beforeAll(async () => {
  servers = await startRedisCluster({ masters: 2, replicas: 0, password: "s3cret" });
  const rights = /^ACL SETUSER upcaster .*cluster\|slots.*$/m.exec(readFileSync("docs/redis.md", "utf8"))[0].split(" ");
  for (const node of servers.nodes) await node.call(...rights, "~{[ab]}:*", "+info");
});
afterAll(() => servers.stop());

function closed(thing) {
  onTestFinished(() => thing.close());
  return thing;
}

/** A project between two queues, and BullMQ's own classes on ioredis's own Cluster. */
function setUp({ source = {}, destination = {}, ...keys } = {}) {
  const [raw, typed] = [source, destination].map((own) => ({
    transport: "bullmq",
    ...connection(),
    prefix: HIGH,
    queue: randomUUID(),
    ...own,
  }));
  const shop = project(orderFiles(), { source: raw, destinations: [typed], store: connection(), ...keys });
  const client = new Cluster([servers.urls[0]], { redisOptions: { password: "s3cret" } });
  onTestFinished(() => client.disconnect());
  const consume = ({ queue, prefix }, process) => closed(new Worker(queue, process, { connection: client, prefix }));
  const queue = closed(new Queue(raw.queue, { connection: client, prefix: raw.prefix }));
  const ended = (id) => waitFor(() => queue.getJob(id).then((job) => job.finishedOn && job));
  return { ...shop, raw, typed, queue, consume, ended };
}

describe("BullMQ", () => {
  const place = () => ({ ...connection(), prefix: HIGH, queue: randomUUID() });
  testConformance(bullmqTransport, place, { keepsOrder: false });
});

describe("the store", () => storeConformance(connection));

test("fleets spread over the masters, and each sees the others and its own master's settings", async () => {
  const [low, high] = [await openForTest(connection(), "b"), await openForTest(connection(), "a")];
  expect(await low.fleets()).toEqual(expect.arrayContaining(["a", "b"]));
  const master = await servers.masterOf(HIGH);
  await master.call("CONFIG", "SET", "maxmemory", "1gb", "maxmemory-policy", "allkeys-lru");
  onTestFinished(() => master.call("CONFIG", "SET", "maxmemory", "0", "maxmemory-policy", "noeviction"));
  expect([await low.durabilityProblems(), await high.durabilityProblems()]).toEqual([
    [],
    [expect.stringContaining("evicts keys")],
  ]);
  expect([(await low.usage()).freeBytes, (await high.usage()).freeBytes]).toEqual([undefined, expect.any(Number)]);

  const { failures } = await openForTest({ cluster: servers.urls }, "a");
  expect(await failures.scrub()).toEqual([expect.stringContaining("the nodes that had it")]);
  const isRewritten = async (node) => /aof_rewrites:[1-9]/.test(await node.call("INFO", "persistence"));
  expect(await Promise.all(servers.nodes.map(isRewritten))).toEqual([false, true]);
});

test("BullMQ's own job waits for BullMQ's own worker, through the store", async () => {
  const { queue, typed, consume, ended, start, write, ask } = setUp({ source: { completion: "downstream" } });
  consume(typed, async ({ name, data }) => [name, data]);
  const { worker } = await start();
  const [good, bad] = await queue.addBulk([1, 2].map((status) => ({ name: "shop.Order@1", data: { status } })));
  expect((await ended(good.id)).returnvalue).toEqual(["shop.Order@2", { status: "paid" }]);
  expect((await ended(bad.id)).failedReason).toMatch("MIGRATION_FAILED");
  await worker.stop();
  write({
    "schemas/shop.Order/v2.migration.json": [{ op: "enumToString", path: "/status", values: { 2: "new" } }],
  });
  expect(await ask("failures", "replay", "--all")).toMatchObject({ succeeded: 1 });
  await start();
  await waitFor(() => bad.isCompleted());
  expect((await ended(bad.id)).returnvalue).toEqual(["shop.Order@2", { status: "new" }]);
});

test("a job does not wait for one in another slot, though one master has both", async () => {
  const { queue, ended, drain } = setUp({
    source: { completion: "downstream", prefix: "{c}", cluster: servers.urls },
    destination: { prefix: LOW, cluster: servers.urls },
  });
  expect(await servers.masterOf("{c}")).toBe(await servers.masterOf(LOW));
  const { id } = await queue.add("shop.Order@1", { status: 1 });
  await drain();
  expect((await ended(id)).failedReason).toMatch("both queues need the same hash tag");
});

test("the producer, send, doctor, adopt and the wrapper find the queue", async () => {
  const { dir, raw, consume, printed } = setUp({ wrapped: true, destinations: [] });
  const producer = closed(createProducer({ schemas: join(dir, "schemas"), destination: raw }));
  await producer.send("shop.Order", { status: "new" });
  writeFileSync(join(dir, "one.json"), '{"status":"paid"}');
  await printed(["send", "one.json", "--type", "shop.Order@2"]);
  expect(await printedBy(["doctor", "worker.json"], dir)).toMatch("waiting: 2");
  await printed(["adopt"]);
  const adopted = readFileSync(join(dir, "adopted.yaml"), "utf8");
  expect([adopted.match(/cluster:/g).length, adopted.includes(":PASSWORD@")]).toEqual([2, false]);

  const wrapper = closed(await createWrapper(join(dir, "worker.json"), { log: quietLog }));
  const seen = [];
  consume(
    raw,
    wrapper.processor(async ({ data }) => seen.push(data.status)),
  );
  await waitFor(() => seen.length === 2);
  expect(seen).toEqual(["new", "paid"]);
});

test("no script starts on a slot that is being moved, and what was turned away follows in order", async () => {
  const options = { cluster: servers.urls, prefix: "{moved}", queue: "q" };
  const destination = await openDestination(bullmqTransport, options);
  const link = new RedisLink(bullmqTransport.destinationOptions.parse(options), { baseDir: ".", log: quietLog });
  await closed(link).connect();
  await link.redis.set("{moved}:a", 0);
  // Redis lets these start, since the key that they declare has yet to move.
  const lua = "redis.call('INCR', KEYS[1]) redis.call('RPUSH', '{moved}:list', ARGV[1])";
  link.redis.defineCommand("defined", { lua, numberOfKeys: 1 });
  let sent;
  await servers.moveSlot("{moved}", {
    async onStart() {
      sent = Promise.all([
        link.redis.defined("{moved}:a", 1),
        link.redis.rpush("{moved}:list", 2),
        // It comes last of these in any case, since its text is sent only once the master has asked for it.
        script(lua)(link.redis, "{moved}:a", [3]),
        destination.publish(numbered(1), "T"),
      ]);
      await waitFor(() => [link, destination].every(({ trouble }) => trouble?.includes("the slot is being moved")));
      sent = Promise.all([sent, link.redis.rpush("{moved}:list", 4)]);
    },
  });
  await sent;
  expect([await link.redis.get("{moved}:a"), await destination.depth()]).toEqual(["2", 1]);
  expect(await link.redis.lrange("{moved}:list", 0, -1)).toEqual(["1", "2", "3", "4"]);
});

test("a job that a failover lost does not get the data of the next with its id", async () => {
  const options = { ...connection(), prefix: HIGH, queue: randomUUID() };
  const destination = await openDestination(bullmqTransport, options);
  const send = (type) =>
    destination.publish({ body: Buffer.from(`"${type.repeat(5000)}"`), properties: { type }, headers: {} }, type);
  await Promise.all([send("a"), send("b")]);
  // There is room for one job's data, so the second's is read again later.
  const { deliveries } = await openSource(bullmqTransport, options, () => {}, { maxBytes: 1 });
  const master = await servers.masterOf(HIGH);
  const key = (name) => `${HIGH}:${options.queue}:${name}`;
  await waitFor(async () => deliveries.length === 1 && (await master.call("EXISTS", key("2:lock"))));
  await master.call("DEL", key("2"), key("2:lock"));
  await master.call("LREM", key("active"), 0, 2);
  await master.call("DECR", key("id"));
  await send("c");
  deliveries[0].ack();
  await waitFor(() => deliveries.length === 2);
  const { properties, body } = deliveries[1].message;
  expect([properties.type, body.toString()[1]]).toEqual(["c", "c"]);
});

test("the wrong kind of server, a wrong password and missing rights are refused", async () => {
  const plain = await startOwnRedis();
  onTestFinished(() => plain.stop());
  for (const [options, reason] of [
    [{ url: servers.urls[0] }, "list its URL under cluster"],
    [{ cluster: [plain.url] }, "no node of a cluster; name it in url"],
    [{ cluster: [servers.urls[0].replace("s3cret", "wrong")] }, "WRONGPASS"],
    [{ ...connection(), prefix: "{other}" }, "NOPERM"],
  ]) {
    const refusal = { name: "SetupError", message: expect.stringContaining(reason) };
    await expect(openForTest(options)).rejects.toMatchObject(refusal);
    await expect(openDestination(bullmqTransport, { ...options, queue: "{q}" })).rejects.toMatchObject(refusal);
  }
});

test.each([
  [{ cluster: ["redis://a"], prefix: "bull" }, "prefix: on a cluster, the prefix or the queue needs a hash tag"],
  [{ cluster: ["redis://a"], prefix: "{}", queue: "{q}" }, "prefix: on a cluster"],
  [{ cluster: ["redis://a/1"] }, "cluster[0]: a cluster has only database 0"],
  [{ cluster: ["redis://a", "rediss://b"] }, "cluster: must all have the same scheme"],
  [{ cluster: ["redis://a"], url: "redis://a" }, "cluster: takes the place of url"],
  [{ cluster: ["redis://a"], sentinels: ["redis://b"] }, "sentinels: a cluster fails over without"],
  [{ queue: 1 }, "url: is required"],
])("%j is refused", (keys, problem) => {
  for (const shape of [bullmqTransport.sourceOptions, bullmqTransport.destinationOptions])
    expect(problemsOf(shape, { queue: "q", prefix: "{bull}", ...keys })).toContain(problem);
});

test("a store's prefix may not undo its fleet's hash tag", () => {
  expect(problemsOf(storeOptionsShape, { cluster: ["redis://a"], prefix: "a{}" })).toMatch("prefix: its empty braces");
});

function problemsOf(shape, value) {
  const problems = [];
  checkShape(shape, value, { file: "" }, problems);
  return problems.map(describeProblem).join("\n");
}

test("an address is the same for any order of the seeds, and a source knows itself by any of them", () => {
  const sourceOf = (cluster, queue = "{q}") =>
    bullmqTransport.createSource(bullmqTransport.sourceOptions.parse({ cluster, queue }), { baseDir: "." });
  const source = sourceOf(["redis://:pw@B:7000", "redis://:pw@a"]);
  expect([source.address, sourceOf(["redis://a:6379/0", "redis://b:7000"]).address]).toEqual(
    Array(2).fill("redis://a:6379,b:7000/bull:{q}"),
  );
  const others = [sourceOf(["redis://c", "redis://a"]), sourceOf(["redis://c"]), sourceOf(["redis://a"], "{r}")];
  expect(others.map(({ address }) => source.isSameAs(address))).toEqual([true, false, false]);
});
