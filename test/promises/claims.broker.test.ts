import { truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { RetryableError } from "../../src/index.ts";
import { SqliteState } from "../../src/io/stores/sqlite/state.ts";
import { jsonLines, startCli } from "../support/cli.ts";
import { project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { freePorts, startOwnRedis } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import { breakFolder, idsIn, message, REGISTRY, scripted, stored, warningLog } from "./support.ts";

const readiness = async ({ url }) => (await fetch(`${url}readyz`)).json();
const notReady = (running) =>
  waitFor(async () => {
    const answer = await readiness(running);
    return answer.status === "not ready" && answer;
  });

test("an export and an exit code cover what they say, in every state", async () => {
  const shop = project(REGISTRY, { ordering: { key: { header: "key" } } });
  const running = await shop.start();
  const keyed = ["failed", "waiting"].map((id, at) => message(id, { n: at || "x" }, { key: "a" }));
  const batch = record("T@1", 'n\n"', { messageId: "batch", contentType: "text/csv" });
  shop.drop([...keyed, message("archived", { n: "x" }), batch]);
  await Promise.all([running.until("failed", 3), running.until("waiting", 1)]);
  const { archived, waiting, batch: unread } = await stored(running);
  await running.job({ action: "archive", filter: { ids: [archived.id] } });
  await expect(running.api("startJob", { action: "replay", filter: { ids: ["typo"] } })).rejects.toThrow(/404.*typo/);
  await running.worker.stop();

  expect(await shop.cli(["failures", "edit", unread.id], { input: "n\n1\nx\n" })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("failures of their own"),
  });
  const [all, byId, replay] = await Promise.all([
    shop.cli(["failures", "export", "--all"]),
    shop.cli(["failures", "export", archived.id, unread.id]),
    shop.cli(["failures", "replay", waiting.id]),
  ]);
  const idsOf = ({ stdout }) => jsonLines(stdout).map(({ properties }) => properties.messageId);
  expect([idsOf(all), all.stderr]).toEqual([
    ["archived", "batch#2", "failed", "waiting"],
    expect.stringContaining("--state resolved"),
  ]);
  expect(idsOf(byId)).toEqual(["archived", "batch"]);
  expect(replay).toMatchObject({ code: 1, stdout: expect.stringContaining("0 of 1 went through") });
});

test("a message that is owed a handler goes only through a process that has it, or on a person's word", async () => {
  const shop = project(REGISTRY, { retry: { attempts: 1 } });
  const T = vi.fn().mockRejectedValue(new Error("down"));
  const first = await shop.start({ handlers: { T } });
  shop.drop([message("thrown"), record(undefined, {}, { messageId: "untagged" })]);
  await first.until("failed", 2);
  const { untagged } = await stored(first);
  await first.worker.stop();
  expect((await shop.json("failures", "edit", untagged.id, "--type", "T@1")).error.message).toContain(
    "lacks the handler",
  );

  const without = await shop.start();
  await without.until("failed", 2);
  for (const dryRun of [true, false])
    expect(await without.job({ action: "replay", dryRun })).toMatchObject({ succeeded: 0, failed: 2 });
  expect(idsIn(shop)).toEqual([]);
  expect(await without.job({ action: "replay", skipHandler: true, filter: { ids: [untagged.id] } })).toMatchObject({
    succeeded: 1,
  });
  await without.worker.stop();

  T.mockReset();
  await shop.start({ handlers: { T } });
  expect(await shop.json("failures", "replay", "--all", "--skip-handler")).toMatchObject({ succeeded: 1 });
  expect([idsIn(shop), T.mock.calls.length]).toEqual([["untagged", "thrown"], 1]);
});

test("a worker whose handler was removed says so, and one replay frees the whole line", async () => {
  const shop = project(REGISTRY, { ordering: { key: { header: "key" } }, retry: { initialDelayMs: 600_000 } });
  const first = await shop.start({ handlers: { T: () => Promise.reject(new RetryableError("busy")) } });
  shop.drop(["m1", "m2", "m3"].map((id) => message(id, {}, { key: "a" })));
  await first.until("waiting", 2);
  await first.worker.stop();
  const { warnings, log } = warningLog();
  const { job, until } = await shop.start({ log });
  await job({ action: "replay", filter: { state: "retrying" } });
  await until("failed", 1);
  expect(warnings).toMatchObject([{ text: expect.stringContaining("lacks the handler of T") }]);
  await job({ action: "replay", skipHandler: true });
  await until("resolved", 3);
  expect(idsIn(shop)).toEqual(["m1", "m2", "m3"]);
});

test("an ordering key that no message has is warned of", async () => {
  const shop = project(REGISTRY, { ordering: { key: { path: "/misspelt" } } });
  const { warnings, log } = warningLog();
  shop.drop(Array(150).fill(message("m", { key: "a" })));
  await (await shop.start({ log })).worker.drain();
  expect(warnings).toMatchObject([{ remedy: "Check ordering.key." }]);
});

test("a drain that has to leave a file behind fails, and names it", async () => {
  const shop = project({ ...REGISTRY, "in/T@1.json": "{}" });
  // Sparse, and more than Node reads at once.
  truncateSync(join(shop.dir, "in/T@1.json"), 2 ** 32);
  shop.drop([message("m")]);
  await expect(shop.drain()).rejects.toThrow(/not empty.*T@1\.json/);
  expect(idsIn(shop)).toEqual(["m"]);
});

test("a replay can be cancelled while its destination cannot be reached", async () => {
  const shop = project(REGISTRY);
  shop.drop([message("m", { n: "x" })]);
  await shop.drain();
  const [port] = await freePorts(1);
  shop.reconfigure({ destinations: [{ transport: "amqp", url: `amqp://127.0.0.1:${port}`, queue: "q" }] });
  const replay = startCli(["failures", "replay", "--all", "--json", "--config", "worker.json"], { cwd: shop.dir });
  await waitFor(() => replay.output.stderr.includes("looked at"));
  replay.child.kill("SIGINT");
  expect(await replay.exited).toMatchObject({ code: 1, stdout: expect.stringContaining('"state":"cancelled"') });
});

test("a worker is not ready while a destination gives no answer, and names it", async () => {
  const shop = project(REGISTRY, { destinations: [{ transport: "scripted", place: "mute" }], stallTimeoutMs: 100 });
  const answers = [];
  const { transports } = scripted(() => new Promise((resolve) => answers.push(resolve)));
  const { warnings, log } = warningLog();
  const running = await shop.start({ transports, log });
  shop.drop([message("m")]);
  expect(await notReady(running)).toMatchObject({
    reason: "a destination does not confirm",
    cause: expect.stringMatching(/^mute/),
  });
  expect(warnings).toMatchObject([{ text: "paused: a destination does not confirm" }]);
  expect(await (await fetch(`${running.url}metrics`)).text()).toMatch(/^upcaster_ready 0$/m);
  answers[0]();
  await waitFor(async () => (await readiness(running)).status === "ready");
});

test("a worker whose destination is down gives the system's own reason", async () => {
  const shop = project(REGISTRY, { shutdownTimeoutMs: 0 });
  const running = await shop.start();
  breakFolder(shop, "out");
  shop.drop([message("m")]);
  expect((await notReady(running)).cause).toMatch(/out: EEXIST/);
});

test("a worker is not ready while ordering waits for the store", async () => {
  const redis = await startOwnRedis();
  onTestFinished(() => redis.stop());
  const shop = project(REGISTRY, {
    store: { url: redis.url },
    ordering: { key: { path: "/key" } },
    shutdownTimeoutMs: 0,
  });
  const running = await shop.start();
  await redis.kill();
  shop.drop([message("m", { key: "a" })]);
  expect(await notReady(running)).toMatchObject({ reason: "the store is unavailable" });
  await waitFor(async () => (await readiness(running)).cause.includes("ECONNREFUSED"));
  await redis.revive();
  await waitFor(async () => idsIn(shop).length === 1 && (await readiness(running)).status === "ready");
});

test("a worker waits out a store that fails in the midst of its start", async () => {
  const shop = project(REGISTRY);
  const spies = ["readMap", "putInMap"].map((name) =>
    vi.spyOn(SqliteState.prototype, name).mockRejectedValueOnce(new Error("gone")),
  );
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });
  const { warnings, log } = warningLog();
  shop.drop([message("m")]);
  await (await shop.start({ log })).worker.drain();
  expect([idsIn(shop), warnings.map(({ reason }) => reason)]).toEqual([["m"], ["gone", "gone"]]);
});
