import { join } from "node:path";
import Libsql from "libsql";
import { expect, test } from "vitest";
import { folderWith } from "../support/folders.ts";
import { openForTest, storeConformance } from "./conformance.ts";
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
