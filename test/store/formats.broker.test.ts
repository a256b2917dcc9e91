import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { Redis } from "ioredis";
import Libsql from "libsql";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { FAILURE_STATES, UNRESOLVED_STATES } from "../../src/io/stores/failure.ts";
import { upgradeStore } from "../../src/io/stores/redis/upgrade.ts";
import { STORE_FORMAT } from "../../src/io/stores/store.ts";
import { EXAMPLE_SCHEMAS, jsonLines } from "../support/cli.ts";
import { project } from "../support/fleet.ts";
import { folderWith, record } from "../support/folders.ts";
import { openForTest } from "./conformance.ts";
import { LINES } from "./lines.ts";
import { quietLog } from "./samples.ts";

describe.each(Array.from({ length: STORE_FORMAT - 1 }, (_, index) => index + 1))(
  "a store written in format %i",
  (format) => {
    const fixture = (name) => readFileSync(new URL(`fixtures/format-${format}/${name}`, import.meta.url));

    async function expectWhole(name, files, store) {
      const shop = project(files, { name: "upcaster", schemas: EXAMPLE_SCHEMAS, store });
      for (const { args, lines } of JSON.parse(fixture(`${name}-answers.json`))) {
        // Up to format 2, an export left archived failures out.
        const answer = jsonLines(await shop.printed(args)).filter(
          ({ failure }) => format > 2 || failure?.state !== "archived",
        );
        // Up to format 3, these also described failures that were no longer unresolved.
        for (const group of lines[0].groups ?? [])
          for (const key of ["firstSeenAt", "lastSeenAt", "values"]) delete group[key];
        expect(inOneOrder(answer)).toMatchObject(inOneOrder(lines));
      }
      // A Redis store may serve several machines, so a folder that is missing here has not necessarily moved.
      if (format > 2 && store.url) await shop.ask("failures", "reassign", "--from", "/srv/shop/in");
      const [{ id }] = (await shop.ask("failures", "find", "--search", "misspelt-type")).failures;
      expect(await shop.ask("failures", "edit", id, "--type", "shop.OrderPlaced@1")).toMatchObject({ ok: true });
      expect(shop.outputs()[0].body).toContain('"orderId":9007199254740993');
      return shop;
    }

    test("opens whole in SQLite, and is then in today's format", async () => {
      const { dir } = await expectWhole("sqlite", { "state.db": fixture("state.db") }, { path: "state.db" });
      expect(new Libsql(`${dir}/state.db`).prepare("PRAGMA user_version").get()).toMatchObject({
        user_version: STORE_FORMAT,
      });
    });

    test("opens whole in Redis, and is then in today's format", async () => {
      const { redis, url, prefix } = await redisWith(fixture("redis.ndjson"));
      await expectWhole("redis", {}, { url, prefix });
      expect(await redis.get(`${prefix}:{upcaster}:format`)).toBe(String(STORE_FORMAT));
    });

    test.each(["SQLite", "Redis"])(
      "has groups that describe what is unresolved, and nothing indexed, in %s",
      async (kind) => {
        const { url, prefix } = kind === "Redis" ? await redisWith(fixture("redis.ndjson")) : {};
        const options = url ? { url, prefix } : { path: `${folderWith({ "state.db": fixture("state.db") })}/state.db` };
        const [store] = await Promise.all([1, 2, 3].map(() => openForTest(options, "upcaster")));
        await expectDescribed(store);
      },
    );

    // Format 1 had no ordering.
    test.each(format === 1 ? [] : ["SQLite", "Redis"])("keeps its lines and retries going in %s", async (kind) => {
      const { url, prefix } = kind === "Redis" ? await redisWith(fixture("lines.ndjson")) : {};
      const store = url ? { url, prefix } : { path: "lines.db" };
      const files = { ...LINES.files, "lines/New/v1.schema.json": {}, "lines.db": fixture("lines.db") };
      const shop = project(files, { ...LINES.settings, name: "upcaster", store });
      const { api, job, until } = await shop.start({ handlers: { T() {} } });
      for (const { address, isOwn } of await api("sources")) if (!isOwn) await api("reassign", { from: address });
      await until("resolved", 3);
      shop.drop([record("T@1", {}, { messageId: "new" }, { key: "a" })]);
      await until("waiting", 2);
      await job({ action: "restore" });
      await api("edit", { id: (await api("failures", { state: "failed" })).failures[0].id, body: "{}" });
      await until("resolved", 7);
      const idsOf = (key) =>
        shop.outputs().flatMap(({ headers, properties }) => (headers.key === key ? properties.messageId : []));
      expect(["a", "b", "c"].map(idsOf)).toEqual([
        ["failed", "archived", "behind-failed", "new"],
        ["retrying", "behind-retrying"],
        ["parked"],
      ]);
    });
  },
);

