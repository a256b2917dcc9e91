import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createFailureRecorder } from "../../src/failures/recorder.ts";
import { openForTest, storeConformance } from "./conformance.ts";
import { countIn, quietLog, setback } from "./samples.ts";

let dir;
let port;
let server;
const options = () => ({ url: `redis://127.0.0.1:${port}` });

async function startServer() {
  server = spawn("redis-server", [
    "--bind",
    "127.0.0.1",
    "--port",
    port,
    "--dir",
    dir,
    "--appendonly",
    "yes",
    "--save",
    "",
  ]);
  await new Promise((resolve, reject) => {
    server.on("error", reject).on("exit", () => reject(new Error("redis-server ended")));
    server.stdout.on("data", (text) => String(text).includes("Ready to accept") && resolve());
  });
}

async function killServer() {
  server.kill("SIGKILL");
  await once(server, "exit");
}

async function command(...words) {
  const redis = new Redis(options().url);
  await redis.call(...words).finally(() => redis.disconnect());
}

beforeAll(async () => {
  dir = mkdtempSync(join(tmpdir(), "upcaster-"));
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  port = String(probe.address().port);
  await once(probe.close(), "close");
  await startServer();
});

afterAll(async () => {
  await killServer();
  rmSync(dir, { recursive: true });
});

storeConformance(options);

test("refuses a newer format", async () => {
  await command("SET", "upcaster:{later}:format", "99");
  await expect(openForTest(options(), "later")).rejects.toThrow(/store format 99.*upgrade Upcaster/);
});

test("keeps failures through a crash, and records those that waited", async () => {
  const store = await openForTest(options());
  const recorder = createFailureRecorder({ store, log: quietLog, retryPolicyFor: () => ({}) });
  await recorder.record(setback(), "source");
  await killServer();
  const waiting = recorder.record(setback(), "source");
  await expect.poll(() => recorder.available, { timeout: 20_000 }).toBe(false);
  await startServer();
  await waiting;
  expect(await countIn(store, "failed")).toBe(2);
});

test("names the settings that lose data, unless the risk is accepted", async () => {
  const store = await openForTest(options());
  expect(await store.durabilityProblems()).toEqual([]);
  await command("CONFIG", "SET", "appendonly", "no");
  await command("CONFIG", "SET", "maxmemory", "1gb");
  await command("CONFIG", "SET", "maxmemory-policy", "allkeys-lru");
  expect(await store.durabilityProblems()).toEqual([
    expect.stringMatching(/noeviction/),
    expect.stringMatching(/appendonly/),
  ]);
  expect(await (await openForTest({ ...options(), acceptDataLoss: true })).durabilityProblems()).toEqual([]);
});
