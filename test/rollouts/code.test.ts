import { expect, test } from "vitest";
import { parseQuery } from "../../src/core/inspection/query.ts";
import { loadWithFiles } from "../../src/core/loading/load.ts";
import { inspectorOf, maskedId } from "../../src/planning/masking.ts";
import { codeDigests, codeHash } from "../../src/rollouts/code-hash.ts";
import { makeRelease } from "../../src/rollouts/release.ts";
import { project } from "../support/fleet.ts";
import { folderWith, record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { benchOf, OBJECT, push, releaseOf, under } from "./support.ts";

const BY = { by: "test" };

/** T's old version needs a function, M has a model, and U has no code. Both take their factor from a shared file. */
const registry = (factor, shared = "factor.ts") => ({
  "T/v1.schema.json": OBJECT,
  "T/v2.schema.json": OBJECT,
  "T/v2.migration.json": [{ op: "call", name: "scale", path: "/n" }],
  "T/model.ts": `import { factor } from "../lib/${shared}";\nexport const scale = (n: number) => n * factor;\n`,
  "M/v1.schema.json": OBJECT,
  "M/model.ts": `import { factor } from "../lib/${shared}";\nexport default ({ n }) => ({ n: n * factor });\n`,
  "U/v1.schema.json": OBJECT,
  [`lib/${shared}`]: shared.endsWith(".json") ? { factor } : `export const factor = ${factor};\n`,
});

async function pushed(config = {}, shared = "factor.ts") {
  const files = { schemas: registry(100, shared), before: registry(100, shared), next: registry(10, shared) };
  const shop = project(Object.assign({}, ...Object.entries(files).map(([folder, each]) => under(folder, each))), {
    releases: "managed",
    ...config,
  });
  const bench = await benchOf(shop);
  const [old, candidate] = [await push(shop, bench, "before"), await push(shop, bench, "next")];
  await bench.registry.refresh();
  const deploy = (factor) => shop.write({ [`schemas/lib/${shared}`]: registry(factor, shared)[`lib/${shared}`] });
  return { ...shop, bench, old, candidate, deploy };
}

function outputOf(planner) {
  const [plan] = planner.plan({ body: Buffer.from('{"n":5}'), properties: { type: "T@1" }, headers: {} });
  return plan.ok ? [String(plan.outputs[0].message.body), plan.release] : plan.fault.code;
}

test("the hash covers what a model imports from the folder, and nothing of the machine", () => {
  const files = {
    "T/model.ts": `import type { A } from "./types.ts";\nimport a from "../lib/a.js";\nimport "../../outside.ts";\nimport "zod";\n`,
    "T/types.ts": "",
    "lib/a.ts": `export * from './b';\nconst c = require("./c.json");\n`,
    "lib/b/index.ts": `await import("../a.ts");\n`,
    "lib/c.json": "{}",
    "lib/unused.ts": "",
  };
  const digestsOf = (more) => codeDigests(folderWith({ ...files, ...more }), "T/model.ts");
  expect([...digestsOf().keys()].sort()).toEqual(["T/model.ts", "lib/a.ts", "lib/b/index.ts", "lib/c.json"]);
  const hash = codeHash(digestsOf());
  expect(codeHash(digestsOf({ "lib/a.ts": `\ufeff${files["lib/a.ts"].replaceAll("\n", "\r\n")}` }))).toBe(hash);
  expect(codeHash(digestsOf({ "lib/c.json": "[]" }))).not.toBe(hash);
});

test("a worker with other code says so, parks what needs it, and names no release until the code is back", async () => {
  const { deploy, start, drop, outputs, old, candidate } = await pushed();
  deploy(10);
  const { api, until } = await start();
  drop([record("T@1", { n: 5 }), record("M@1", { n: 6 }), record("T@2", { n: 7 }), record("U@1", { n: 8 })]);
  await until("parked", 2);
  await waitFor(() => outputs().length === 2);
  expect(outputs().map((each) => [each.body, releaseOf(each)])).toEqual([
    ['{"n":7}', undefined],
    ['{"n":8}', undefined],
  ]);
  expect((await api("rollout")).problems.join()).toMatch(
    /needs the function scale in T\/model.ts as pushed.*earlierSchemas/,
  );

  await api("startRollout", { release: candidate, stageMessages: 0 });
  await waitFor(async () => (await api("rollout")).waitingFor.join().includes("the code of the active release"));
  await api("steerRollout", { action: "rollback" });
  deploy(100);
  await until("resolved", 2);
  expect(
    outputs()
      .slice(2)
      .map((each) => [each.body, releaseOf(each)])
      .sort(),
  ).toEqual([
    ['{"n":500}', old],
    ['{"n":600}', old],
  ]);
  await waitFor(async () => (await api("rollout")).problems.length === 0);
});

test.each(["factor.ts", "factor.json"])(
  "a running worker keeps the old code for a rollback, after a change of %s",
  async (shared) => {
    const { deploy, bench, old, candidate } = await pushed({}, shared);
    const { registry: planners, rollouts } = bench;
    deploy(10);
    await rollouts.start(candidate, {}, BY);
    await rollouts.steer("promote", BY);
    await planners.refresh();
    expect(outputOf(planners.active)).toEqual(['{"n":50}', candidate]);
    await rollouts.steer("rollback", BY);
    await planners.refresh();
    expect(outputOf(planners.active)).toEqual(['{"n":500}', old]);
  },
);

test("a worker that starts with both folders runs each release with its own code", async () => {
  const shop = await pushed({ earlierSchemas: ["before"] });
  shop.deploy(10);
  await shop.bench.rollouts.start(shop.candidate, {}, BY);
  const { active, trying, problems } = (await benchOf(shop)).registry;
  expect([outputOf(active), outputOf(trying.candidate), problems]).toEqual([
    ['{"n":500}', shop.old],
    ['{"n":50}', shop.candidate],
    [],
  ]);
});

test("a rollback stops the candidate even in a worker that never had the old code", async () => {
  const shop = await pushed();
  shop.deploy(10);
  await shop.bench.rollouts.start(shop.candidate, {}, BY);
  await shop.bench.rollouts.steer("promote", BY);
  const { registry: planners, rollouts } = await benchOf(shop);
  await rollouts.steer("rollback", BY);
  await planners.refresh();
  expect(outputOf(planners.active)).toBe("UNKNOWN_VERSION");
});

test("a module that Node will not import again does not pass for its edited file", async () => {
  const { deploy, bench, candidate } = await pushed({}, "factor.mjs");
  deploy(10);
  await bench.rollouts.start(candidate, {}, BY);
  await bench.registry.refresh();
  expect(outputOf(bench.registry.trying.candidate)).toBe("UNKNOWN_VERSION");
  expect(bench.registry.problems.join()).toMatch(/the code here differs.*restart the worker/);
});

test("a candidate's sensitive marks count in a process that lacks its code", async () => {
  const shop = await pushed();
  shop.write({ "next/U/type.json": { sensitive: ["/card"] } });
  await shop.bench.rollouts.start(await push(shop, shop.bench, "next"), {}, BY);
  const { registry: planners } = shop.bench;
  await planners.refresh();
  const [item] = planners.active.plan({
    body: Buffer.from('{"card":"4111-1111"}'),
    properties: { type: "U@1" },
    headers: {},
  });
  expect(maskedId(planners, item, "for 4111-1111")).not.toContain("4111");
});

test("the marks of a release that was rolled back go on counting, also under later releases", async () => {
  const shop = await pushed();
  shop.write({ "next/U/type.json": { sensitive: ["/card"] } });
  const { registry: planners, rollouts } = shop.bench;
  const message = { body: Buffer.from('{"card":"4111-1111"}'), properties: { type: "U@1" }, headers: {} };
  const shownBy = async (each) => {
    await each.refresh();
    const id = maskedId(each, each.active.plan(message)[0], "for 4111-1111");
    return [id.includes("4111"), inspectorOf(each).find(message, parseQuery("4111")) !== undefined];
  };
  await rollouts.start(await push(shop, shop.bench, "next"), {}, BY);
  await rollouts.steer("promote", BY);
  await rollouts.steer("rollback", BY);
  expect(await shownBy(planners)).toEqual([false, false]);
  await rollouts.start(shop.candidate, {}, BY);
  expect(await shownBy((await benchOf(shop)).registry)).toEqual([false, false]);
  await rollouts.steer("promote", BY);
  expect(await shownBy(planners)).toEqual([false, false]);
});

test("a release with no hash runs the worker's code under its own id", async () => {
  const shop = project(under("schemas", registry(100)), { releases: "managed" });
  const { rollouts, config } = await benchOf(shop);
  const { files, registry: loaded } = await loadWithFiles(config.schemas);
  const release = makeRelease(config.schemas, files, loaded);
  const needs = release.needs.map(({ hash: _hash, ...rest }) => rest);
  const id = await rollouts.store.addRelease({ ...release, needs }, { ...BY, types: 3 });
  await rollouts.store.update(() => ({ active: id }));
  shop.write(under("schemas", registry(10)));
  expect(outputOf((await benchOf(shop)).registry.active)).toEqual(['{"n":50}', id]);
});
