import { join } from "node:path";
import { expect, test } from "vitest";
import { jsonLines, runCli } from "../support/cli.ts";
import { enumRegistry, numbered, project } from "../support/fleet.ts";
import { folderWith, ndjson, record, recordsIn, writeFiles } from "../support/folders.ts";

const migration = (values) => ({ "schemas/T/v2.migration.json": [{ op: "enumToString", path: "/s", values }] });

test("failures are listed, exported, rehearsed and replayed once the migration is mended", async () => {
  const sent = [
    ...Array.from({ length: 150 }, () => record("T@1", { s: 1 }, { messageId: "same" })),
    record("T@1", { s: 9 }),
  ];
  const dir = folderWith({
    "worker.yaml":
      "schemas: schemas\nsource: { transport: folder, path: in, settleMs: 0 }\ndestinations: [{ transport: folder, path: out }]",
    "schemas/T/v1.schema.json": {},
    "schemas/T/v2.schema.json": {},
    ...migration(["A"]),
    "in/a.ndjson": ndjson(sent),
  });
  const failures = async (...args) =>
    jsonLines((await runCli(["failures", ...args, "--config", "worker.yaml"], { cwd: dir })).stdout);
  expect(await runCli(["run", "worker.yaml", "--drain"], { cwd: dir })).toMatchObject({ code: 0 });
  const [{ groups }] = await failures("list", "--json");
  expect(await failures("export", "--group", groups[0].id)).toMatchObject(
    sent.map((each) => ({ ...each, error: { code: "MIGRATION_FAILED" } })),
  );

  writeFiles(dir, migration(["A", "B"]));
  const counts = [{ selected: 151, succeeded: 150, failed: 1 }];
  expect(await failures("replay", "--all", "--dry-run", "--json")).toMatchObject(counts);
  expect(recordsIn(join(dir, "out"))).toEqual([]);
  expect(await failures("replay", "--all", "--json")).toMatchObject(counts);
  expect(recordsIn(join(dir, "out")).map(({ body }) => body)).toEqual(Array(150).fill('{"s":"B"}'));
  expect(await failures("list", "--json")).toMatchObject([{ total: 1 }]);
});

test("one failure is found, shown, archived, restored and edited with no worker", async () => {
  const shop = project(enumRegistry(["A"]));
  shop.drop([...numbered(2, () => ({ s: 7 })), record("Typo@1", { s: 0 }, { messageId: "typo" })]);
  await shop.drain();
  const [{ id }] = (await shop.json("failures", "find", "--search", "m1")).failures;
  expect(await shop.json("failures", "archive", id, "--by", "ops")).toMatchObject({ succeeded: 1 });
  expect(await shop.json("failures", "list")).toMatchObject({ total: 2 });
  expect(await shop.json("failures", "restore", "--all")).toMatchObject({ succeeded: 1 });
  expect(await shop.cli(["failures", "edit", id, "--dry-run"], { input: '{"s":8}' })).toMatchObject({ code: 1 });
  expect(await shop.cli(["failures", "edit", id], { input: '{"s":0}' })).toMatchObject({ code: 0 });
  expect((await shop.cli(["failures", "show", id, "--original"])).stdout).toMatch(
    /resolved.*\{"s":7\}.*archived {2}by ops.*edited/s,
  );

  const [typo] = (await shop.json("failures", "find", "--state", "parked")).failures;
  expect(await shop.json("failures", "edit", typo.id, "--type", "T@1")).toMatchObject({ ok: true });
  expect(shop.outputs().map(({ properties, body }) => [properties.messageId, body])).toEqual([
    ["m1", '{"s":"A"}'],
    ["typo", '{"s":"A"}'],
  ]);
  expect(await shop.cli(["failures", "archive"])).toMatchObject({ code: 2 });
});

test("plain message records are imported with the fault they meet today, and nothing is published", async () => {
  const shop = project({ ...enumRegistry(["A"]), "dead.ndjson": ndjson(numbered(2, (s) => ({ s }))) });
  expect(await shop.json("failures", "import", "dead.ndjson")).toEqual({ imported: 2, skipped: 0 });
  expect((await shop.json("failures", "list")).groups.map(({ code }) => code).sort()).toEqual([
    "MIGRATION_FAILED",
    "PUBLISH_FAILED",
  ]);
  expect(shop.outputs()).toEqual([]);
  expect(await shop.json("failures", "replay", "--all")).toMatchObject({ succeeded: 1, failed: 1 });
});

test("a replayed message that ends the process is given up as CRASH_LOOP, and its chunk goes through", async () => {
  const shop = project(enumRegistry(["A"]), { failures: { claimMs: 300 }, handlers: "handlers.js", ops: false });
  shop.write({ "handlers.js": "export default { T: (_, { messageId }) => messageId === 'm1' && process.exit(9) };" });
  shop.drop(numbered(3, () => ({ s: 1 })));
  await shop.drain();
  shop.write(enumRegistry(["A", "B"]));
  const codes = [(await shop.cli(["failures", "replay", "--all"])).code];
  while (codes.at(-1) === 9 && codes.length < 9)
    codes.push((await runCli(["run", "worker.json", "--drain"], { cwd: shop.dir })).code);
  expect(codes).toEqual([9, 9, 9, 9, 9, 0]);
  expect(await shop.json("failures", "list")).toMatchObject({ total: 1, groups: [{ code: "CRASH_LOOP" }] });
  expect(new Set(shop.outputs().map(({ properties }) => properties.messageId))).toEqual(new Set(["m0", "m2"]));
});
