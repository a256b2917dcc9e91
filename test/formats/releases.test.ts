import { join } from "node:path";
import { expect, test } from "vitest";
import { rolloutSettings } from "../../src/config/rollouts.ts";
import { loadWithFiles } from "../../src/core/loading/load.ts";
import { Planner } from "../../src/planning/planner.ts";
import { RolloutComparer } from "../../src/rollouts/comparer.ts";
import { buildRelease, makeRelease, noCode } from "../../src/rollouts/release.ts";
import { releaseChanges } from "../../src/rollouts/release-changes.ts";
import { started } from "../../src/rollouts/transitions.ts";
import { halfSaved, stepsOf } from "../../src/runtime/live-registry/half-saved.ts";
import { benchOf } from "../rollouts/support.ts";
import { project } from "../support/fleet.ts";
import { folderWith } from "../support/folders.ts";
import { MONEY, ORDER, shopFiles, writerFor } from "./shop.ts";

const DATA = { id: "a", qty: 2, status: "PAID", card: "c" };

async function loaded(more) {
  const dir = join(folderWith(shopFiles(more)), "schemas");
  const { files, registry } = await loadWithFiles(dir);
  return { registry, release: makeRelease(dir, files, registry), steps: stepsOf(registry, files) };
}

test("a release holds its shared files, and a change to one is a change of the versions that import it", async () => {
  const [before, after] = [await loaded(), await loaded({ "schemas/common/money.proto": MONEY.replace("= 1", "= 3") })];
  expect(before.release.format).toBe(3);
  const rebuilt = buildRelease("id", JSON.parse(JSON.stringify(after.release)), noCode({}));
  expect(writerFor(rebuilt)("protobuf", "3", { total: { cents: 1 } }).body.toString("hex")).toBe("22021801");
  expect(releaseChanges(before.release, after.release)).toMatchObject([
    { part: "file", subject: "common/money.proto" },
    {
      subject: "shop.Order@3",
      differences: [{ path: "(bytes)/total/cents", after: "the field number was 1, and is now 3" }],
    },
  ]);
});

test("a reload waits for the migration of a version that differs only in an import or a number", async () => {
  const { steps } = await loaded();
  const waitsFor = async (more) => halfSaved(steps, (await loaded(more)).steps).map(({ file }) => file);
  const v4 = (text, more) => waitsFor({ "schemas/shop.Order/v4.proto": text, ...more });
  expect(await v4(`${ORDER}\n// The same.`)).toEqual([]);
  expect(await v4(ORDER.replace("qty = 2", "qty = 9"))).toEqual(["shop.Order/v4.migration.json"]);
  const other = { "schemas/common/money2.proto": MONEY.replace("cents", "units") };
  expect(await v4(ORDER.replace("money.", "money2."), other)).toEqual(["shop.Order/v4.migration.json"]);
});

test("a shadow compares binary outputs as data, and notices other bytes for the same data", async () => {
  const bench = await benchOf(
    project(shopFiles(), { destinations: [{ transport: "folder", path: "out", format: "protobuf" }] }),
  );
  const { active } = bench.registry;
  const differenceOf = async (more) => {
    const next = new Planner((await loaded(more)).registry, bench, { release: "next" });
    const { rollout } = started(
      { active: "old" },
      "id",
      "next",
      rolloutSettings({}, { shadowPercent: 0, stages: [100] }),
      { by: "test" },
    );
    const trial = new RolloutComparer(rollout, active, next);
    trial.plan(writerFor(active.registry)("avro", "2", DATA));
    return trial.tally.report().types[0].examples[0].differences[0];
  };
  const doubling = [{ op: "compute", path: "/qty", expr: "value * 2" }];
  expect(await differenceOf({ "schemas/shop.Order/v3.migration.json": doubling })).toEqual({
    path: "/qty",
    before: "2",
    after: "4",
  });
  expect((await differenceOf({ "schemas/shop.Order/v3.proto": ORDER.replace("qty = 2", "qty = 9") })).after).toContain(
    "the same data in other bytes",
  );
});
