import { expect, test } from "vitest";
import { describeVerdict, runCampaign } from "../../simulation/campaign.ts";

const seedsUpTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

async function play(campaign) {
  const verdicts = [];
  await runCampaign({ jobs: 1, shrink: 0, ...campaign }, (seed, verdict) => verdicts.push({ seed, ...verdict }));
  return verdicts;
}

test("drawn histories keep every promise on both stores, and a seed plays alike each time", async () => {
  const verdicts = await play({ seeds: [...seedsUpTo(25), 1, 2], jobs: 2, shrink: 100 });
  const failures = verdicts.filter(({ broken }) => broken).map((each) => describeVerdict(each.seed, each));
  expect(failures.join("\n")).toBe("");

  const stories = verdicts.map(({ story }) => story.join("\n"));
  for (const sign of ['"store":"sqlite"', '"store":"redis"', "is killed", ": waiting", ": resolved", "the rollout of"])
    expect(stories.some((story) => story.includes(sign))).toBe(true);
  for (const sign of [
    "in one worker",
    "to mirror: confirm",
    "to events: confirm",
    "as a twin",
    "ms to live",
    "rejected 1",
    "is discarded",
    "sends #1000",
    "to even: confirm",
    "reported to have stopped",
    "--patch",
    " deletes #",
  ])
    expect(
      stories.some((story) => story.includes(sign)),
      sign,
    ).toBe(true);
  for (const seed of [1, 2]) {
    const [first, second] = verdicts.filter((each) => each.seed === seed);
    expect(second.story).toEqual(first.story);
  }
}, 180_000);

test("a store that keeps nothing is found out, with a short history", async () => {
  const forgetful = {
    name: "forgetful",
    enforce: "pre",
    transform: (code, file) =>
      file.endsWith("machine/store-gate.ts")
        ? code.replace("const hasOwnClock", 'if (method === "write") return parameters[0].map(() => true); $&')
        : undefined,
  };
  const played = await play({ seeds: seedsUpTo(5), keepGoing: true, plugins: [forgetful] });
  const [unshrunk] = played.filter(({ broken }) => broken).toSorted((a, b) => b.story.length - a.story.length);
  const [found] = await play({ seeds: [unshrunk.seed], shrink: 30, plugins: [forgetful] });
  expect(found.broken.promise).toBe("nothing is lost");
  expect(found.story.length).toBeLessThan(unshrunk.story.length);
  expect(describeVerdict(found.seed, found)).toMatch(
    /acknowledged #\d+, which is not stored.*\n.*--seed \d+ --histories 1/,
  );
}, 180_000);
