import { randomUUID } from "node:crypto";
import Libsql from "libsql";
import { describe, expect, inject, onTestFinished, test, vi } from "vitest";
import { BLOCK_SIZE, recordAudit } from "../../src/fleet/audit.ts";
import { auditQueryShape, readAudit } from "../../src/fleet/audit-query.ts";
import { openStore } from "../../src/io/stores/open.ts";
import { storeOptionsShape } from "../../src/io/stores/options.ts";
import { readAuditLog } from "../../src/runtime/audit-log.ts";
import { quietLog } from "../store/samples.ts";
import { client, enumRegistry, numbered, project } from "../support/fleet.ts";
import { folderWith } from "../support/folders.ts";

const stores = { SQLite: { path: "state.db" }, Redis: { url: inject("redis").url, acceptDataLoss: true } };
const query = (given = {}) => auditQueryShape.parse(given);

async function failing(config) {
  const shop = project({ ...enumRegistry(["A"]), "schemas/T/type.json": { sensitive: ["/card"] } }, config);
  const running = await shop.start();
  shop.drop(numbered(2, () => ({ s: 1, card: "4111-1111", note: "plum" })));
  await running.until("failed", 2);
  return { ...shop, ...running, ids: (await running.api("failures")).failures.map(({ id }) => id) };
}

describe.each(Object.entries(stores))("the audit log in %s", (_name, store) => {
  async function connections(count) {
    const context = { baseDir: folderWith(), name: randomUUID(), log: quietLog };
    const opened = [];
    while (opened.length < count) opened.push(await openStore(storeOptionsShape.parse(store), context));
    onTestFinished(() => Promise.all(opened.map((each) => each.close())));
    return opened.map(({ state }) => state);
  }

  test("has what the API and the commands did, and no payload value", async () => {
    const { url, ids, printed, ask, write } = await failing({ store });
    const { api, job } = client(url, { "x-upcaster-user": "api" });
    const command = (...args) => printed([...args, "--by", "shell"]);
    await (await fetch(`${url}api/export?search=plum`, { headers: { "x-upcaster-user": "api" } })).text();
    await api("reveal", { id: ids[0] });
    await api("edit", { id: ids[0], body: '{"s":0}', dryRun: true });
    await expect(api("edit", { id: ids[0], body: '{"s":0}', revision: "stale" })).rejects.toThrow(/^409/);
    await job({ action: "replay", dryRun: true });
    await job({ action: "archive", filter: { search: "plum" } });
    await job({ action: "restore" });
    await api("edit", { id: ids[0], body: '{"s":0,"note":"plum"}', reason: "wrong status" });
    write({ "all.ndjson": await command("failures", "export", ids[1]), "fixed.json": { s: 0 } });
    await command("failures", "import", "all.ndjson");
    await command("failures", "show", ids[1], "--reveal");
    await command("failures", "replay", ids[1]);
    await command("failures", "edit", ids[1], "fixed.json");
    await command("release", "push", "schemas");

    const { entries } = await api("auditLog");
    expect(entries.map(({ by, action }) => `${by} ${action}`).reverse()).toEqual([
      ...["export", "reveal", "archive", "restore", "edit"].map((action) => `api ${action}`),
      ...["export", "import", "reveal", "replay", "edit", "push"].map((action) => `shell ${action}`),
    ]);
    expect(JSON.stringify(entries)).not.toMatch(/plum|4111/);
    expect(entries.find(({ action }) => action === "replay").detail).toContain(ids[1]);
    expect(await ask("audit")).toEqual({ entries });
    expect(await printed(["audit", "--search", ids[0], "--action", "edit"])).toMatch(/api +no +edit .*wrong status\n$/);
    expect(await api("audit")).toMatchObject([{ action: "pushed" }]);
  });

  test("keeps every entry of several writers, and pages steadily while more come", async () => {
    const states = await connections(3);
    const subjects = Array.from({ length: 30 }, (_, at) => `${at}`);
    await Promise.all(
      subjects.map((subject) => recordAudit(states[subject % 3], { by: "a", action: "edit", subject })),
    );
    const elsewhere = [1, Date.now() + 60_000].map((at) => ({ at, by: "gate", action: "rollout", subject: "other" }));
    const seen = [];
    let cursor;
    do {
      const page = await readAudit(states[0], elsewhere, query({ limit: 7, cursor }));
      seen.push(...page.entries.map(({ subject }) => subject));
      cursor = page.cursor;
      await recordAudit(states[1], { by: "a", action: "edit", subject: "late" });
    } while (cursor);
    expect([seen[0], seen.slice(1, -1).sort(), seen.at(-1)]).toEqual(["other", subjects.sort(), "other"]);
  });

  test("passes over the blocks that a filter rules out", async () => {
    const [state] = await connections(1);
    await recordAudit(state, { by: "rare", action: "delete" });
    for (let count = 0; count < 2 * BLOCK_SIZE; count++) await recordAudit(state, { by: "usual", action: "reveal" });
    const reads = vi.spyOn(state, "getMany");
    for (const filter of [{ action: "delete" }, { by: "rare" }])
      expect(await readAudit(state, [], query(filter))).toMatchObject({ entries: [{ by: "rare" }], cursor: undefined });
    expect((await readAudit(state, [], query({ until: "1h" }))).entries).toEqual([]);
    expect(reads.mock.calls.flat(2)).not.toContain(`audit:entry:${BLOCK_SIZE}`);
  });

  test("shows rollouts as released stores keep them, without the error that a gate quotes", async () => {
    const [state] = await connections(1);
    const reason = '9 of 10 messages newly fail, such as a T@1: found "plum"';
    const events = [
      { at: 1, by: "on-call", action: "started", release: "r2" },
      { at: 2, by: "gate", action: "rolled-back", release: "r2", reason },
    ];
    await state.set("rollout", JSON.stringify({ active: "r1", rollout: { id: "1", events } }));
    expect((await readAuditLog(state, query({ action: "rollout" }))).entries).toMatchObject([
      { by: "gate", detail: "rolled back", subject: "release r2", reason: "9 of 10 messages newly fail" },
      { by: "on-call", detail: "started", verified: false },
    ]);
  });
});

test("nothing is exported, revealed or changed while the audit log cannot be written", async () => {
  const { dir, url, api, ids, printed } = await failing({ store: stores.SQLite });
  const database = new Libsql(`${dir}/state.db`);
  database.exec(`CREATE TRIGGER full BEFORE INSERT ON entries WHEN new.key LIKE '"audit:%'
    BEGIN SELECT RAISE(ABORT, 'disk is full'); END`);
  database.close();
  const refusal = /because the audit log cannot be written: .*disk is full/;
  const exported = await fetch(`${url}api/export`);
  expect([exported.status, (await exported.json()).error.message]).toEqual([503, expect.stringMatching(refusal)]);
  await expect(printed(["failures", "export", "--all"])).rejects.toThrow(refusal);
  await expect(printed(["failures", "show", ids[0], "--reveal"])).rejects.toThrow(refusal);
  await expect(api("reveal", { id: ids[0] })).rejects.toThrow(refusal);
  await expect(api("edit", { id: ids[0], body: '{"s":0}' })).rejects.toThrow(refusal);
  expect((await api("failure", { id: ids[0] })).failure.edits).toBeUndefined();
});
