import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { writeHeartbeat } from "../../src/fleet/heartbeats.ts";
import { checkPausable, pausedMsSince } from "../../src/fleet/pause.ts";
import { openStore } from "../../src/io/stores/open.ts";
import { RolloutControl } from "../../src/rollouts/control.ts";
import { quietLog } from "../store/samples.ts";
import { enumRegistry, numbered, project } from "../support/fleet.ts";
import { waitFor } from "../support/wait.ts";

const good = (count, from = 0) => numbered(count, () => ({ s: 0 }), from);
const standings = ({ workers }) => workers.map(({ standing }) => standing);

async function fleetWith(config = {}, files = {}) {
  const fleet = project({ ...enumRegistry(["A"]), ...files }, { name: "shop", ...config });
  const store = await openStore({ path: "var/shop.db" }, { baseDir: fleet.dir, name: "shop", log: quietLog });
  onTestFinished(() => store.close());
  return { ...fleet, store };
}

test("a pause waits for what is in flight, survives a restart, and ends with a resume", async () => {
  const fleet = await fleetWith();
  let finish: (() => void) | undefined;
  const first = await fleet.start({ handlers: { T: () => new Promise((resolve) => (finish = resolve)) } });
  fleet.drop(good(1));
  await waitFor(() => finish);
  await first.api("pause", { reason: "bad deploy" });
  await waitFor(async () => standings(await first.api("pauseStatus"))[0] === "finishing");
  expect(await fleet.printed(["pause", "--wait", "0"])).toMatch(/already paused .*bad deploy.*NOT stopped: 1 of 1/);
  finish();
  expect(await fleet.ask("pause")).toMatchObject({ ok: true, changed: false, workers: [{ standing: "stopped" }] });
  expect(fleet.outputs()).toHaveLength(1);
  await first.worker.stop();

  fleet.drop(good(3, 1));
  await expect(fleet.drain()).rejects.toThrow(/not drained, since .* paused the fleet at .*bad deploy/);
  const { api, url } = await fleet.start();
  await waitFor(async () => standings(await api("pauseStatus"))[0] === "stopped");
  expect(fleet.outputs()).toHaveLength(1);
  expect(readdirSync(join(fleet.dir, "in")).filter((name) => name.endsWith(".ndjson"))).toHaveLength(1);
  expect(await (await fetch(`${url}readyz`)).json()).toEqual({ status: "ready", paused: true });
  expect(await (await fetch(`${url}metrics`)).text()).toContain("upcaster_fleet_paused 1");

  expect(await fleet.ask("resume")).toMatchObject({ ok: true, paused: false, workers: [{ standing: "running" }] });
  await waitFor(() => fleet.outputs().length === 4);
});

test("automatic retries wait, while an operator's replay and edit go out", async () => {
  const fleet = await fleetWith({ retry: { attempts: 1000, initialDelayMs: 20, maxDelayMs: 20 } });
  let [calls, isDown] = [0, true];
  const handler = () => {
    calls++;
    if (isDown) throw Object.assign(new Error("down"), { retryable: true });
  };
  const { api, until, job } = await fleet.start({ handlers: { T: handler } });
  fleet.drop(good(3));
  await until("retrying", 3);
  expect(await fleet.ask("pause")).toMatchObject({ ok: true, changed: true });
  [calls, isDown] = [0, false];
  const [one, two] = (await api("failures")).failures;
  expect(await job({ action: "replay", filter: { ids: [one.id] } })).toMatchObject({ succeeded: 1 });
  await api("edit", { id: two.id, body: '{"s":0,"edited":true}' });
  await until("resolved", 2);
  expect(calls).toBe(2);
  await api("resume");
  await until("resolved", 3);
});

test("a worker that cannot be paused fails the command, and a silent one is named", async () => {
  const fleet = await fleetWith();
  const old = { host: "h", pid: 1, startedAt: 1, state: "consuming", inFlight: 0, queues: [], problems: [] };
  await writeHeartbeat(fleet.store.state, { ...old, id: "cut-off", seenAt: Date.now() - 60_000 });
  await writeHeartbeat(fleet.store.state, { ...old, id: "older", seenAt: Date.now() + 60_000 });
  const { code, stdout } = await fleet.cli(["pause"]);
  expect(code).toBe(1);
  expect(stdout).toMatch(/NOT stopped: 1 of 1[\s\S]*cut-off +is silent[\s\S]*older +still consumes/);
  expect(() => checkPausable({ wrapped: true })).toThrow("Stop that program");
});

test("a rollout's stage does not end during a pause, whose time does not count", async () => {
  const fleet = await fleetWith({ releases: "managed" }, enumRegistry(["A", "B"], "next"));
  await fleet.printed(["release", "push", "schemas"]);
  const { id } = await fleet.ask("release", "push", "next");
  const { api } = await fleet.start();
  await fleet.ask("pause");
  await api("startRollout", { release: id, stageMessages: 0, stageSeconds: 0 });
  await waitFor(async () => (await api("overview")).workers[0].candidate);
  await new RolloutControl({ state: fleet.store.state }).applyGates();
  expect(await api("rollout")).toMatchObject({ rollout: { stage: 0 }, waitingFor: ["the fleet to be resumed"] });
  await api("resume");
  await waitFor(async () => (await api("rollout")).rollout.stage > 0);
  const spans = [
    [0, 50],
    [90, 120],
    [200, 260],
  ];
  expect(pausedMsSince({ spans }, 100)).toBe(80);
});
