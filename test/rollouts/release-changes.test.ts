import { expect, test } from "vitest";
import { releaseChanges } from "../../src/rollouts/release-changes.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { benchOf, OBJECT, push } from "./support.ts";

const release = (files, needs = []) => ({ format: 2, files, needs });

test("each difference between two releases is named once", () => {
  const before = release(
    {
      "a/type.json": '{"name":"shop.A"}',
      "a/v1.schema.json": "{}",
      "a/v2.schema.json": '{"maximum":9007199254740992}',
      "Gone/v1.schema.json": "{}",
      "P/v1.0.proto": "old",
      "registry.json": "{}",
    },
    [{ folder: "a", hash: "1" }],
  );
  const after = release(
    {
      "a/type.json": '{"name":"shop.A","sensitive":["/pin"]}',
      "a/v2.schema.yaml": "maximum: 9007199254740993",
      "a/v10.schema.json": "{}",
      "a/v10.migration.json": "[]",
      "New/v1.schema.json": "{}",
      "New/type.json": "{}",
      "P/v1.0.proto": "new",
      "registry.json": "{}",
      "shared/money.schema.json": "{}",
    },
    [{ folder: "a", hash: "2" }],
  );
  const changes = releaseChanges(before, after);
  expect(changes.map(({ change, part, subject }) => `${change} ${part} ${subject}`)).toEqual([
    "removed type Gone",
    "added type New",
    "changed schema P@1.0",
    "added file shared/money.schema.json",
    "changed settings shop.A",
    "changed code shop.A",
    "removed version shop.A@1",
    "changed schema shop.A@2",
    "added version shop.A@10",
    "added migration shop.A@10",
  ]);
  expect(changes[7].differences).toEqual([{ path: "/maximum", before: "9007199254740992", after: "9007199254740993" }]);
  expect(releaseChanges(after, after)).toEqual([]);
});

test("release show compares with the active release, and gives the config's own defaults", async () => {
  const shop = project(
    { ...enumRegistry(["A"]), ...enumRegistry(["A", "B"], "next"), "next/U/v1.schema.json": OBJECT },
    { releases: "managed", rollout: { stages: [25, 100], stageSeconds: 5 } },
  );
  const bench = await benchOf(shop);
  const [active, id] = [await push(shop, bench, "schemas"), await push(shop, bench, "next")];
  expect(await shop.ask("release", "show", id.slice(0, 8))).toMatchObject({
    id,
    active,
    changes: [
      { change: "changed", part: "migration", subject: "T@2", differences: [{ path: "/0/values/1", after: '"B"' }] },
      { change: "added", part: "type", subject: "U" },
    ],
    rolloutDefaults: { stages: [25, 100], stageMessages: 0, stageSeconds: 5, shadowPercent: 5 },
  });
});
