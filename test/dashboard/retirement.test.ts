import { expect, test } from "vitest";
import { percent } from "../../src/dashboard/format.ts";
import { oldVersions } from "../../src/dashboard/registry/retirement.ts";

test("a version can go only when its last producer is quiet and no failure needs it", () => {
  const versions = ["1", "2", "3", "4", "5"].map((version) => ({ version, status: "current" }));
  const sent = (version, producer, lastSeenAt) => ({ type: "T", version, producer, count: 2, lastSeenAt });
  const traffic = [sent("1", "till", 10), sent("1", "web", 200), sent("2", "web", 10), sent("3", "web", 10)];
  const group = (version, counts) => ({ type: "T", version, counts: { archived: 0, resolved: 0, ...counts } });
  const groups = [group("2", { parked: 1 }), group("3", { archived: 4, resolved: 5 })];
  expect(oldVersions([{ name: "T", versions }], traffic, groups, 100)).toMatchObject([
    { version: "1", verdict: "inUse", usage: { count: 4, lastSeenAt: 200 } },
    { version: "2", verdict: "hasFailures", unresolved: 1 },
    { version: "3", verdict: "quiet" },
    { version: "4", verdict: "neverSeen" },
  ]);
});

test("a share is never rounded to none or all", () => {
  expect([0, 1, 500, 999, 1000].map((part) => percent(part, 1000))).toEqual(["0%", "<1%", "50%", ">99%", "100%"]);
});
