import { join } from "node:path";
import { expect, test } from "vitest";
import { client, project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";

const MAIL = "rita@example.org";
const ORDER = {
  "schemas/T/v1.schema.json": { properties: { qty: { maximum: 9 }, note: { type: "string", maxLength: 5 } } },
};
const MARKED = { ...ORDER, "schemas/T/type.json": { sensitive: ["/email"] } };

async function failing(records, files = ORDER, config = {}) {
  const shop = project(files, config);
  shop.drop(records);
  await shop.drain();
  return shop;
}

test.each(["edit", "patch"])(
  "the repeat of a marked value stays masked after the %s that takes the value away",
  async (how) => {
    const note = `mail ${MAIL}`;
    const shop = await failing([record("T@1", { qty: 12, email: MAIL, note })], MARKED);
    const { api, job, until } = await shop.start();
    const [{ id }] = (await api("failures")).failures;
    const replay = (steps, more) => job({ action: "replay", patch: steps && JSON.stringify(steps), ...more });
    const removals = ["/email", "/qty"].map((path) => ({ op: "remove", path }));
    if (how === "edit") await api("edit", { id, body: JSON.stringify({ note }) });
    else await replay(removals, { reveal: true });
    await until("failed", 1);

    const copying = await replay([{ op: "copy", from: "/note", to: "/other" }], { dryRun: true });
    expect(copying.unpatched).toBe(1);
    await replay([{ op: "set", path: "/qty", value: 1 }], { dryRun: true });
    await replay(undefined, { dryRun: true });
    expect((await replay()).causes).toMatchObject([{ path: "/note" }]);
    const list = await api("failures");
    expect(list.failures).toMatchObject([{ preview: '{"note":"mail ••••••"}', fault: { found: '"mail ••••••"' } }]);
    const shown = [list, await api("groups"), await api("jobs"), await api("failure", { id })];
    expect(JSON.stringify(shown)).not.toContain("rita");
    expect((await api("failures", { search: MAIL })).failures).toEqual([]);
    expect((await api("failures", { search: MAIL, unmasked: true })).failures).toHaveLength(1);
  },
);

test("a delete says that it did not search masked values, and keeps its text from viewers and from its job", async () => {
  const ops = { port: 0, token: "operate", viewerToken: "look" };
  const shop = await failing([record("T@1", { qty: 12, email: MAIL })], MARKED, { ops });
  const erase = (...flags) => shop.printed(["failures", "delete", "--search", MAIL, ...flags]);
  expect(await erase("--dry-run")).toMatch(/^0 of 0 .*\n.*Masked values were not searched.*--unmasked/);
  expect(JSON.stringify(await shop.ask("failures", "jobs"))).not.toContain(MAIL);
  expect(await erase("--yes")).toContain("--unmasked");
  expect((await erase("--yes", "--unmasked")).trim()).toBe("1 of 1 deleted for good.");

  const { url } = await shop.start();
  const [operator, viewer] = ["operate", "look"].map((token) => client(url, { authorization: `Bearer ${token}` }));
  const { id } = await operator.api("startJob", { action: "delete", filter: { search: MAIL }, dryRun: true });
  expect((await viewer.api("job", { id })).filter.search).toBe("••••••");
  expect((await operator.finished({ id })).leftovers).toEqual([expect.stringContaining("--unmasked")]);
});

test("a delete reports the matches that it leaves to another source, archived ones too", async () => {
  const shop = await failing([record("T@1", { qty: 12, who: MAIL }), record("T@1", { qty: 13 })]);
  await shop.ask("failures", "archive", "--all");
  shop.write({ "other/.keep": "" });
  shop.reconfigure({ source: { transport: "folder", path: "other" } });
  const erase = (...flags) => shop.ask("failures", "delete", "--search", MAIL, ...flags);
  const source = join(shop.dir, "in");
  for (const flag of ["--dry-run", "--yes"])
    expect(await erase(flag)).toMatchObject({
      succeeded: 0,
      ofOtherSources: 1,
      leftovers: [expect.stringMatching(`1 match from another source, ${source}.*--source`)],
    });
  expect(await erase("--yes", "--source", source)).toMatchObject({ succeeded: 1, leftovers: [] });
});

test("a search reads the escapes of JSON in a string and of a broken body", async () => {
  const json = String.raw`{"n":"J\u00f6rg a\/b"}`;
  const bodies = [{ qty: 12, doc: json }, { qty: 12, doc: JSON.stringify({ json }) }, `${json}, broken`];
  const shop = await failing(bodies.map((body) => record("T@1", body)));
  const { failures } = await shop.ask("failures", "find", "--search", "jörg a/b");
  expect(failures.map(({ match }) => match.text)).toEqual(Array(3).fill("Jörg a/b"));
  shop.write(MARKED);
  expect((await shop.ask("failures", "find", "--search", "Jörg", "--unmasked")).failures).toHaveLength(3);
});

test("a delete takes an unknown type's name out of earlier jobs", async () => {
  const shop = await failing([record(MAIL, {})]);
  const jobs = async () => JSON.stringify(await shop.ask("failures", "jobs"));
  await shop.ask("failures", "replay", "--all");
  expect(await jobs()).toContain(MAIL);
  expect(await shop.ask("failures", "delete", "--search", MAIL, "--yes")).toMatchObject({ succeeded: 1 });
  expect(await jobs()).not.toContain(MAIL);
});
