import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { project } from "../support/fleet.ts";
import { benchOf, under } from "./support.ts";

const having = (field, more = {}) => ({ properties: { [field]: {} }, ...more });
const renaming = (from, to) => [{ op: "rename", path: `/${from}`, to }];
const V1 = { "T/v1.schema.json": having("a") };
const V2 = { ...V1, "T/v2.schema.json": having("b"), "T/v2.migration.json": renaming("a", "b") };
const V3 = { ...V2, "T/v3.schema.json": having("c"), "T/v3.migration.json": renaming("b", "c") };
const BARE = { ...V1, "T/v2.schema.json": having("b") };

/** Gives the problems after each edit, in which null deletes a file. */
async function reloads(files, ...edits) {
  const shop = project(under("schemas", files));
  const { registry } = await benchOf(shop);
  const results = [];
  for (const edit of edits) {
    const before = registry.active;
    for (const [file, content] of Object.entries(under("schemas", edit))) {
      if (content === null) rmSync(join(shop.dir, file));
      else shop.write({ [file]: content });
    }
    await registry.refresh();
    expect(registry.active === before).toBe(registry.problems.length > 0);
    results.push(registry.problems.join());
  }
  return results;
}

test.each([
  ["a new version", V1, { "T/v2.schema.json": having("b") }, "T/v2"],
  [
    "a copy that is then edited",
    { ...V1, "T/v2.schema.json": having("a") },
    { "T/v2.schema.json": having("bb") },
    "T/v2",
  ],
  ["a new type", V1, { "U/v1.schema.json": having("a"), "U/v2.schema.json": having("b") }, "U/v2"],
  ["an older version", V1, { "T/v0.schema.json": having("z") }, "T/v1"],
  ["a migration that vanishes", V2, { "T/v2.migration.json": null }, "T/v2"],
])("a reload waits for the migration of %s", async (_name, files, edit, version) => {
  expect(await reloads(files, edit, { [`${version}.migration.json`]: [] })).toEqual([
    expect.stringMatching(`^${version}.migration.json: is missing.*with \\[\\]`),
    "",
  ]);
});

test("a reload waits while a version in the middle is gone with its steps", async () => {
  const gone = { "T/v2.schema.json": null, "T/v2.migration.json": null };
  expect(await reloads(V3, gone, { "T/v3.migration.json": renaming("a", "c") })).toEqual([
    expect.stringContaining("still starts from version 2"),
    "",
  ]);
});

test.each([
  ["a version that differs in its labels alone", V1, { "T/v2.schema.json": having("a", { title: "Second" }) }],
  ["an edit of a registry that started without migrations", BARE, { "T/v2.schema.json": having("bb") }],
  ["the oldest version deleted", V3, { "T/v1.schema.json": null, "T/v2.migration.json": null }],
])("a reload takes %s", async (_name, files, edit) => {
  expect(await reloads(files, edit)).toEqual([""]);
});
