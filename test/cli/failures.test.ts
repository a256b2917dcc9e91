import { join } from "node:path";
import { expect, test } from "vitest";
import { jsonLines, runCli } from "../support/cli.ts";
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
  expect(await failures("replay", "--all", "--dry-run", "--json")).toEqual(counts);
  expect(recordsIn(join(dir, "out"))).toEqual([]);
  expect(await failures("replay", "--all", "--json")).toEqual(counts);
  expect(recordsIn(join(dir, "out")).map(({ body }) => body)).toEqual(Array(150).fill('{"s":"B"}'));
  expect(await failures("list", "--json")).toMatchObject([{ total: 1 }]);
});
