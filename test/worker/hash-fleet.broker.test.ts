import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { loadConfig } from "../../src/config/config.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { startProxy } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import { declare, fill, numberOf } from "../transports/amqp-support.ts";
import { hashFleet } from "./hash-fleet.ts";

const { url } = inject("rabbitmq");
const store = { url: inject("redis").url };

test("a fleet spreads its queues, takes over those of a killed worker, and keeps each key's order", async () => {
  const fleet = hashFleet({ url, queueType: "quorum", store });
  const doomed = await fleet.spawn();
  const { worker } = await fleet.start();
  // Any worker runs retries, but only a queue's consumer reports a first failure.
  const live = [];
  worker.on("failed", ({ message }) => live.push(message.source));
  await waitFor(async () => {
    await fleet.send(40);
    await fleet.expectAllInOrder();
    return new Set(live).size === 2;
  }, "the second worker to have two queues");

  fleet.write({ [`hang-${doomed.child.pid}`]: "" });
  await fleet.send(300);
  await waitFor(() => doomed.output.stdout.includes("hanging"));
  expect(new Set(live).size).toBe(2);
  doomed.child.kill("SIGKILL");
  await fleet.expectAllInOrder();
  expect(new Set(live).size).toBe(4);

  // This one stands by at every queue.
  await fleet.drain();
});

test("a failure of a message that has been taken back does not block its key", async () => {
  const proxy = await startProxy(url);
  onTestFinished(proxy.stop);
  const queue = randomUUID();
  await declare(url, queue);
  await fill(url, queue, [0, 1]);
  const fleet = project(enumRegistry(["A"]), {
    source: { transport: "amqp", url: proxy.url, queue },
    ordering: { key: { property: "type" } },
  });
  const calls = [];
  const T = () => new Promise((resolve, reject) => calls.push(reject) > 1 && resolve());
  const { api } = await fleet.start({ handlers: { T } });
  await waitFor(() => calls.length === 1);
  proxy.cut();
  await waitFor(async () => (await api("overview")).workers[0].inFlight > 2);
  calls[0](new Error("another worker has done this"));
  await waitFor(() => fleet.outputs().length === 2);
  expect(fleet.outputs().map(({ body }) => numberOf(body))).toEqual([0, 1]);
  expect(await api("groups")).toEqual([]);
});

test("workers that list a cluster's nodes in different orders are refused, since they would keep separate lines", async () => {
  const nodes = [url, url.replace("127.0.0.1", "localhost")];
  const source = { transport: "amqp", url: nodes, queue: randomUUID() };
  const fleet = project(enumRegistry(["A"]), { source, ordering: { key: { path: "/key" } } });
  const { worker } = await fleet.start();
  fleet.reconfigure({ source: { ...source, url: nodes.toReversed() } });
  await expect(fleet.start()).rejects.toThrow(`knows a source of this config as ${url}/${source.queue}`);
  await worker.stop();
  await fleet.start();
});

test("ordering allows several processes only if every queue has a single active consumer", async () => {
  const fleet = hashFleet({ url, queueType: "classic", store });
  const load = () => loadConfig(join(fleet.dir, "worker.json"));
  fleet.reconfigure({ processes: 2 });
  expect((await load()).processes).toBe(2);
  fleet.reconfigure({ sources: [...fleet.sources, { transport: "amqp", url, queue: "plain" }] });
  await expect(load()).rejects.toThrow("ordering by key needs a single consumer");
});
