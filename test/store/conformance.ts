import { randomUUID } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { archived, failedAgain, firstFailure, resolved, restored, revise } from "../../src/failures/lifecycle.ts";
import { MOST_GROUPS_PER_CODE, MOST_VALUES } from "../../src/io/stores/failure-store.ts";
import { createLease } from "../../src/io/stores/lease.ts";
import { openStore } from "../../src/io/stores/open.ts";
import { storeOptionsShape } from "../../src/io/stores/options.ts";
import { countIn, newFailure, quietLog, setback } from "./samples.ts";

export async function openForTest(options, name = randomUUID()) {
  const store = await openStore(storeOptionsShape.parse(options), { baseDir: ".", name, log: quietLog });
  onTestFinished(() => store.close());
  return store;
}

const [MINUTE, HOUR] = [60_000, 3_600_000];
const NOON = Date.UTC(2020, 0, 10, 12);
const idOf = ({ failure }) => failure.id;

function failedAt(time, fault = {}, release = undefined) {
  const { failure, message } = newFailure(fault);
  return { failure: { ...failure, firstFailedAt: time, lastFailedAt: time, release }, message };
}

/** What every store must do. `newOptions` gives the options of a store to test. */
export function storeConformance(newOptions) {
  const open = () => openForTest(newOptions());

  test("keeps bytes, properties and headers exactly", async () => {
    const { failures } = await open();
    const message = {
      body: Buffer.from([10, 0, 255, 10, 200]),
      properties: { type: "a\u0000\n\ud800", timestamp: 5 },
      headers: { long: 2n ** 63n - 1n, bytes: Buffer.from([0, 255]), table: { $long: "1" }, list: [null, 1.5] },
    };
    const { failure } = newFailure({ type: "a\u0000\ud800", found: "\u0000" });
    await failures.write([{ failure, message }]);
    expect(await failures.messages([failure])).toEqual([message]);
    expect(await failures.get(["absent", failure.id])).toEqual([failure]);
    expect(await failures.groups()).toMatchObject([{ type: "a\u0000\ud800", values: [{ value: "\u0000" }] }]);
  });

  test("keeps equal failures apart, and a repeated write once", async () => {
    const store = await open();
    const writes = [newFailure(), newFailure()];
    expect(await store.failures.write(writes)).toEqual([true, true]);
    expect(await store.failures.write(writes)).toEqual([true, true]);
    expect(await countIn(store, "failed")).toBe(2);
  });

  test("lets one of two rival changes win, and keeps the message", async () => {
    const { failures } = await open();
    const write = newFailure({}, "body");
    await failures.write([write]);
    expect(await failures.write([resolved(write.failure), revise(write.failure, { state: "parked" })])).toEqual([
      true,
      false,
    ]);
    expect((await failures.groups())[0].counts).toMatchObject({ failed: 0, retrying: 0, parked: 0, resolved: 1 });
    expect(await failures.messages([write.failure])).toEqual([write.message]);
  });

  test("groups by cause, not by value or array index, and pages in order", async () => {
    const { failures } = await open();
    const writes = ["1", "2", "2"].map((found, index) => newFailure({ path: `/items/${index}/0/sku`, found }));
    const other = newFailure({ version: "2" });
    await failures.write([...writes, other]);
    const groups = await failures.groups();
    const group = groups.find(({ path }) => path === "/items/*/*/sku");
    expect(groups).toHaveLength(2);
    expect(group.values).toEqual([
      { value: "2", count: 2 },
      { value: "1", count: 1 },
    ]);
    expect([group.firstSeenAt, group.lastSeenAt]).toEqual([
      writes[0].failure.lastFailedAt,
      writes[2].failure.lastFailedAt,
    ]);
    const shelves = groups.map(({ id }) => ({ group: id, state: "failed" }));
    const ids = [...writes, other].map(({ failure }) => failure.id);
    expect(await failures.ids(shelves, { limit: 2 })).toEqual(ids.slice(0, 2));
    expect(await failures.ids(shelves, { limit: 9, cursor: ids[1] })).toEqual(ids.slice(2));
    expect(await failures.ids(shelves, { limit: 2, newestFirst: true })).toEqual([ids[3], ids[2]]);
    expect(await failures.ids(shelves, { limit: 9, newestFirst: true, cursor: ids[1] })).toEqual([ids[0]]);
  });

  test("keeps each edit beside the original", async () => {
    const { failures } = await open();
    const [write, edited] = [newFailure({}, "old"), newFailure({}, "new").message];
    const edit = { ...revise(write.failure, { edits: 1 }), edited };
    await failures.write([write, edit]);
    const wanted = [write.failure, edit.failure, { ...edit.failure, edits: 2 }];
    expect(await failures.messages(wanted)).toEqual([write.message, edited, undefined]);
  });

  test("makes a waiting failure due once it is first in its line, whichever write comes first", async () => {
    const { failures } = await open();
    const inLine = (fault) => firstFailure({ ...setback(fault), orderKey: "key" }, "source", () => ({}));
    const [first, second, third] = [{}, { code: "WAITING" }, { code: "WAITING" }].map(inLine);
    const dueIds = async () => (await failures.due("source", Date.now(), 9)).map(({ id }) => id);
    await failures.write([first, second]);
    expect([await failures.firstInLine("source", ["key", "other"]), await dueIds()]).toEqual([
      [first.failure.id, undefined],
      [],
    ]);
    await failures.write([archived(first.failure, "ops")]);
    expect(await dueIds()).toEqual([second.failure.id]);
    await failures.write([resolved(second.failure), third]);
    expect(await dueIds()).toEqual([third.failure.id]);
  });

  test("orders a line by arrival whatever the ids say, and keeps lines, due times and counts apart by source", async () => {
    const { failures } = await open();
    const inLine = (source) => firstFailure({ ...setback({ code: "WAITING" }), orderKey: "key" }, source, () => ({}));
    const [late, foreign, early, item] = ["a", "b", "a", "a"].map(inLine);
    await failures.write([early, foreign, late]);
    const dueIn = async (source) => (await failures.due(source, Date.now(), 9)).map(({ id }) => id);
    expect([await dueIn("a"), await dueIn("b")]).toEqual([[early.failure.id], [foreign.failure.id]]);
    await failures.write([{ ...item, itemOf: { id: early.failure.id, index: 0 } }, resolved(early.failure)]);
    expect(await dueIn("a")).toEqual([item.failure.id]);
    await failures.write([revise(item.failure, { source: "b" })]);
    expect([await dueIn("a"), await failures.firstInLine("b", ["key"])]).toEqual([
      [late.failure.id],
      [item.failure.id],
    ]);
    await failures.purgeResolved(Date.now() + 1, 9);
    expect(await failures.sources()).toMatchObject([
      { address: "a", counts: { waiting: 1, resolved: 0 } },
      { address: "b", counts: { waiting: 2 } },
    ]);
  });

  test("moves a failure whose cause changes, and drops the emptied group", async () => {
    const { failures } = await open();
    const write = newFailure();
    await failures.write([write]);
    await failures.write([revise(write.failure, { fault: { ...write.failure.fault, path: "/other" } })]);
    expect(await failures.groups()).toMatchObject([{ path: "/other", counts: { failed: 1 } }]);
  });

  test("bounds groups and values", async () => {
    const store = await open();
    const many = (make) => Array.from({ length: 300 }, (_, index) => newFailure(make(index)));
    await store.failures.write(many((index) => ({ code: "UNKNOWN_TYPE", type: `t${index}` })));
    await store.failures.write(many((index) => ({ found: index % 4 === 3 ? "common" : `v${index}` })));
    const groups = await store.failures.groups();
    expect(groups).toHaveLength(MOST_GROUPS_PER_CODE + 2);
    expect(groups.find(({ overflow }) => overflow).counts.parked).toBe(300 - MOST_GROUPS_PER_CODE);
    const { values } = groups.find(({ code }) => code === "INVALID");
    expect(values).toHaveLength(MOST_VALUES);
    expect(values[0]).toEqual({ value: "common", count: 75 });
  });

  test("describes a group by what is unresolved", async () => {
    const { failures } = await open();
    const [fixed, left, later, last] = ["fixed", "left", "fixed", "other"].map((found, at) =>
      failedAt(NOON + at * MINUTE, { found, message: `found "${found}" \\\ud800` }, `r${at}`),
    );
    const group = async () => (await failures.groups())[0];
    await failures.write([fixed, left, later, last]);
    expect((await group()).values[0]).toEqual({ value: "fixed", count: 2 });
    const again = failedAgain(left.failure, setback({ found: "changed", message: 'still "so"\\' }), () => ({}));
    const away = archived(last.failure, "ops");
    await failures.write([resolved(fixed.failure), resolved(later.failure), again, away]);
    expect(await group()).toMatchObject({
      values: [{ value: "changed", count: 1 }],
      firstSeenAt: NOON + MINUTE,
      lastSeenAt: NOON + MINUTE,
      lastFailedAt: again.failure.lastFailedAt,
      message: 'still "so"\\',
      release: "r0",
    });
    await failures.write([resolved(again.failure)]);
    expect(await group()).toMatchObject({ values: [], history: [], firstSeenAt: NOON, lastSeenAt: NOON + 3 * MINUTE });
    expect((await group()).message).toBeUndefined();
    const back = restored(away.failure, "ops");
    await failures.write([back, revise(back.failure, { state: "retrying", release: "r9" })]);
    expect(await group()).toMatchObject({
      values: [{ value: "other", count: 1 }],
      firstSeenAt: NOON + 3 * MINUTE,
      message: 'found "other" \\\ud800',
      release: "r3",
    });
  });

  test("counts a group's history by the minute, then by the hour, then not at all", async () => {
    const { failures } = await open();
    const history = async () => (await failures.groups())[0].history.map(({ at, count }) => [at - NOON, count]);
    const writes = [0, 1, 5 * MINUTE, HOUR + MINUTE].map((ms) => failedAt(NOON + ms));
    await failures.write(writes);
    expect(await history()).toEqual([
      [0, 2],
      [5 * MINUTE, 1],
      [HOUR + MINUTE, 1],
    ]);
    await failures.write([failedAt(NOON + 2 * HOUR)]);
    await failures.write([resolved(writes[2].failure)]);
    expect(await history()).toEqual([
      [0, 2],
      [HOUR + MINUTE, 1],
      [2 * HOUR, 1],
    ]);
    await failures.write([failedAt(NOON + 74 * HOUR), resolved(writes[0].failure)]);
    expect(await history()).toEqual([
      [HOUR, 1],
      [2 * HOUR, 1],
      [74 * HOUR, 1],
    ]);
  });

  test("finds failures by a term, in any state and either order, until they are purged", async () => {
    const { failures } = await open();
    const writes = Array.from({ length: 2100 }, (_, at) => ({ ...newFailure(), terms: ["all", `n${at}`, "all"] }));
    const ids = writes.map(idOf);
    await failures.write(writes.toReversed());
    await failures.write([{ ...revise(writes[1].failure, { edits: 1 }), edited: writes[1].message, terms: ["n2"] }]);
    await failures.write([resolved(writes[2].failure)]);
    const find = (term, range) => failures.find(term, { limit: 3, ...range });
    expect([await find("n1"), await find("n2"), await find("n")]).toEqual([[ids[1]], [ids[1], ids[2]], []]);
    expect(await find("all", { limit: 9999, cursor: ids[0] })).toEqual(ids.slice(1));
    expect(await find("all", { newestFirst: true })).toEqual(ids.slice(-3).reverse());
    expect(await find("all", { newestFirst: true, cursor: ids[2] })).toEqual([ids[1], ids[0]]);
    await failures.purgeResolved(Date.now() + 1, 9);
    expect([await find("n2"), await find("all")]).toEqual([[ids[1]], [ids[0], ids[1], ids[3]]]);
  });

  test("tells which failures lack the terms of a scheme", async () => {
    const { failures } = await open();
    const [bare, old, current] = [{}, { terms: [], scheme: "a b" }, { terms: [], scheme: "a" }].map((indexing) => ({
      ...newFailure(),
      ...indexing,
    }));
    const unindexed = async (scheme) => (await failures.unindexed(scheme, 9)).sort();
    await failures.write([bare, old, current]);
    expect(await unindexed("a")).toEqual([bare, old].map(idOf));
    expect(await failures.unindexed("", 2)).toHaveLength(2);
    await failures.addTerms(
      [idOf(bare), idOf(old), "absent"].map((id) => [id, ["t"]]),
      "a",
    );
    expect([await unindexed("a"), await failures.find("t", { limit: 9 })]).toEqual([[], [bare, old].map(idOf)]);
    const edit = ({ failure, message }, scheme) => ({
      ...revise(failure, { edits: 1 }),
      edited: message,
      terms: [],
      scheme,
    });
    await failures.write([edit(bare, "a"), edit(old, "b"), resolved(current.failure)]);
    expect([await unindexed("a"), await unindexed("b")]).toEqual([[idOf(old)], [bare, old, current].map(idOf)]);
  });

  test("erases a failure that has not changed, and lets the next in its line go", async () => {
    const { failures } = await open();
    const [first, next] = [{ found: "1" }, { code: "WAITING" }].map((fault) => ({
      ...firstFailure({ ...setback(fault), orderKey: "key" }, "source", () => ({})),
      terms: ["t"],
    }));
    const edit = { ...revise(first.failure, { edits: 1 }), edited: first.message };
    await failures.write([first, next, edit]);
    expect(await failures.erase([first.failure, edit.failure, edit.failure])).toEqual([false, true, false]);
    expect(await failures.messages([first.failure, edit.failure])).toEqual([undefined, undefined]);
    expect([await failures.find("t", { limit: 9 }), await failures.unindexed("", 9)]).toEqual([[idOf(next)], []]);
    expect(await failures.groups()).toMatchObject([{ code: "WAITING" }]);
    expect(await failures.sources()).toMatchObject([{ counts: { failed: 0, waiting: 1 } }]);
    expect(await failures.due("source", Date.now(), 9)).toEqual([next.failure]);
    expect(await failures.write([resolved(edit.failure)])).toEqual([false]);
  });

  test("names its fleets, and measures what they take", async () => {
    const [options, name] = [newOptions(), `${randomUUID()} {é}`];
    await openForTest(options, name);
    const store = await openForTest(options);
    expect(await store.fleets()).toContain(name);
    const before = await store.usage();
    await store.failures.write([newFailure({}, "x".repeat(4_000_000))]);
    expect((await store.usage()).bytes - before.bytes).toBeGreaterThan(2_000_000);
  });

  test("finds what is due, and purges only what is resolved", async () => {
    const { failures } = await open();
    const [due, done, failed] = [newFailure({ retryable: true }), newFailure({ path: "/done" }), newFailure()];
    await failures.write([due, done, failed, resolved(done.failure)]);
    expect(await failures.due("source", due.failure.dueAt - 1, 9)).toEqual([]);
    expect(await failures.due("source", due.failure.dueAt, 9)).toEqual([due.failure]);
    expect(await failures.purgeResolved(Date.now() - 60_000, 9)).toBe(0);
    expect(await failures.purgeResolved(Date.now() + 60_000, 9)).toBe(1);
    expect(await failures.messages([done.failure])).toEqual([undefined]);
    expect(await failures.groups()).toMatchObject([{ counts: { failed: 1, retrying: 1, resolved: 0 } }]);
  });

  test("shares data within a name only", async () => {
    const [options, name] = [newOptions(), randomUUID()];
    const [one, same, other] = await Promise.all([name, name, `${name}x`].map((each) => openForTest(options, each)));
    await one.failures.write([newFailure()]);
    await one.state.set("key", "value");
    expect([await countIn(same, "failed"), await same.state.get("key")]).toEqual([1, "value"]);
    expect([await countIn(other, "failed"), await other.state.get("key")]).toEqual([0, undefined]);
  });

  test("keeps values, compares and sets, and expires", async () => {
    const { state } = await open();
    await state.setMany([
      ["a", ""],
      ["a\u0000b", "é\u0000"],
    ]);
    expect(await state.getMany(["a", "a\u0000b", "c"])).toEqual(["", "é\u0000", undefined]);
    expect(await state.compareAndSet("a", undefined, "x")).toBe(false);
    expect(await state.compareAndSet("a", "", undefined)).toBe(true);
    expect(await state.compareAndSet("a", undefined, "x", 20)).toBe(true);
    await expect.poll(() => state.get("a")).toBeUndefined();
    await state.delete("a\u0000b");
    expect(await state.get("a\u0000b")).toBeUndefined();
  });

  test("keeps maps and counters", async () => {
    const { state } = await open();
    await state.putInMap("m", [
      ["__proto__", "x"],
      ["gone", "y"],
    ]);
    await state.removeFromMap("m", ["gone"]);
    await state.incrementInMap("m", [
      ["n", 5],
      ["n", -2],
    ]);
    await expect(
      state.incrementInMap("m", [
        ["n", 1],
        ["n", 0.5],
      ]),
    ).rejects.toThrow();
    expect(await state.readMap("m")).toEqual(
      new Map([
        ["__proto__", "x"],
        ["n", "3"],
      ]),
    );
    await state.deleteMap("m");
    expect(await state.readMap("m")).toEqual(new Map());
  });

  test("gives a lease to one holder until it is released or lapses", async () => {
    const { state } = await open();
    const [long, short] = [createLease(state, "job", 60_000), createLease(state, "job", 20)];
    expect([await long.hold(), await long.hold(), await short.hold()]).toEqual([true, true, false]);
    await short.release();
    expect(await short.hold()).toBe(false);
    await long.release();
    expect(await short.hold()).toBe(true);
    await expect.poll(() => long.hold()).toBe(true);
  });
}
