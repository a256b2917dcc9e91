import {
  appendFileSync,
  closeSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { folderTransport } from "../../src/io/transports/folder/transport.ts";
import { looksCutShort } from "../../src/io/transports/folder/unfinished.ts";
import { folderWith, ndjson, recordsIn } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { numbered, openDestination, openSource, testConformance } from "./conformance.ts";

testConformance(folderTransport, () => ({ path: folderWith() }), { keepsOrder: true });

test("leaves unfinished files alone, and reads again a file that grew", async () => {
  const path = folderWith({ "a.json": '{"n":', "b.json.part": "{", ".c.json": "{" });
  const { source, deliveries, bodies } = await openSource(folderTransport, { path, settleMs: 0 });
  await waitFor(() => deliveries.length === 1);
  appendFileSync(join(path, "a.json"), "1}");
  deliveries[0].ack();
  await waitFor(() => deliveries.length === 2);
  deliveries[1].ack();
  await waitFor(() => source.isDrained());
  expect(bodies()).toEqual(['{"n":', '{"n":1}']);
  expect(readdirSync(path).sort()).toEqual([".c.json", "b.json.part"]);
});

test.runIf(process.platform === "linux")("waits for a writer that still has the file open", async () => {
  const path = folderWith({ "b.json": "2" });
  const writer = openSync(join(path, "a.ndjson"), "w");
  writeSync(writer, '{"body":"0"}\n');
  const { source, bodies } = await openSource(folderTransport, { path, settleMs: 0 }, ({ ack }) => ack());
  await waitFor(() => bodies().includes("2"));
  writeSync(writer, '{"body":"1"}\n');
  closeSync(writer);
  await waitFor(() => source.isDrained());
  expect(bodies()).toEqual(["2", "0", "1"]);
});

test("goes on after a kill where it was, and tells what it had handed out", async () => {
  const path = folderWith({ "a.ndjson": ndjson(["0", "1", "2"].map((body) => ({ body }))) });
  const first = await openSource(folderTransport, { path, settleMs: 0 });
  await waitFor(() => first.deliveries.length === 3);
  for (const index of [0, 2]) first.deliveries[index].ack();
  await nextTurn();
  const journal = join(path, ".upcaster-reading");
  const asKilled = readFileSync(journal);
  await first.source.close();
  writeFileSync(journal, asKilled);
  appendFileSync(join(path, "b.json"), "3");
  const second = await openSource(folderTransport, { path, settleMs: 0 }, ({ ack }) => ack());
  await waitFor(() => second.source.isDrained());
  expect(second.bodies()).toEqual(["1", "2", "3"]);
  expect([...first.deliveries, ...second.deliveries].map(({ redelivered }) => Number(redelivered))).toEqual([
    0, 0, 0, 1, 1, 0,
  ]);
  expect(readdirSync(path)).toEqual([]);
});

test("reads from its start a file that was rewritten between runs", async () => {
  const path = folderWith({ "a.ndjson": ndjson([{ body: "0" }, { body: "1" }]) });
  const first = await openSource(folderTransport, { path, settleMs: 0 });
  await waitFor(() => first.deliveries.length === 2);
  first.deliveries[0].ack();
  await first.source.close();
  writeFileSync(join(path, "a.ndjson"), ndjson([{ body: "2" }, { body: "3" }]));
  const second = await openSource(folderTransport, { path, settleMs: 0 }, ({ ack }) => ack());
  await waitFor(() => second.source.isDrained());
  expect(second.bodies()).toEqual(["2", "3"]);
});

test.each([
  ["", false, true],
  ['{"a":', false, true],
  ['{"a":\n1}', false, false],
  ['{"body":"1"}\n{"bo', true, true],
  ['{"body":"1"}\n{"body":"2"}', true, false],
])("%j (records: %s) looks cut short: %s", async (text, holdsRecords, expected) => {
  expect(await looksCutShort(join(folderWith({ file: text }), "file"), text.length, holdsRecords)).toBe(expected);
});

test("both ends say why their folder cannot be used, and recover", async () => {
  const path = join(folderWith(), "box");
  const { source, deliveries } = await openSource(folderTransport, { path, settleMs: 0 });
  const destination = await openDestination(folderTransport, { path });
  rmSync(path, { recursive: true });
  writeFileSync(path, "");
  const published = destination.publish(numbered(1), "T");
  await waitFor(() => !destination.available && source.trouble?.includes("ENOTDIR"));
  expect([source.available, destination.trouble]).toEqual([false, expect.stringContaining("EEXIST")]);
  rmSync(path);
  await published;
  await waitFor(() => deliveries.length === 1);
  for (const end of [source, destination]) expect([end.available, end.trouble]).toEqual([true, undefined]);
});

test("a source knows the address it had before its project was moved", () => {
  const root = folderWith();
  mkdirSync(join(root, "neighbour/var/in"), { recursive: true });
  const isSame = (path, address, isSameMachine = true) =>
    folderTransport
      .createSource({ path, settleMs: 0 }, { baseDir: join(root, "new") })
      .isSameAs(join(root, address), isSameMachine);
  for (const path of ["var/in", "./var/in/", "../var/in"]) expect(isSame(path, "old/var/in")).toBe(true);
  expect(isSame("var/in", "old/var/in", false)).toBe(false);
  expect(isSame("var/in", "neighbour/var/in")).toBe(false);
  expect(isSame("var/in", "old/myvar/in")).toBe(false);
  expect(isSame("/var/in", "old/var/in")).toBe(false);
  expect(isSame(".", "old/var/in")).toBe(false);
});

test("a stop keeps every acknowledgement, and leaves nothing under suspicion", async () => {
  const path = folderWith({ "a.ndjson": ndjson([0, 1, 2, 3, 4].map((n) => ({ body: `${n}` }))) });
  const run = async (expected, acknowledged) => {
    const { source, deliveries, bodies } = await openSource(folderTransport, { path, settleMs: 0 });
    await waitFor(() => bodies().at(-1) === expected.at(-1));
    expect([bodies(), deliveries.some(({ redelivered }) => redelivered)]).toEqual([expected, false]);
    for (const body of acknowledged) deliveries[bodies().indexOf(body)].ack();
    return source;
  };
  await (await run(["0", "1", "2", "3", "4"], ["1", "4"])).close();
  await (await run(["0", "2", "3"], ["0", "3"])).close();
  const last = await run(["2"], ["2"]);
  await waitFor(() => last.isDrained());
  expect(readdirSync(path)).toEqual([]);
});

test("a destination that closes confirms the write that is under way, and no other", async () => {
  const path = folderWith();
  const destination = await openDestination(folderTransport, { path });
  const underWay = destination.publish(numbered(1), "T");
  await nextTurn();
  const outcomes = Promise.allSettled([underWay, destination.publish(numbered(2), "T")]);
  await destination.close();
  expect(await outcomes).toMatchObject([{ status: "fulfilled" }, { reason: { name: "DestinationClosed" } }]);
  expect(recordsIn(path)).toMatchObject([{ body: '{"n":1}' }]);
});
