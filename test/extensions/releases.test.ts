import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { releaseOf } from "../rollouts/support.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { ADA, customer, example } from "./support.ts";

const SHOUT = ["split-name.ts", "{ first, last } };", "{ first, last: last.toUpperCase() } };"];

test("a reload takes up a changed schema file of a codec, and a changed operation", async () => {
  const { start, drop, bodies, edit } = example("registry.json");
  const { api } = await start();
  edit("schemas/crm.Customer/v1.fields", "phone", "phone\nnote");
  await waitFor(async () => (await api("type", { id: "crm.Customer" })).versions[0].schema.includes("note"));
  edit(...SHOUT);
  const lastName = async () => {
    const body = "id=7|name=Ada Lovelace|phone=1|note=";
    const { items } = await api("playground", { body, type: "crm.Customer@1", contentType: "text/x-key-value" });
    return JSON.parse(items[0].output.text).name.last;
  };
  await waitFor(async () => (await lastName()) === "LOVELACE");
  drop([customer("id=7|name=Ada Lovelace|phone=1|note=")]);
  await waitFor(() => bodies().length === 1);
  expect(bodies()[0].name.last).toBe("LOVELACE");
});

test.each(["config", "registry.json"])(
  "a release is pushed and rolled out with extensions named in the %s",
  async (namedIn) => {
    const { dir, json, cli, start, drop, bodies, outputs, edit } = example(namedIn, { releases: "managed" });
    const first = await json("release", "push", "schemas");
    cpSync(join(dir, "schemas"), join(dir, "next"), { recursive: true });
    edit("next/crm.Customer/v1.fields", /name .*/, "name ^[A-Z][a-z]+ [A-Za-z ]+$");
    const next = await json("release", "push", "next");
    const { api } = await start();
    drop([customer()]);
    await waitFor(() => bodies().length === 1);
    expect((await cli(["rollout", "start", next.id])).code).toBe(0);
    await api("steerRollout", { action: "promote" });
    await waitFor(async () => (await api("registry")).release === next.id);
    drop([customer("id=8|name=Ada de Lovelace|phone=1")]);
    await waitFor(() => bodies().length === 2);
    expect([bodies()[0], bodies()[1].name.last, outputs().map(releaseOf)]).toEqual([
      ADA,
      "de Lovelace",
      [first.id, next.id],
    ]);
  },
);

test("a worker whose extensions differ from the release's parks and masks, until it has them again", async () => {
  const { json, start, drop, bodies, edit, write } = example("registry.json", { releases: "managed" });
  write({ "schemas/crm.Customer/type.json": { keyValue: { separator: "|" }, sensitive: ["/phone", "/name/last"] } });
  await json("release", "push", "schemas");
  edit(...SHOUT);
  const { until, api } = await start();
  drop([customer(), record("crm.Customer@1", { ...ADA, name: "Ada Lovelace" }), record("crm.Customer@2", ADA)]);
  await until("parked", 3);
  expect((await api("registry")).problems).toEqual([
    expect.stringContaining("needs the extensions of registry.json as pushed"),
  ]);
  const { failures } = await api("failures", {});
  const shown = JSON.stringify(await Promise.all(failures.map(({ id }) => api("failure", { id }))));
  expect(shown).not.toMatch(/555-0100|Lovelace/);
  edit(SHOUT[0], SHOUT[2], SHOUT[1]);
  await waitFor(() => bodies().length === 3);
  expect(bodies()).toEqual([ADA, ADA, ADA]);
});

test("a worker imports no module because a release names it", async () => {
  const { json, start, drop, write } = example("registry.json", { releases: "managed" });
  await json("release", "push", "schemas");
  write({ "schemas/registry.json": {}, "extensions.ts": "globalThis.wasImported = true;" });
  const { until } = await start();
  drop([customer()]);
  await until("parked", 1);
  expect(globalThis.wasImported).toBeUndefined();
});
