import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { Redis } from "ioredis";
import { expect, inject, onTestFinished, test } from "vitest";
import { diagnose } from "../../../src/tooling/doctor/doctor.ts";
import { EXAMPLE_SCHEMAS, runCli } from "../../support/cli.ts";
import { folderWith } from "../../support/folders.ts";
import { publishWith } from "../../support/outside-clients.ts";
import { freePorts, startOwnRedis } from "../../support/servers.ts";

const { url: amqpUrl } = inject("rabbitmq");
const { url: redisUrl } = inject("redis");

function configWith(keys, files = {}) {
  const source = { transport: "folder", path: "in" };
  const config = { schemas: EXAMPLE_SCHEMAS, source, destinations: [{ ...source, path: "out" }], ops: false, ...keys };
  return join(folderWith({ "worker.json": config, ...files }), "worker.json");
}

const lines = (checks) => checks.map(({ level, subject, message }) => `${level} ${subject}: ${message}`).join("\n");

test("reports the topology, and neither consumes nor creates anything", async () => {
  const redis = await startOwnRedis();
  onTestFinished(redis.stop);
  const source = { transport: "amqp", url: amqpUrl, queue: randomUUID() };
  await publishWith(source, [{ id: "1", body: "{}" }]);
  const destinations = [
    { ...source, url: [`amqp://127.0.0.1:${(await freePorts(1))[0]}`, amqpUrl], queue: randomUUID() },
    { transport: "amqp", url: amqpUrl, exchange: randomUUID() },
    { transport: "bullmq", url: redis.url, queue: "q" },
    { transport: "folder", path: "out" },
  ];
  const file = configWith({ source, destinations, store: { url: redis.url } });
  const { code, stdout } = await runCli(["doctor", "--config", file, "--json"]);
  const { ok, checks } = JSON.parse(stdout);
  expect([code, ok]).toEqual([0, true]);
  for (const line of [
    /ok registry: .*fits/,
    /ok store: .*is durable/,
    /ok source: .*waiting: 1, consumers: 0/,
    /warning destinations\[0\]: cannot connect/,
    /warning destinations\[0\]: the queue .* does not exist/,
    /warning destinations\[1\]: the exchange .* does not exist/,
    /warning destinations\[2\]: .*no queue "q"/,
  ])
    expect(lines(checks)).toMatch(line);
  expect(await diagnose(file)).toEqual(checks);
  const client = new Redis(redis.url);
  expect(await client.dbsize().finally(() => client.disconnect())).toBe(0);
  expect(readdirSync(join(file, ".."))).toEqual(["worker.json"]);
});

test("names the setting of a Redis that loses data", async () => {
  const { url, stop } = await startOwnRedis(["--appendonly", "no", "--save", ""]);
  onTestFinished(stop);
  const source = { transport: "bullmq", url, queue: "q" };
  const report = lines(await diagnose(configWith({ source, store: { url } })));
  expect(report).toMatch(/problem store: .*appendonly/);
  expect(report).toMatch(/warning source: jobs can be lost.*appendonly/);
  expect(lines(await diagnose(configWith({ store: { url, acceptDataLoss: true } })))).toMatch(
    /warning store: .*accepted/,
  );
});

test("gives up on servers that say nothing, and shows no password", async () => {
  const mute = createServer((socket) => socket.on("error", () => {})).listen(0, "127.0.0.1");
  onTestFinished(() => void mute.close());
  await once(mute, "listening");
  const at = `user:s3cret@127.0.0.1:${mute.address().port}`;
  const file = configWith({
    source: { transport: "amqp", url: `amqp://${at}`, queue: "q" },
    destinations: [
      { transport: "bullmq", url: `redis://${at}`, queue: "q" },
      { transport: "amqp", url: amqpUrl.replace("//", "//guest:s3cret@"), queue: "q" },
      { transport: "amqp", url: `${amqpUrl}/nowhere`, queue: "q" },
    ],
    store: { url: redisUrl.replace("//", "//nobody:s3cret@") },
  });
  const { code, stdout, stderr } = await runCli(["doctor", file]);
  expect(code).toBe(1);
  expect(stdout.match(/^problem.*/gm)).toEqual(
    [/store.*WRONGPASS/, /source.*TIMEDOUT/, /no answer/, /ACCESS/, /virtual host/].map((text) =>
      expect.stringMatching(text),
    ),
  );
  expect(stdout + stderr).not.toContain("s3cret");
});

test("accepts a store that a worker made, and refuses other files", async () => {
  const file = configWith({});
  await runCli(["run", file, "--drain"]);
  expect((await diagnose(file)).map(({ level }) => level)).toEqual(["ok", "ok", "ok", "ok", "ok"]);
  const report = lines(await diagnose(configWith({ store: { path: "notes" } }, { notes: "x".repeat(200), out: "" })));
  expect(report).toMatch(/problem store: .*not a database/);
  expect(report).toMatch(/problem destinations\[0\]: .*is a file/);
});

test.each([
  [{ sorce: 1 }, /problem +config .*sorce/],
  [{ destinations: [{ transport: "folder", path: "in" }] }, /problem +config .*source itself/],
  [{ destinations: [{ transport: "folder", path: "out", versions: { OrderPlaced: "9" } }] }, /problem +registry .*9/],
])("exits with 2 for %j", async (keys, line) => {
  expect(await runCli(["doctor", configWith(keys)])).toMatchObject({ code: 2, stdout: expect.stringMatching(line) });
});
