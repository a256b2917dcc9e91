import { copyFileSync } from "node:fs";
import { join } from "node:path";
import Libsql from "libsql";
import { expect, onTestFinished, test, vi } from "vitest";
import { openStore } from "../../src/io/stores/open.ts";
import { folderWith } from "../support/folders.ts";
import { quietLog } from "./samples.ts";

async function open(path, log = quietLog) {
  const store = await openStore({ path }, { baseDir: ".", name: "shop", log });
  onTestFinished(() => store.close());
  return store;
}

async function readFromCopy(path, keys) {
  const copy = join(folderWith(), "copy.db");
  copyFileSync(path, copy);
  return (await open(copy)).state.getMany(keys);
}

function startReading(path) {
  const reader = new Libsql(path);
  reader.exec("BEGIN");
  reader.prepare("SELECT * FROM fleets").all();
  return () => reader.exec("COMMIT");
}

test("the one file holds all that was written once a store closes, though others stay open", async () => {
  const path = join(folderWith(), "state.db");
  const [first, second, third] = [await open(path), await open(path), await open(path)];
  await first.state.set("a", "1");
  await first.close();
  expect(await readFromCopy(path, ["a"])).toEqual(["1"]);
  await Promise.all([second.state.set("b", "2"), third.state.set("c", "3")]);
  await Promise.all([second.close(), third.close()]);
  expect(await readFromCopy(path, ["a", "b", "c"])).toEqual(["1", "2", "3"]);
});

test("closing waits for a reader that is in the way", async () => {
  const path = join(folderWith(), "state.db");
  const store = await open(path);
  const finishReading = startReading(path);
  await store.state.set("a", "1");
  const closing = store.close();
  finishReading();
  await closing;
  expect(await readFromCopy(path, ["a"])).toEqual(["1"]);
});

test("closing warns when a reader stays in the way, and loses nothing", async () => {
  const path = join(folderWith(), "state.db");
  const warn = vi.fn();
  const store = await open(path, { ...quietLog, warn });
  const finishReading = startReading(path);
  await store.state.set("a", "1");
  vi.useFakeTimers({ toFake: ["Date"] });
  const closing = store.close();
  vi.setSystemTime(Date.now() + 60_000);
  await closing.finally(() => vi.useRealTimers());
  finishReading();
  expect(warn).toHaveBeenCalledExactlyOnceWith(expect.anything(), expect.stringContaining("-wal"));
  expect(await (await open(path)).state.get("a")).toBe("1");
});
