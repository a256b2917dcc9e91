import { describe, expect, inject, test } from "vitest";
import { startCli } from "../support/cli.ts";
import { client, enumRegistry, numbered, project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const stores = { SQLite: { path: "state.db" }, Redis: { url: inject("redis").url, acceptDataLoss: true } };
const idsOf = (records) => records.map(({ properties }) => properties.messageId);

describe.each(Object.entries(stores))("failures in %s", (_name, store) => {
  async function failing(records, config = {}) {
    const shop = project(enumRegistry(["A"]), { store, ...config });
    const running = await shop.start();
    shop.drop(records);
    await running.until("failed", records.length);
    return { ...shop, ...running };
  }

  test("are grouped, paged, searched, rehearsed and replayed in order", async () => {
    const sent = numbered(450, (at) => ({ s: at % 9 === 0 ? 7 : 1, note: `Note ${at}é` }));
    const { api, job, write, outputs } = await failing(sent);
    expect(await api("groups")).toMatchObject([{ path: "/s", values: [{ value: "1", count: 400 }, { value: "7" }] }]);
    const first = await api("failures", { limit: 2 });
    const second = await api("failures", { limit: 2, cursor: first.cursor });
    expect([...first.failures, ...second.failures].map(({ messageId }) => messageId)).toEqual([
      "m449",
      "m448",
      "m447",
      "m446",
    ]);

    for (const search of ["M449", "NOTE 449É", first.failures[0].id]) {
      expect((await api("failures", { search })).failures).toMatchObject([{ messageId: "m449" }]);
    }
    expect(await job({ action: "archive", filter: { search: "note 3é" }, dryRun: true })).toMatchObject({
      examined: 450,
      succeeded: 1,
    });

    write(enumRegistry(["A", "B"]));
    const counts = { state: "completed", total: 450, succeeded: 400, failed: 50, causes: [{ path: "/s", count: 50 }] };
    expect(await job({ action: "replay", dryRun: true })).toMatchObject(counts);
    expect(outputs()).toEqual([]);
    expect(await job({ action: "replay" })).toMatchObject(counts);
    expect(idsOf(outputs())).toEqual(idsOf(sent.filter((_, at) => at % 9 !== 0)));
  });

  test("a replay stops itself when most fail again, unless told to go on", async () => {
    const { job } = await failing(numbered(500, () => ({ s: 7 })));
    expect(await job({ action: "replay" })).toMatchObject({
      state: "stopped",
      failed: 200,
      reason: expect.stringContaining("200 of the first 200"),
    });
    expect(await job({ action: "replay", keepGoing: true })).toMatchObject({ state: "completed", failed: 500 });
  });

  test("a replay keeps to its first selection, and can be cancelled", async () => {
    const { api, finished, until, write, drop, outputs } = await failing(numbered(40, () => ({ s: 1 })));
    write(enumRegistry(["A", "B"]));
    const slow = await api("startJob", { action: "replay", rate: 1 });
    await waitFor(() => outputs().length > 0);
    await api("cancelJob", { id: slow.id });
    const cancelled = await finished(slow);
    expect([cancelled.state, cancelled.succeeded]).toEqual(["cancelled", outputs().length]);
    expect(cancelled.succeeded).toBeLessThan(40);

    const rest = await api("startJob", { action: "replay", rate: 30 });
    drop(numbered(5, () => ({ s: 7 }), 40));
    await until("failed", 5);
    expect(await finished(rest)).toMatchObject({ succeeded: 40 - cancelled.succeeded, failed: 0 });
  });

  test("an edit keeps the original and the history, with 64-bit numbers exact", async () => {
    const original = '{"id":9007199254740993,"s":7}';
    const { api, until, outputs } = await failing([record("T@1", original)]);
    const [{ id, revision }] = (await api("failures")).failures;
    expect((await api("failure", { id })).message).toMatchObject({
      editable: original,
      items: [
        {
          decoded: { text: '{\n  "id": 9007199254740993,\n  "s": 7\n}', marked: [2, 2] },
          steps: [{ differences: [] }],
        },
      ],
    });
    const body = original.replace(":7", ":0");
    expect((await api("edit", { id, body, dryRun: true })).message.items).toMatchObject([
      { steps: [{ differences: [{ path: "/s", before: "0", after: '"A"' }] }] },
    ]);
    await expect(api("edit", { id, body, revision: "stale" })).rejects.toThrow(/409.*changed meanwhile/);
    await api("edit", { id, body, revision, reason: "typo" });
    await until("resolved", 1);
    expect(outputs()).toMatchObject([{ body: '{"id":9007199254740993,"s":"A"}' }]);
    const { failure, message } = await api("failure", { id, edition: 0 });
    expect(message.raw.text).toBe(original);
    expect(failure.history).toMatchObject([
      { action: "failed" },
      { action: "edited", detail: "typo" },
      { action: "resolved" },
    ]);
    await expect(api("edit", { id, body })).rejects.toThrow(/409.*already gone through/);
  });

  test("archiving is reversible, and an export imports whole and once", async () => {
    const { api, job, until, url } = await failing(numbered(3, () => ({ s: 7 })));
    const [{ id }] = (await api("failures")).failures;
    await api("edit", { id, body: '{"s":8}' });
    await until("failed", 3);
    expect(await job({ action: "archive" })).toMatchObject({ succeeded: 3 });
    expect([(await api("failures")).total, (await job({ action: "replay" })).total]).toEqual([0, 0]);
    expect(await job({ action: "restore" })).toMatchObject({ succeeded: 3 });

    const body = await (await fetch(`${url}api/export`)).text();
    const other = await project(enumRegistry(["A"]), { store }).start();
    const upload = async (text) =>
      (
        await fetch(`${other.url}api/import`, {
          method: "POST",
          body: text,
          headers: { "content-type": "application/x-ndjson" },
        })
      ).json();
    expect([await upload(body), await upload(body)]).toEqual([
      { imported: 3, skipped: 0 },
      { imported: 0, skipped: 3 },
    ]);
    const textOf = async (edition) => (await other.api("failure", { id, edition })).message.raw.text;
    expect([await textOf(0), await textOf(1)]).toEqual(['{"s":7}', '{"s":8}']);
    expect((await upload(`${body}{"oops":1}\n`)).error.message).toMatch(/^Record 4: Not a message record/);
    expect((await upload("[\n{}\n]")).error.message).toContain("Record 1: Not a message record");
  });

  test("parked messages go through when the folder gains their type, and a broken edit changes nothing", async () => {
    const shop = project(enumRegistry(["A"]), { store });
    const { api, until } = await shop.start();
    shop.drop([record("New@1", {})]);
    await until("parked", 1);
    shop.write({ "schemas/New/v1.schema.json": "{ not json" });
    await waitFor(async () => (await api("registry")).problems.length > 0);
    shop.drop([record("T@1", { s: 0 })]);
    await waitFor(() => shop.outputs().length === 1);
    shop.write({ "schemas/New/v1.schema.json": {} });
    await until("resolved", 1);
    expect((await api("registry")).problems).toEqual([]);
  });

  test("a worker killed in mid-replay loses nothing, and another finishes the replay", async () => {
    const sent = numbered(1500, () => ({ s: 1 }));
    const shop = project(enumRegistry(["A"]), { store, failures: { claimMs: 1000 }, handlers: "handlers.js" });
    // The handler holds one chunk open, so that the kill comes between its claim and its confirms.
    shop.write({
      "handlers.js":
        "export default { T: (_, { messageId }) => process.env.HOLD === messageId && new Promise(() => console.error('holding')) };",
    });
    shop.drop(sent);
    await shop.drain();
    shop.write(enumRegistry(["A", "B"]));
    const doomed = startCli(["run", "worker.json"], { cwd: shop.dir, env: { HOLD: "m700" } });
    const url = await waitFor(() => /http:[^"]+/.exec(doomed.output.stderr)?.[0]);
    const job = await client(url).api("startJob", { action: "replay" });
    await waitFor(() => doomed.output.stderr.includes("holding"));
    doomed.child.kill("SIGKILL");
    await doomed.exited;
    expect(shop.outputs().length).toBeLessThanOrEqual(700);

    const { finished, until } = await shop.start();
    expect(await finished(job)).toMatchObject({ state: "completed", succeeded: 1500, failed: 0, skipped: 0 });
    await until("resolved", 1500);
    expect(new Set(idsOf(shop.outputs()))).toEqual(new Set(idsOf(sent)));
  });

  test("a worker that stalls for longer than its claims does not take over its own replay", async () => {
    const sent = numbered(20, () => ({ s: 1 }));
    const shop = project(enumRegistry(["A"]), { store, failures: { claimMs: 1000 }, handlers: "handlers.js" });
    shop.write({
      "handlers.js": `let hasStalled = false;
        export default { T() {
          if (hasStalled) return;
          hasStalled = true;
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
          return new Promise((resolve) => setTimeout(resolve, 500));
        } };`,
    });
    shop.drop(sent);
    await shop.drain();
    shop.write(enumRegistry(["A", "B"]));

    const { job } = await shop.start();
    expect(await job({ action: "replay" })).toMatchObject({ succeeded: 20, failed: 0, skipped: 0 });
    expect(idsOf(shop.outputs()).sort()).toEqual(idsOf(sent).sort());
  });

  test("later messages of a key wait behind a failed one, while other keys flow", async () => {
    const shop = project(enumRegistry(["A"]), { store, ordering: { key: { path: "/key" } } });
    const { job, until } = await shop.start();
    const data = [
      ["a", 0],
      ["a", 1],
      ["b", 0],
      ["a", 0],
      ["a", 9],
      ["a", 0],
      ["b", 0],
    ];
    shop.drop(numbered(data.length, (at) => ({ key: data[at][0], s: data[at][1] })));
    await until("waiting", 2);
    await waitFor(() => shop.outputs().length === 3);
    expect(idsOf(shop.outputs()).sort()).toEqual(["m0", "m2", "m6"]);
    shop.write(enumRegistry(["A", "B"]));
    await job({ action: "replay" });
    await until("resolved", 2);
    await until("failed", 1);
    expect(idsOf(shop.outputs()).slice(3)).toEqual(["m1", "m3"]);
    await job({ action: "archive" });
    await until("resolved", 3);
    expect(idsOf(shop.outputs()).slice(5)).toEqual(["m5"]);
  });

  test("an id is dropped once it has been delivered, across restarts, and never because it failed", async () => {
    const shop = project(enumRegistry(["A"]), { store, deduplicate: {} });
    const withId = (messageId, s) => record("T@1", { s }, { messageId });
    shop.drop([
      withId("a", 0),
      withId("a", 0),
      withId("b", 7),
      withId("b", 0),
      withId(undefined, 0),
      withId(undefined, 0),
    ]);
    await shop.drain();
    shop.drop([withId("a", 0), withId("c", 0)]);
    await shop.drain();
    expect(
      idsOf(shop.outputs())
        .map((id) => (id.length > 1 ? "new" : id))
        .sort(),
    ).toEqual(["a", "b", "c", "new", "new"]);
  });
});
