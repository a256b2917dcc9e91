import { expect, test } from "vitest";
import { sparkline } from "../../src/cli/failures/sparkline.ts";
import { groupsWithin, shownAtFirst } from "../../src/dashboard/causes/groups.ts";
import { rankedGroups } from "../../src/failures/urgency.ts";

const NOW = Date.parse("2026-03-01T03:00:10Z");
const NONE = { failed: 0, retrying: 0, parked: 0, waiting: 0, archived: 0, resolved: 0 };

/** `each` failures arrived at each of these ages, in seconds and oldest first. */
function cause(id, ages, each = 1) {
  const times = ages.map((age) => NOW - age * 1000);
  const minutes = times.map((at) => at - (at % 60_000));
  return {
    id,
    counts: { ...NONE, failed: ages.length * each },
    firstSeenAt: times[0],
    lastSeenAt: times.at(-1),
    lastFailedAt: NOW,
    history: [...new Set(minutes)].map((at) => ({ at, count: each * minutes.filter((it) => it === at).length })),
  };
}

test.each([
  ["a first failure just now", [5], true],
  ["a failure from a clock that is ahead", [-90], true],
  ["a trickle between two drops", [840, 540, 240], true],
  ["a trickle that has dried up", [1600, 1300, 1000], false],
  ["a burst a minute ago", [71, 70, 69], false],
  ["a stream that stopped five minutes ago", [480, 420, 360, 300], false],
  ["an old cause with one failure two minutes ago", [90_000, 120], false],
])("%s: %j is growing: %s", (_name, ages, isGrowing) => {
  expect(rankedGroups([cause("a", ages)], NOW)[0].isGrowing).toBe(isGrowing);
});

test("growing causes come first however small, and none of them is hidden", () => {
  const small = ["a", "b", "c", "d"].map((id) => cause(id, [5]));
  const mended = { ...cause("mended", [5]), counts: { ...NONE, resolved: 1 } };
  const ranked = rankedGroups([mended, cause("big", [900], 50), cause("huge", [600], 5000), ...small], NOW);
  expect(ranked.map(({ id }) => id)).toEqual(["a", "b", "c", "d", "huge", "big", "mended"]);
  const listed = groupsWithin(ranked.toReversed(), {});
  expect(listed.slice(0, shownAtFirst(listed, 3)).map(({ id }) => id)).toEqual(["d", "c", "b", "a"]);
});

test.each([
  [[1800, 1799, 1798, 1797, 600], "·····█···▂·· 1h"],
  [[90_000, 5], "···········█ 1h"],
  [[7200, 3600], "·········██· 12h"],
  [[90_000, 600], "·······█···█ 72h"],
  [[900_000], "············ 72h"],
])("the trend of %j is %s", (ages, drawn) => {
  expect(sparkline(rankedGroups([cause("a", ages)], NOW)[0].trend)).toBe(drawn);
});
