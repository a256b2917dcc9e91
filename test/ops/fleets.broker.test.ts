import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { serveAlone } from "../../src/ops/standalone.ts";
import { client, enumRegistry, numbered, project } from "../support/fleet.ts";
import { folderWith } from "../support/folders.ts";

const stores = {
  SQLite: () => ({ path: join(folderWith(), "state.db") }),
  Redis: () => ({ url: inject("redis").url, prefix: randomUUID(), acceptDataLoss: true }),
};
const as = (url, token, fleet) => client(url, { authorization: `Bearer ${token}` }, fleet);

describe.each(Object.entries(stores))("two fleets in %s", (_name, newStore) => {
  /** Both know the type T. Only billing marks its card, and only billing has a failure. */
  async function fleets(shopOps = {}) {
    const store = newStore();
    const shop = project(enumRegistry(["X", "Y"]), {
      name: "shop",
      store,
      logLevel: "silent",
      ops: { port: 0, token: "shop", ...shopOps },
    });
    const billing = project(
      { ...enumRegistry(["A"]), "schemas/T/type.json": { sensitive: ["/card"] } },
      { name: "billing", store, ops: { port: 0, token: "billing" } },
    );
    billing.drop(numbered(1, () => ({ s: 1, card: "4111-1111", note: "plum" })));
    await billing.drain();
    return { shop, billing };
  }

  test("one fleet's token does not open the other", async () => {
    const { shop } = await fleets();
    const { url } = await shop.start();
    const listed = [
      { name: "billing", access: "closed" },
      { name: "shop", access: "config" },
    ];
    await expect(as(url, "shop", "billing").api("groups")).rejects.toThrow(/^403 .* ops.otherFleets/);
    await expect(as(url, "shop", "typo").api("groups")).rejects.toThrow(/^404 The store has no fleet "typo"/);
    await expect(as(url, "wrong", "typo").api("groups")).rejects.toThrow(/^401/);
    expect(await as(url, "shop").api("fleets")).toEqual(listed);
    expect(await shop.ask("fleets")).toEqual({ fleets: listed });
  });

  test("with both configs, each has its own users, marks, registry and destinations", async () => {
    const { shop, billing } = await fleets();
    billing.write(enumRegistry(["A", "B"]));
    const files = [shop, billing].map(({ dir }) => join(dir, "worker.json"));
    await expect(serveAlone([files[0], files[0]], 0)).rejects.toThrow(/"shop" is also the name in/);
    const { url, close } = await serveAlone(files, 0);
    onTestFinished(close);
    await expect(as(url, "shop", "billing").api("groups")).rejects.toThrow(/^401/);
    await expect(as(url, "billing").api("groups")).rejects.toThrow(/^401/);
    const { api, job } = as(url, "billing", "billing");
    const [{ preview }] = (await api("failures")).failures;
    expect([preview.includes("plum"), preview.includes("4111")]).toEqual([true, false]);
    expect(await job({ action: "replay" })).toMatchObject({ succeeded: 1 });
    expect([JSON.stringify(billing.outputs()), shop.outputs()]).toEqual([expect.stringMatching(/"B\\?"/), []]);
    expect((await api("auditLog")).entries).toMatchObject([{ action: "replay" }]);
    expect((await as(url, "shop").api("auditLog")).entries).toEqual([]);
  });

  test("from the store alone, nothing of a message is shown, and the fleet's own worker replays", async () => {
    const { shop, billing } = await fleets({ viewerToken: "look", otherFleets: { billing: "operator" } });
    const { url } = await shop.start();
    const { api, job } = as(url, "shop", "billing");
    const [{ id }] = (await api("failures")).failures;
    expect(await api("session")).toMatchObject({ name: "billing", withheld: expect.stringContaining("--config") });
    for (const [name, input] of [
      ["reveal", { id }],
      ["edit", { id, body: "{}", dryRun: true }],
      ["failures", { search: "4111" }],
      ["failures", { value: "1" }],
      ["startJob", { action: "replay", dryRun: true, filter: { search: "4111" } }],
      ["startJob", { action: "delete", filter: { ids: [id] } }],
      ["startJob", { action: "replay", dryRun: true, patch: "[]" }],
      ["registry"],
    ])
      await expect(api(name, input)).rejects.toThrow(/^409 .* needs the config of the fleet "billing"/);
    const exported = await fetch(`${url}api/export?fleet=billing`, { headers: { authorization: "Bearer shop" } });
    expect(exported.status).toBe(409);
    await expect(job({ action: "replay" })).rejects.toThrow(/^409 .* none is running/);
    await expect(as(url, "look", "billing").job({ action: "replay" })).rejects.toThrow(/^403/);

    const own = as((await billing.start()).url, "billing");
    await expect.poll(async () => (await api("overview")).workers).toHaveLength(1);
    const rehearsed = await job({ action: "replay", dryRun: true });
    expect(rehearsed).toMatchObject({ failed: 1 });
    await own.job({ action: "replay", dryRun: true, filter: { search: "plum" } });
    const { fault } = (await own.api("failure", { id })).failure;
    const shown = await Promise.all([api("groups"), api("failures"), api("failure", { id }), api("jobs")]);
    for (const text of ["plum", "4111", '"m0"', '"/s"', JSON.stringify(fault.message)])
      expect(JSON.stringify(shown)).not.toContain(text);

    billing.write(enumRegistry(["A", "B"]));
    expect(await job({ action: "replay" })).toMatchObject({ succeeded: 1 });
    expect([billing.outputs().length, shop.outputs()]).toEqual([1, []]);
    await api("pause");
    expect((await own.api("pauseStatus")).pause).toBeDefined();
    expect((await as(url, "shop").api("pauseStatus")).pause).toBeUndefined();
  });

  test("otherFleets caps the role", async () => {
    const { url } = await (await fleets({ otherFleets: { "*": "viewer" } })).shop.start();
    expect(await as(url, "shop", "billing").api("session")).toMatchObject({ role: "viewer" });
  });
});