test("a format 2 worker that is still running can neither store a failure nor find a held-up key free", async () => {
  const { redis, url, prefix } = await redisWith(
    readFileSync(new URL("fixtures/format-2/lines.ndjson", import.meta.url)),
  );
  const lines = await redis.keys(`${prefix}:{upcaster}:line:*`);
  await openForTest({ url, prefix }, "upcaster");
  expect(await redis.exists(lines)).toBe(3);
  await expect(redis.sismember(`${prefix}:{upcaster}:causes`, "any")).rejects.toThrow("WRONGTYPE");
});

test("a format 3 worker that is still running can neither change a failure nor purge one", async () => {
  const { redis, url, prefix } = await redisWith(
    readFileSync(new URL("fixtures/format-3/redis.ndjson", import.meta.url)),
  );
  const base = `${prefix}:{upcaster}:`;
  await redis.zadd(`${base}timer:resolved`, 1, "an-id");
  await openForTest({ url, prefix }, "upcaster");
  await expect(redis.sismember(`${base}groups`, "any")).rejects.toThrow("WRONGTYPE");
  expect([await redis.exists(`${base}timer:resolved`), await redis.keys(`${base}tally:*`)]).toEqual([0, []]);
  expect(await redis.zscore(`${base}resolved`, "an-id")).not.toBeNull();
});

test("an upgrade of Redis goes on from wherever it was cut short", async () => {
  const { redis, url, prefix } = await redisWith(
    readFileSync(new URL("fixtures/format-2/redis.ndjson", import.meta.url)),
  );
  let [cuts, isDone] = [0, false];
  for (; !isDone; cuts++) {
    let scripts = 0;
    const dying = Object.assign(Object.create(redis), {
      call: (...words) => (++scripts > 5 ? Promise.reject(new Error("killed")) : redis.call(...words)),
    });
    isDone = await upgradeStore(dying, `${prefix}:{upcaster}:`, url, quietLog).then(
      () => true,
      (error) => void expect(error.message).toBe("killed"),
    );
  }
  expect(cuts).toBeGreaterThan(3);
  await expectDescribed(await openForTest({ url, prefix }, "upcaster"));
});

/** Compares each group with its failures, and then erases them all. */
async function expectDescribed({ failures }) {
  const [groups, all] = [await failures.groups(), []];
  for (const group of groups) {
    const shelves = FAILURE_STATES.map((state) => ({ group: group.id, state }));
    const members = await failures.get(await failures.ids(shelves, { limit: 99 }));
    all.push(...members);
    const open = members.filter(({ state }) => UNRESOLVED_STATES.includes(state));
    const times = (open.length > 0 ? open : members).map(({ firstFailedAt }) => firstFailedAt);
    const spread = (counted, key) => counted.flatMap((each) => Array(each.count).fill(each[key]));
    expect([group.firstSeenAt, group.lastSeenAt]).toEqual([Math.min(...times), Math.max(...times)]);
    expect(spread(group.values, "value").sort()).toEqual(open.flatMap(({ fault }) => fault.found ?? []).sort());
    expect(spread(group.history, "at")).toEqual(
      open.map(({ firstFailedAt }) => firstFailedAt - (firstFailedAt % 60_000)),
    );
    expect(group.message).toBe(open.at(-1)?.fault.message);
    expect(group.lastFailedAt).toBeGreaterThanOrEqual(Math.max(...members.map(({ lastFailedAt }) => lastFailedAt)));
  }
  expect(groups.length).toBeGreaterThan(3);
  expect((await failures.unindexed("", 99)).sort()).toEqual(all.map(({ id }) => id).sort());
  await failures.erase(all);
  expect([await failures.groups(), await failures.sources()]).toEqual([[], []]);
}

async function redisWith(commands) {
  const [{ url }, prefix] = [inject("redis"), randomUUID()];
  const redis = new Redis(url);
  onTestFinished(() => redis.disconnect());
  for (const [command, key, ...values] of jsonLines(String(commands)))
    await redis.call(command, key.replace("upcaster", prefix), ...values.map((value) => Buffer.from(value, "base64")));
  return { redis, url, prefix };
}

function inOneOrder(lines) {
  for (const { groups } of lines) groups?.sort((a, b) => a.id.localeCompare(b.id));
  const keyOf = ({ properties, body }) => JSON.stringify([properties, body]);
  return lines.sort((a, b) => keyOf(a).localeCompare(keyOf(b)));
}
