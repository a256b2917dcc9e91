import { readFileSync } from "node:fs";
import { join } from "node:path";
import Libsql from "libsql";
import { expect, test } from "vitest";
import { folderWith } from "../support/folders.ts";
import { openForTest, storeConformance } from "./conformance.ts";
import { foundIn, storeAndErase } from "./erasure.ts";
import { countIn, newFailure } from "./samples.ts";

const newOptions = () => ({ path: join(folderWith(), "var/state.db") });

storeConformance(newOptions);

test("refuses a newer format", async () => {
  const options = newOptions();
  await openForTest(options);
  new Libsql(options.path).exec("PRAGMA user_version = 99");
  await expect(openForTest(options)).rejects.toThrow(/store format 99.*upgrade Upcaster/);
});

test("refuses files that are not its own", async () => {
  const dir = folderWith({ "notes.txt": "some notes\n".repeat(50) });
  new Libsql(join(dir, "other.db")).exec("CREATE TABLE theirs (x)");
  await expect(openForTest({ path: join(dir, "notes.txt") })).rejects.toThrow(/notes.txt: cannot be used as the store/);
  await expect(openForTest({ path: join(dir, "other.db") })).rejects.toThrow(/another program's database/);
});

test("waits for another writer without blocking, and reads meanwhile", async () => {
  const options = newOptions();
  const store = await openForTest(options);
  const rival = new Libsql(options.path);
  rival.exec("BEGIN IMMEDIATE");
  const writing = store.failures.write([newFailure()]);
  expect(await countIn(store, "failed")).toBe(0);
  rival.exec("COMMIT");
  expect(await writing).toEqual([true]);
});

test("leaves nothing of an erased failure in its files, while another process has them open", async () => {
  const dir = folderWith();
  const options = { path: join(dir, "state.db") };
  const [store, other] = [await openForTest(options, "shop"), await openForTest(options, "shop")];
  await storeAndErase(store, dir);
  const [left] = await Promise.all([store.failures.scrub(), other.failures.write([newFailure()])]);
  expect([left, foundIn(dir), foundIn(dir, ["kept-BODY"])]).toEqual([[], [], ["kept-BODY"]]);
  expect(await countIn(other, "failed")).toBe(101);
});

test("leaves nothing of what an earlier release stored, or deleted", async () => {
  const dir = folderWith({ "state.db": readFileSync(new URL("fixtures/format-3/state.db", import.meta.url)) });
  const path = join(dir, "state.db");
  new Libsql(path).exec(
    `INSERT INTO messages VALUES (999, '${"long-gone".repeat(9000)}'); DELETE FROM messages WHERE seq = 999`,
  );
  const { failures } = await openForTest({ path }, "upcaster");
  const texts = ["long-gone", "misspelt-type"];
  const groups = await failures.groups();
  const ids = await failures.ids(
    groups.map(({ id }) => ({ group: id, state: "parked" })),
    { limit: 99 },
  );
  await failures.erase(await failures.get(ids));
  expect(foundIn(dir, texts)).toEqual(texts);
  expect([await failures.scrub(), foundIn(dir, texts)]).toEqual([[], []]);
});

test("stays in its old format when an upgrade fails at its last step", async () => {
  const dir = folderWith({ "state.db": readFileSync(new URL("fixtures/format-3/state.db", import.meta.url)) });
  const path = join(dir, "state.db");
  const raw = new Libsql(path);
  raw.exec("CREATE TRIGGER no BEFORE INSERT ON fleets BEGIN SELECT raise(ABORT, 'cut short'); END");
  await expect(openForTest({ path }, "upcaster")).rejects.toThrow("cut short");
  expect(raw.prepare("PRAGMA user_version").get()).toMatchObject({ user_version: 3 });
  raw.exec("DROP TRIGGER no");
  expect(await countIn(await openForTest({ path }, "upcaster"), "archived")).toBeGreaterThan(0);
  // Every write of an earlier release reads this table.
  expect(() => raw.exec("SELECT * FROM causes")).toThrow("no such table");
});
