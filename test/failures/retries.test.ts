import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { failureSettingsShape } from "../../src/config/failures.ts";
import { retryDelayMs } from "../../src/core/registry/retry-policy.ts";
import { createFailureRecorder } from "../../src/failures/recorder.ts";
import { FailureRunner } from "../../src/failures/runner.ts";
import { openForTest } from "../store/conformance.ts";
import { countIn, newFailure, quietLog, setback } from "../store/samples.ts";
import { folderWith } from "../support/folders.ts";

const PASSING = { code: "PUBLISH_FAILED", retryable: true };
const retryPolicyFor = () => ({ attempts: 3, initialDelayMs: 0 });
const open = () => openForTest({ path: join(folderWith(), "state.db") });
const eventually = (read) => expect.poll(read, { timeout: 20_000 });

function run(store, reprocessor, { canPublish = () => true, ...settings } = {}) {
  const runner = new FailureRunner({
    store,
    sources: ["source"],
    reprocessor,
    log: quietLog,
    retryPolicyFor,
    settings: failureSettingsShape.parse(settings),
    canPublish,
  });
  runner.startRetries();
  onTestFinished(() => runner.stop());
  return runner;
}

test("backs off to a cap, with jitter, until the attempts are spent", () => {
  const policy = { attempts: 5, maxDelayMs: 5000 };
  expect([1, 2, 3, 4, 5].map((made) => retryDelayMs(policy, made, 0))).toEqual([1000, 2000, 4000, 5000, undefined]);
  expect(retryDelayMs(policy, 4, 1)).toBe(4000);
  expect(retryDelayMs({ attempts: 9999, initialDelayMs: 0 }, 5000)).toBe(0);
});

test("records in groups, and once only when an answer is lost", async () => {
  const store = await open();
  const write = store.failures.write.bind(store.failures);
  const spy = vi.spyOn(store.failures, "write").mockImplementationOnce(async (writes) => {
    await write(writes);
    throw new Error("connection lost");
  });
  const recorder = createFailureRecorder({ store, log: quietLog, retryPolicyFor });
  await Promise.all(
    [{}, PASSING, { code: "UNKNOWN_VERSION" }].map((fault) => recorder.record(setback(fault), "source")),
  );
  expect(spy).toHaveBeenCalledTimes(2);
  expect(await Promise.all(["failed", "retrying", "parked"].map((state) => countIn(store, state)))).toEqual([1, 1, 1]);
  expect(recorder.trouble).toBeUndefined();
});

test("a record waits while the store is down, and rejects on close", async () => {
  const store = await open();
  await store.close();
  const recorder = createFailureRecorder({ store, log: quietLog, retryPolicyFor });
  const rejected = vi.fn();
  const recording = recorder.record(setback(), "source").catch(rejected);
  await eventually(() => recorder.trouble).toMatch("closed");
  expect(rejected).not.toHaveBeenCalled();
  await Promise.all([recorder.close(), recording]);
  expect(rejected).toHaveBeenCalledOnce();
});

test("retries with the progress made so far, then gives up", async () => {
  const store = await open();
  await store.failures.write([newFailure(PASSING), newFailure()]);
  const attempt = vi.fn(async () => [{ ...setback(PASSING), progress: { confirmed: ["first"], handled: true } }]);
  run(store, { attempt });
  await eventually(() => countIn(store, "failed")).toBe(2);
  expect(attempt.mock.calls.map(([, progress]) => progress.confirmed)).toEqual([[], ["first"]]);
});

test("spends no attempt while it cannot publish", async () => {
  const store = await open();
  await store.failures.write([newFailure(PASSING)]);
  const [attempt, canPublish] = [vi.fn(async () => []), vi.fn(() => false)];
  const runner = run(store, { attempt }, { canPublish });
  await eventually(() => canPublish.mock.calls.length).toBeGreaterThan(2);
  expect([attempt.mock.calls.length, await runner.isIdle()]).toEqual([0, false]);
  canPublish.mockReturnValue(true);
  await eventually(() => runner.isIdle()).toBe(true);
  expect(await countIn(store, "resolved")).toBe(1);
});

test("two workers try each failure once", async () => {
  const store = await open();
  await store.failures.write(Array.from({ length: 250 }, (_, index) => newFailure(PASSING, `${index}`)));
  const attempt = vi.fn(async () => []);
  run(store, { attempt });
  run(store, { attempt });
  await eventually(() => countIn(store, "resolved")).toBe(250);
  expect(attempt).toHaveBeenCalledTimes(250);
});

test("releases parked failures once the registry knows them, and only those", async () => {
  const store = await open();
  const unknown = (type) => newFailure({ code: "UNKNOWN_TYPE", type }, type);
  await store.failures.write(Array.from({ length: 150 }, (_, index) => unknown(index < 120 ? "new" : "never")));
  let known;
  const dryRun = vi.fn(({ body }) => (String(body) === known ? [] : [{ code: "UNKNOWN_TYPE" }]));
  const runner = run(store, { attempt: async () => [], dryRun });
  await eventually(() => runner.isIdle()).toBe(true);
  expect(dryRun).toHaveBeenCalledTimes(150);
  known = "new";
  runner.registryChanged();
  await eventually(() => runner.isIdle()).toBe(true);
  expect([await countIn(store, "resolved"), await countIn(store, "parked")]).toEqual([120, 30]);
});

test("keeps the failing item of a batch alone, and purges the resolved batch", async () => {
  const store = await open();
  const batch = newFailure(PASSING, "[1,2]");
  await store.failures.write([batch]);
  const runner = run(store, { attempt: async () => [{ ...setback({}, "2"), isItem: true }] }, { retentionDays: 0 });
  await eventually(() => countIn(store, "failed")).toBe(1);
  runner.registryChanged();
  await eventually(() => store.failures.get([batch.failure.id])).toEqual([]);
  const [id] = await store.failures.ids([{ group: (await store.failures.groups())[0].id, state: "failed" }], {
    limit: 9,
  });
  expect(String((await store.failures.messages([{ id }]))[0].body)).toBe("2");
});
