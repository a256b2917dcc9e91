import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, onTestFinished, test, vi } from "vitest";
import { jobRequestShape } from "../../src/failures/jobs/job.ts";
import { revise } from "../../src/failures/lifecycle.ts";
import { auditLength, readEntries } from "../../src/fleet/audit.ts";
import { postJob } from "../../src/runtime/post-job.ts";
import { Processor } from "../../src/runtime/processor.ts";
import { benchOf, push } from "../rollouts/support.ts";
import { enumRegistry, numbered, project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const stores = { SQLite: { path: "store/state.db" }, Redis: { url: inject("redis").url, acceptDataLoss: true } };
const idsOf = (records) => records.map(({ properties }) => properties.messageId);
const auditOf = async ({ store: { state } }) => readEntries(state, 0, await auditLength(state));

describe.each(Object.entries(stores))("acting on failures in %s", (name, store) => {
  async function failing(records, files = {}, config = {}) {
    const shop = project({ ...enumRegistry(["A"]), "store/.keep": "", ...files }, { store, ...config });
    shop.drop(records);
    await shop.drain();
    return shop;
  }

  /** Runs a job until the store takes no more of its progress, as if its process were killed. Gives its id. */
  async function killed(shop, request, isFatal) {
    const bench = await benchOf(shop);
    const processor = new Processor(bench);
    onTestFinished(() => processor.disconnect());
    const { runner } = processor;
    const { job, lease } = await postJob(bench, runner.jobs, jobRequestShape.parse(request), "on-call");
    const save = runner.jobs.save.bind(runner.jobs);
    vi.spyOn(runner.jobs, "save").mockImplementation(async (each) => {
      if (isFatal(each)) throw new Error("killed");
      await save(each);
    });
    await expect(runner.runJob(job.id, lease)).rejects.toThrow("killed");
    return job.id;
  }

  test("a limit takes the oldest that the filter selects, exactly, across a kill", async () => {
    const sent = numbered(520, (at) => ({ s: 1, side: at % 2 ? "odd" : "even" }));
    const shop = await failing(sent);
    shop.write(enumRegistry(["A", "B"]));
    const request = { action: "replay", filter: { search: "odd" }, limit: 230, rate: 0 };
    const id = await killed(shop, request, ({ job }) => job.succeeded > 100);
    expect(await shop.ask("failures", "resume", id)).toMatchObject({ selected: 230, succeeded: 230 });
    expect(idsOf(shop.outputs())).toEqual(idsOf(sent.filter((_, at) => at % 2)).slice(0, 230));
    expect(await shop.ask("failures", "archive", "--limit", "2")).toMatchObject({ succeeded: 2 });
    const { failures } = await shop.ask("failures", "find", "--state", "archived");
    expect(failures.map(({ messageId }) => messageId)).toEqual(["m2", "m0"]);
  });

  test("a patch is not applied again after a kill between the edits and their replay", async () => {
    const shop = await failing(numbered(3, () => ({ s: 1, cents: 1250 })));
    const patch = JSON.stringify([
      { op: "compute", path: "/cents", expr: "value / 100.0" },
      { op: "set", path: "/s", value: 0 },
    ]);
    const bench = await benchOf(shop);
    const processor = new Processor(bench);
    onTestFinished(() => processor.disconnect());
    const request = jobRequestShape.parse({ action: "replay", patch });
    const { job, lease } = await postJob(bench, processor.runner.jobs, request, "on-call");
    const write = bench.store.failures.write.bind(bench.store.failures);
    vi.spyOn(bench.store.failures, "write").mockImplementationOnce(async (writes) => {
      await write(writes);
      await processor.runner.stop();
      throw new Error("killed");
    });
    await expect(processor.runner.runJob(job.id, lease)).rejects.toThrow();
    expect(await shop.ask("failures", "resume", job.id)).toMatchObject({ selected: 3, succeeded: 3 });
    expect(shop.outputs().map(({ body }) => body)).toEqual(Array(3).fill('{"s":"A","cents":12.5}'));
    expect(await auditOf(bench)).toMatchObject([{ by: "on-call", action: "patch" }]);
  });

  test("a delete must be asked for, skips what is being tried, frees the line and survives a kill", async () => {
    const sent = [
      { s: 1, key: "a" },
      { s: 0, key: "a" },
      { s: 1, key: "b" },
    ];
    const shop = await failing(
      numbered(3, (at) => sent[at]),
      {},
      { ordering: { key: { path: "/key" } } },
    );
    await expect(shop.ask("failures", "delete", "--yes", "--limit", "1")).rejects.toThrow("Give either --all");
    await expect(shop.ask("failures", "delete", "--all")).rejects.toThrow("Add --yes");
    await expect(killed(shop, { action: "delete" })).rejects.toThrow("needs a filter");
    expect(await shop.ask("failures", "delete", "--all", "--dry-run")).toMatchObject({ succeeded: 3 });

    const { failures } = (await benchOf(shop)).store;
    const rows = (await shop.ask("failures", "find")).failures;
    const [first, tried] = await failures.get(["m0", "m2"].map((id) => rows.find((row) => row.messageId === id).id));
    await failures.write([revise(tried, { state: "retrying", isClaimed: true, dueAt: Date.now() + 60_000 })]);
    const request = { action: "delete", filter: { ids: [first.id, tried.id] } };
    const id = await killed(shop, request, ({ job }) => job.succeeded > 0);
    expect(await shop.printed(["failures", "resume", id])).toMatch(
      "1 of 2 deleted for good. 1 skipped, and still stored",
    );
    await shop.drain();
    expect(idsOf(shop.outputs())).toEqual(["m1"]);
  });

  test("a rollout shows what its candidate fixes, and a delete leaves no copy of a message", async () => {
    const SECRET = "erase.me@example.com";
    const shop = project(
      {
        ...enumRegistry(["A"]),
        ...enumRegistry(["A", "B"], "next", [{ op: "remove", path: "/mail" }]),
        "store/.keep": "",
      },
      { store, releases: "managed", rollout: { stageMessages: 1000 } },
    );
    const bench = await benchOf(shop);
    await push(shop, bench, "schemas");
    const release = await push(shop, bench, "next");
    const { api, job, until, worker } = await shop.start();
    shop.drop([...numbered(2, () => ({ s: 1 })), record("T@1", { s: SECRET })]);
    await until("failed", 3);
    await expect(job({ action: "replay", release })).rejects.toThrow("Only the dry run");
    await api("startRollout", { release });
    const tried = await waitFor(async () => {
      const { storedFailures } = await api("rollout");
      return storedFailures?.finishedAt && storedFailures;
    });
    expect(tried).toMatchObject({ succeeded: 2, failed: 1, causes: [{ message: expect.stringContaining(SECRET) }] });
    expect(await shop.printed(["rollout", "status"])).toMatch("It fixes 2 that the active release fails.");

    const status = async () => JSON.stringify([await api("rollout"), await api("jobs"), await api("groups")]);
    const changed = async () => (await api("rollout")).report.types[0]?.counts.changed;
    await waitFor(async () => (await api("overview")).workers[0]?.candidate);
    shop.drop([record("T@1", { s: 0, mail: SECRET })]);
    await waitFor(async () => JSON.stringify((await api("rollout")).report).includes(SECRET));
    const patch = JSON.stringify([{ op: "set", path: "/again", value: SECRET }]);
    await job({ action: "replay", filter: { search: SECRET }, patch, dryRun: true });
    await job({ action: "replay", filter: { search: SECRET }, patch });

    expect(await job({ action: "delete", filter: { search: SECRET } })).toMatchObject({ succeeded: 1, skipped: 0 });
    expect(await status()).not.toContain(SECRET);
    // The worker writes its report again.
    shop.drop([record("T@1", { s: 0, mail: "other" })]);
    await waitFor(async () => (await changed()) === 2);
    expect((await status()) + JSON.stringify(await auditOf(bench))).not.toContain(SECRET);
    await worker.stop();
    const files = name === "SQLite" ? readdirSync(join(shop.dir, "store")) : [];
    expect(files.filter((file) => readFileSync(join(shop.dir, "store", file)).includes(SECRET))).toEqual([]);
  });

  test("retention deletes old archived failures, releases and reports, and keeps what is needed", async () => {
    const marked = (folder, values) => ({
      ...enumRegistry(values, folder),
      [`${folder}/Card/v1.schema.json`]: {},
      [`${folder}/Card/type.json`]: { sensitive: ["/pan"] },
    });
    const plain = ["c", "d", "unused"].map((folder) => enumRegistry(["A", folder], folder));
    const files = Object.assign({}, marked("a", ["A"]), marked("b", ["A", "b"]), ...plain);
    const shop = await failing(
      numbered(2, () => ({ s: 9, pan: "4111111111111111" })),
      files,
      { releases: "managed" },
    );
    const bench = await benchOf(shop);
    const { rollouts } = bench;
    const ids = {};
    for (const folder of ["a", "b", "c", "d", "unused"]) ids[folder] = await push(shop, bench, folder);
    for (const folder of ["b", "c", "d"]) {
      await rollouts.start(ids[folder], {}, { by: "on-call" });
      await rollouts.steer("promote", { by: "on-call" });
    }
    const { rollout } = await rollouts.store.state();
    await rollouts.store.putReport(rollout.id, "worker", { stages: [], types: [] });
    await shop.ask("failures", "archive", "--limit", "1");
    const left = async () => [
      (await shop.ask("failures", "find", "--state", "archived")).failures.length,
      (await rollouts.store.releases()).map(({ id }) => id).sort(),
      await rollouts.store.hasReport(rollout.id),
    ];
    shop.reconfigure({ retention: { archivedDays: 1, releaseDays: 1, reportDays: 1 } });
    await shop.drain();
    expect(await left()).toEqual([1, Object.values(ids).sort(), true]);
    shop.reconfigure({ retention: { archivedDays: 0, releaseDays: 0, reportDays: 0 } });
    await Promise.all([shop.drain(), shop.drain()]);
    expect(await left()).toEqual([0, [ids.b, ids.c, ids.d].sort(), false]);
    expect((await shop.ask("failures", "find")).failures).toMatchObject([{ preview: '{"s":9,"pan":"••••••"}' }]);
    expect((await auditOf(bench)).filter(({ by }) => by === "retention")).toHaveLength(4);
  });
});
