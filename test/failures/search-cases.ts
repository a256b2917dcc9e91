import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import { firstFailure } from "../../src/failures/lifecycle.ts";
import { NO_PROGRESS } from "../../src/failures/reprocessor.ts";
import { termOf } from "../../src/planning/search-keys.ts";
import { openForTest } from "../store/conformance.ts";
import { enumRegistry, numbered, project } from "../support/fleet.ts";
import { ndjson, record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const KEYS = { failures: { searchKeys: [{ path: "/orderId" }, { header: "tenant" }] } };
const idsOf = ({ failures }) => failures.map(({ messageId }) => messageId);

/** Follows the cursor to the end. */
async function pagesOf(api, query) {
  const pages = [await api("failures", query)];
  while (pages.at(-1).cursor) pages.push(await api("failures", { ...query, cursor: pages.at(-1).cursor }));
  return pages;
}

/** What a search has to do on any store. */
export function searchCases(storeOptions) {
  async function shopWith(config = {}, files = {}) {
    const [name, options] = [randomUUID(), storeOptions()];
    const shop = project({ ...enumRegistry(["A"]), ...files }, { name, store: options, ...config });
    const store = await openForTest(options.path ? { path: join(shop.dir, options.path) } : options, name);
    const indexed = (value) => store.failures.find(termOf(value), { limit: 1000 });
    return { ...shop, store, indexed };
  }

  test("the index answers first, then come whole values, then parts, each once and in any state", async () => {
    const shop = await shopWith(KEYS);
    const { api, until, job } = await shop.start();
    const dataOf = (at) => ({ s: 9, orderId: at < 45 ? 700100 : at, ref: at === 50 ? "700100" : `x${700000 + at}` });
    shop.drop(numbered(700, (at) => ({ ...dataOf(at), note: at > 696 ? "was 7001005" : "" })));
    await until("failed", 700);
    await job({ action: "archive", filter: { search: "messageId=m0" } });

    const keyed = Array.from({ length: 45 }, (_, at) => `m${44 - at}`);
    for (const limit of [7, 200]) {
      const pages = await pagesOf(api, { search: "700100", limit });
      expect(pages.flatMap(idsOf)).toEqual([...keyed, "m50", "m699", "m698", "m697", "m100"]);
      expect(pages[0]).toMatchObject({ examined: 0, failures: { length: Math.min(limit, 45) } });
      expect(pages.reduce((sum, { examined }) => sum + examined, 0)).toBe(700);
    }
    const rows = (await pagesOf(api, { search: "700100" })).flatMap(({ failures }) => failures);
    expect(rows[44]).toMatchObject({ state: "archived", match: { isWhole: true, field: "/orderId", text: "700100" } });
    expect(rows[46].match).toEqual({ isWhole: false, field: "/note", before: "was ", text: "700100", after: "5" });
    expect((await pagesOf(api, { search: "orderId=700100" })).flatMap(idsOf)).toEqual(keyed);
    expect(await job({ action: "archive", filter: { search: "700100" } })).toMatchObject({ succeeded: 49 });
    await expect(api("failures", { search: "a", cursor: "_x" })).rejects.toThrow("400 That cursor");
  });

  test("ids in envelopes, keys, edits, items and imports are indexed", async () => {
    const shop = await shopWith({ ...KEYS, ordering: { key: { header: "line" } } });
    const { api, until } = await shop.start();
    const event = (type, id) => ({ specversion: "1.0", type, source: "/s", id, data: { s: 9, orderId: `of-${id}` } });
    shop.drop([
      record("T@1", { s: 9 }, { messageId: "Plain", correlationId: "talk" }, { tenant: "acme", line: "l1" }),
      record(undefined, event("T@1", "known")),
      record(undefined, event("New@1", "unknown")),
      record("T@1", "s,orderId\n9,row-1\n9,row-2\n", { contentType: "text/csv" }),
    ]);
    await until("failed", 4);
    await until("parked", 1);
    await api("edit", { id: (await shop.indexed("plain"))[0], body: '{"s":8,"orderId":"edited"}' });
    shop.write({ "more.ndjson": ndjson([record("T@1", { s: 9, orderId: "imported" })]) });
    await shop.printed(["failures", "import", "more.ndjson"]);
    for (const value of "talk acme l1 known of-known unknown row-1 row-2 edited imported".split(" ")) {
      const ids = await shop.indexed(value);
      expect([value, ids.length]).toEqual([value, 1]);
      expect((await api("failures", { search: value })).failures[0]).toMatchObject({
        id: ids[0],
        match: { isWhole: true },
      });
    }
  });

  test("a worker indexes what was stored without its keys, and decodes nothing that may kill it", async () => {
    const shop = await shopWith(KEYS);
    const stored = (code, orderId) => {
      const body = Buffer.from(JSON.stringify({ orderId }));
      const message = { body, properties: { type: "T@1", messageId: `id-${orderId}` }, headers: {} };
      return firstFailure(
        { message, fault: { code, message: "no", path: "" }, progress: NO_PROGRESS },
        "in",
        () => ({}),
      );
    };
    const writes = [stored("INVALID", "old"), stored("CRASH_LOOP", "killer"), stored("INVALID", "suspect")];
    await shop.store.failures.write(writes);
    await shop.store.state.set("indexer:under-way", writes[2].failure.id);
    expect(idsOf(await shop.ask("failures", "find", "--search", "orderId=old"))).toEqual(["id-old"]);

    const { api } = await shop.start();
    await waitFor(async () => (await shop.indexed("old")).length === 1);
    const counts = await Promise.all(["id-killer", "killer", "id-suspect", "suspect"].map(shop.indexed));
    expect(counts.map(({ length }) => length)).toEqual([1, 0, 1, 0]);
    expect(idsOf(await api("failures", { search: "orderId=suspect" }))).toEqual(["id-suspect"]);
  });

  test("a key that is marked later is found only by an audited search", async () => {
    const shop = await shopWith(KEYS);
    shop.drop(numbered(3, (at) => ({ s: `card-${at}-4111`, orderId: `card-${at}-4111` })));
    await shop.drain();
    shop.write({ "schemas/T/type.json": { sensitive: ["/orderId"] } });
    const { api, job } = await shop.start();
    expect(await shop.indexed("card-1-4111")).toHaveLength(1);
    const absent = await api("failures", { search: "card-7-4111", limit: 1 });
    for (const query of ["card-1-4111", "orderId=card-1-4111", "s=card-1-4111", "1-41"])
      expect(await api("failures", { search: query, limit: 1 })).toEqual(absent);
    expect(idsOf(await api("failures", { value: '"card-1-4111"' }))).toEqual([]);

    const filter = { search: "orderId=card-1-4111", unmasked: true };
    const found = await shop.ask("failures", "find", "--search", filter.search, "--unmasked", "--by", "privacy");
    expect(idsOf(found)).toEqual(["m1"]);
    expect(idsOf(await api("failures", filter))).toEqual(["m1"]);
    const archiving = await job({ action: "archive", filter, dryRun: true });
    expect(archiving.succeeded).toBe(1);
    const audit = (await shop.store.state.getMany([0, 1, 2].map((at) => `audit:entry:${at}`))).map((each) =>
      JSON.parse(each),
    );
    expect(audit).toMatchObject([{ by: "privacy", action: "search" }, { action: "search" }, { action: "search" }]);
    expect(JSON.stringify([found, archiving, audit])).not.toContain("card-1");
  });

  test("a time range and a value select the same for a list, an export and a job", async () => {
    const shop = await shopWith();
    const now = Date.now();
    const records = [5, 3, 3.1, 1].map((hours, at) => ({
      ...record("T@1", { s: at === 2 ? 8 : 9 }, { messageId: `m${at}` }),
      failure: {
        id: `${(now - hours * 3600_000).toString(36).padStart(9, "0")}000000000000000`,
        source: "in",
        progress: NO_PROGRESS,
        firstFailedAt: now - hours * 3600_000,
      },
    }));
    shop.write({ "old.ndjson": ndjson(records) });
    await shop.printed(["failures", "import", "old.ndjson"]);
    const { api, job } = await shop.start();
    const range = { since: "4h", until: new Date(now - 3600_000).toISOString() };
    const flags = ["--since", range.since, "--until", range.until];
    expect(await api("failures", range)).toMatchObject({ examined: 2 });
    expect(idsOf(await shop.ask("failures", "find", ...flags))).toEqual(["m1", "m2"]);
    expect(idsOf(await shop.ask("failures", "find", ...flags, "--value", "8"))).toEqual(["m2"]);
    expect(idsOf(await api("failures", { ...range, search: "m3" }))).toEqual([]);
    const exported = await shop.printed(["failures", "export", ...flags, "--limit", "1"]);
    expect(JSON.parse(exported).properties.messageId).toBe("m2");
    expect(await job({ action: "archive", filter: { ...range, value: "9" } })).toMatchObject({
      succeeded: 1,
      filter: { since: expect.stringMatching(/^\d{4}-.*Z$/) },
    });
    await expect(api("failures", { since: "2026-02-30T00:00:00Z" })).rejects.toThrow("expected a time with its zone");
    await expect(api("failures", { since: "1h", until: "2h" })).rejects.toThrow("swap them");
  });
}
