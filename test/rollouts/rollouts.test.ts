import { expect, test } from "vitest";
import { enumRegistry, numbered, project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const NAMES = ["A", "B"];
const releaseOf = ({ headers }) => headers["x-upcaster-release"];
const withV3 = (steps) => ({
  ...enumRegistry(NAMES, "next"),
  "next/T/v3.schema.json": { type: "object" },
  "next/T/v3.migration.json": steps,
});

/** One worker on the release in `schemas`, with the one in `next` pushed. */
async function fleet(next, config = {}, extensions = {}) {
  const shop = project({ ...enumRegistry(NAMES), ...next }, { releases: "managed", ...config });
  const old = (await shop.ask("release", "push", "schemas")).id;
  const candidate = (await shop.ask("release", "push", "next")).id;
  const running = await shop.start(extensions);
  const status = () => running.api("rollout");
  let sent = 0;
  return {
    ...shop,
    ...running,
    old,
    candidate,
    status,
    reached: (state) => waitFor(async () => (await status()).state === state && status(), state),
    async begin(options) {
      await running.api("startRollout", { release: candidate, stageMessages: 1e6, ...options });
      await waitFor(async () => !(await status()).waitingFor.join().includes("worker"));
    },
    /** Resolves with the outputs of these messages. */
    async send(count, dataOf = () => ({ s: 1 })) {
      shop.drop(numbered(count, dataOf, sent));
      sent += count;
      await waitFor(() => shop.outputs().length === sent);
      return shop.outputs().slice(-count);
    },
  };
}

test("a release is named by its content, and one that fails its check is not pushed", async () => {
  const spaced = Object.entries(enumRegistry(NAMES, "copy")).map(([file, json]) => [
    file,
    `\ufeff${JSON.stringify(json, null, 4).replaceAll("\n", "\r\n")}`,
  ]);
  const bad = {
    ...enumRegistry(["A"], "bad"),
    "bad/T/v1.schema.json": { type: "object", properties: { s: { enum: [0, 1] } } },
  };
  const shop = project({ ...enumRegistry(NAMES), ...Object.fromEntries(spaced), ...bad }, { releases: "managed" });
  expect(await shop.json("rollout", "status")).toMatchObject({ state: "idle", active: null });
  const { id } = await shop.json("release", "push", "schemas");
  expect(await shop.json("release", "push", "copy")).toEqual({ id, active: true });
  expect(await shop.cli(["release", "push", "bad"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Nothing was pushed"),
  });
  expect(await shop.json("release", "list")).toMatchObject({ active: id, releases: [{ id }] });
});

test("the shadow publishes nothing, calls no handler twice and reports the fields that differ", async () => {
  const handled = [];
  const { begin, send, status, old } = await fleet(
    withV3([{ op: "rename", path: "/s", to: "status" }]),
    {},
    { handlers: { T: (object) => handled.push(object) } },
  );
  await begin();
  expect(new Set((await send(20)).map(releaseOf))).toEqual(new Set([old]));
  expect(handled).toEqual(Array(20).fill({ s: "B" }));
  await waitFor(async () => (await status()).report.stages[0].upgraded === 20);
  expect((await status()).report.types).toMatchObject([
    {
      type: "T",
      version: "1",
      fields: { "/s": 20, "/status": 20 },
      examples: [{ differences: [{ path: "/s", before: '"B"' }, { after: '"B"' }] }, {}],
    },
  ]);
});

test("a canary is sticky by key, and a rollback tells what the candidate published", async () => {
  const { begin, send, api, status, old, candidate } = await fleet(withV3([]), { rollout: { key: { path: "/key" } } });
  await begin({ shadowPercent: 0, stages: [50, 100] });
  const outputs = await send(400, (at) => ({ s: 1, key: at % 200 }));
  const taken = outputs.filter((each) => releaseOf(each) === candidate);
  expect(outputs.slice(0, 200).map(releaseOf)).toEqual(outputs.slice(200).map(releaseOf));
  expect(Math.abs(taken.length - 200)).toBeLessThan(90);
  expect(new Set(taken.map(({ headers }) => headers["x-schema-version"]))).toEqual(new Set(["3"]));
  await expect(api("startRollout", { release: candidate })).rejects.toThrow(/409.*being rolled out/);
  await expect(api("steerRollout", { action: "promote", rollout: "older" })).rejects.toThrow(/409.*newer rollout/);

  expect(await api("steerRollout", { action: "rollback", reason: "doubts" })).toMatchObject({
    state: "rolled-back",
    active: old,
  });
  await waitFor(async () => (await status()).report.types[0]?.published?.count === taken.length);
  expect(await api("audit")).toMatchObject([
    { action: "rolled-back", by: "operator", reason: "doubts" },
    { action: "started" },
    { action: "pushed" },
    { action: "pushed" },
  ]);
});

test("changed output at an unchanged version is held back until a person approves it", async () => {
  const { begin, send, reached, cli, api, candidate } = await fleet(enumRegistry(["A", "BEE"], "next"));
  await begin({ shadowPercent: 0, stages: [100] });
  expect(await send(1)).toMatchObject([{ body: '{"s":"B"}' }]);
  expect((await reached("paused")).rollout.events.at(-1)).toMatchObject({
    by: "gate",
    reason: expect.stringContaining("T@1"),
  });
  expect(await cli(["rollout", "status", "--watch"])).toMatchObject({
    code: 3,
    stdout: expect.stringContaining('/s: "B" → "BEE"'),
  });
  await cli(["rollout", "resume"]);
  await waitFor(async () => (await send(1))[0].body === '{"s":"BEE"}');
  expect(await api("steerRollout", { action: "promote" })).toMatchObject({ state: "completed", active: candidate });
});

test("a message that the candidate fails is delivered by the active release, and rolls it back", async () => {
  const { begin, send, reached, old, cli } = await fleet(enumRegistry(["A"], "next"));
  await begin({ shadowPercent: 0, stages: [100] });
  expect((await send(3)).map(releaseOf)).toEqual([old, old, old]);
  expect((await reached("rolled-back")).rollout.events.at(-1).reason).toMatch(/messages? newly fails?, such as a T@1/);
  expect(await cli(["rollout", "status", "--watch"])).toMatchObject({ code: 1 });
});

test("a rollout waits for a worker that lacks the release's code, until the code is there", async () => {
  const model = "export function shout(data: { s: string }) { data.s += '!'; }";
  const shop = await fleet({
    ...withV3([{ op: "call", name: "shout" }]),
    "next/T/model.ts": model,
    "schemas/T/model.ts": "export function other() {}",
  });
  await shop.api("startRollout", { release: shop.candidate, stageMessages: 0 });
  await waitFor(async () => (await shop.status()).waitingFor.join().includes("needs the function shout in T/model.ts"));
  await expect(shop.api("steerRollout", { action: "promote" })).rejects.toThrow(/409.*shout/);
  expect(await shop.status()).toMatchObject({ state: "shadow" });
  shop.write({ "schemas/T/model.ts": model });
  await shop.reached("completed");
  expect(await shop.send(1)).toMatchObject([{ body: '{"s":"B!"}' }]);
});

test("a release that could not serve a pinned version is refused", async () => {
  const destinations = [{ transport: "folder", path: "out", versions: { T: "2" } }];
  const { cli, candidate, status } = await fleet(withV3([{ op: "remove", path: "/s" }]), { destinations });
  expect(await cli(["rollout", "start", candidate])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("version 2 cannot be reached from 3"),
  });
  expect(await status()).toMatchObject({ state: "idle" });
});

test("parked messages go through under the release that knows them, and a retired version is parked", async () => {
  const { drop, until, begin, api, outputs, candidate, old } = await fleet({
    ...withV3([]),
    "next/T/type.json": { retired: [1] },
  });
  drop([record("T@3", {})]);
  await until("parked", 1);
  await begin();
  await api("steerRollout", { action: "promote" });
  await until("resolved", 1);
  drop([record("T@1", { s: 0 })]);
  await until("parked", 1);
  expect((await api("failures")).failures[0].fault.message).toMatch(/retired/);
  await api("steerRollout", { action: "rollback" });
  await until("resolved", 2);
  expect(outputs().map(releaseOf)).toEqual([candidate, old]);
});
