import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { createFailureRecorder } from "../../src/failures/recorder.ts";
import { startOwnRedis } from "../support/servers.ts";
import { openForTest, storeConformance } from "./conformance.ts";
import { foundIn, storeAndErase } from "./erasure.ts";
import { countIn, newFailure, quietLog, setback } from "./samples.ts";

let server;
const options = () => ({ url: server.url });

async function command(...words) {
  const redis = new Redis(options().url);
  return redis.call(...words).finally(() => redis.disconnect());
}

beforeAll(async () => {
  server = await startOwnRedis(["--save", ""]);
});
afterAll(() => server.stop());

storeConformance(options);

test("leaves nothing of an erased failure in the append-only file or the snapshot", async () => {
  await command("FLUSHALL");
  await command("CONFIG", "SET", "rdbcompression", "no");
  const dir = Object.values(await command("CONFIG", "GET", "dir")).at(-1);
  const store = await openForTest(options());
  expect(await store.failures.scrub()).toEqual([]);
  expect(readdirSync(dir)).not.toContain("dump.rdb");
  await storeAndErase(store, dir, () => command("SAVE"));
  expect(readFileSync(join(dir, "dump.rdb")).includes("secret-BODY")).toBe(true);
  expect([await store.failures.scrub(), foundIn(dir), foundIn(dir, ["kept-BODY"])]).toEqual([[], [], ["kept-BODY"]]);
});

test("says what a restricted user cannot scrub or measure", async () => {
  const rights = "on >s3cret ~upcaster:{own}:* +@read +@write +@scripting +@connection -@dangerous";
  await command("ACL", "SETUSER", "restricted", ...rights.split(" "));
  const { failures, usage, fleets } = await openForTest(
    { url: server.url.replace("//", "//restricted:s3cret@") },
    "own",
  );
  expect([await usage(), await fleets()]).toEqual([undefined, ["own"]]);
  expect(await failures.scrub()).toEqual([expect.stringMatching(/may be left.*BGREWRITEAOF/)]);
  await command("ACL", "SETUSER", "restricted", "+info");
  expect(await failures.scrub()).toEqual([
    expect.stringMatching(/append-only file.*NOPERM.*run BGREWRITEAOF/),
    expect.stringMatching(/snapshot.*NOPERM.*run BGSAVE/),
  ]);
});

test("shows that it is full, and can then still be opened and erased from", async () => {
  const write = newFailure();
  await (await openForTest(options(), "full")).failures.write([write]);
  await command("CONFIG", "SET", "maxmemory", "1");
  onTestFinished(() => command("CONFIG", "SET", "maxmemory", "0"));
  const { failures, usage } = await openForTest(options(), "full");
  expect(await usage()).toMatchObject({ freeBytes: 0 });
  await expect(failures.write([newFailure({ path: "/new" })])).rejects.toThrow("OOM");
  await expect(failures.write([newFailure()])).rejects.toThrow("OOM");
  expect([await failures.erase([write.failure]), await failures.groups()]).toEqual([[true], []]);
});

test("refuses a newer format", async () => {
  await command("SET", "upcaster:{later}:format", "99");
  await expect(openForTest(options(), "later")).rejects.toThrow(/store format 99.*upgrade Upcaster/);
});

test("keeps failures through a crash, and records those that waited", async () => {
  const store = await openForTest(options());
  const recorder = createFailureRecorder({ store, log: quietLog, retryPolicyFor: () => ({}) });
  await recorder.record(setback(), "source");
  await server.kill();
  const waiting = recorder.record(setback(), "source");
  await expect.poll(() => recorder.trouble, { timeout: 20_000 }).toBeDefined();
  await server.revive();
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
