import { randomUUID } from "node:crypto";
import { symlinkSync } from "node:fs";
import { expect, inject, test } from "vitest";
import { enumRegistry, project } from "../support/fleet.ts";

const [amqp, redis] = [inject("rabbitmq").url, inject("redis").url];
const byName = (url) => url.replace("127.0.0.1", "localhost");

function between(transport, from, to) {
  const queue = randomUUID();
  const [source, destination] = [from, to].map((url) => ({ transport, url, queue }));
  return project(enumRegistry(["A"]), { source, destinations: [destination] });
}

test.each([
  ["amqp", amqp],
  ["bullmq", redis],
])("%s refuses a destination that is the source by another name of its host", async (transport, url) => {
  await expect(between(transport, url, byName(url)).drain()).rejects.toThrow(
    `is the source itself (${transport === "amqp" ? "amqp" : "redis"}://`,
  );
});

test("a queue of the same name in another database is no loop", async () => {
  await expect(between("bullmq", redis, new URL("/3", redis).href).drain()).resolves.toBeUndefined();
});

test("a link to the source folder is refused as a destination", async () => {
  const fleet = project(enumRegistry(["A"]));
  symlinkSync("in", `${fleet.dir}/out`);
  await expect(fleet.drain()).rejects.toThrow("is the source itself");
});
