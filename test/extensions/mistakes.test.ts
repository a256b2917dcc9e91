import { expect, test, vi } from "vitest";
import { z } from "zod";
import { createRegistry, defineOperation, loadRegistry } from "../../src/index.ts";
import { diagnose } from "../../src/tooling/doctor/doctor.ts";
import { quietLog } from "../store/samples.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { folderWith, record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { customer, example } from "./support.ts";

test("items that share their batch's message fail as one, so a replay sends each once", async () => {
  const codec = {
    name: "digits",
    mediaTypes: [],
    recognises: () => true,
    decode: (body) => Array.from(body.text(), (digit) => ({ message: body.message, data: { s: Number(digit) } })),
  };
  const { start, drop, write, outputs } = project(enumRegistry(["a"]));
  const { until, job } = await start({ codecs: [codec] });
  drop([record("T@1", "012")]);
  await until("failed", 1);
  expect(outputs()).toEqual([]);
  write(enumRegistry(["a", "b", "c"]));
  expect(await job({ action: "replay", filter: {} })).toMatchObject({ succeeded: 1 });
  expect(outputs().map(({ body }) => JSON.parse(body).s)).toEqual(["a", "b", "c"]);
});

test("an ordering key is found in a format that is read by its type", async () => {
  const { start, drop, bodies } = example("registry.json", { ordering: { key: { path: "/id" } } });
  const { until } = await start();
  drop([customer("id=7|name=Ada Lovelace"), customer(), customer("id=8|name=Ada Lovelace|phone=1")]);
  await until("waiting", 1);
  await waitFor(() => bodies().length > 0);
  expect(bodies().map(({ id }) => id)).toEqual(["8"]);
});

test("an async convention or step is refused at load", async () => {
  const dir = folderWith({
    "ext.ts": 'export default { producers: [{ name: "x", read() {}, async write() {} }] };',
    "registry.json": { extensions: "./ext.ts" },
  });
  await expect(loadRegistry(dir)).rejects.toThrow("producers[0].write must not be async");
  const late = defineOperation("late", z.object({}), () => ({ up: async (data) => data, down: "no" }));
  const versions = [
    { version: "1", schema: true },
    { version: "2", schema: true, migration: [{ op: "late" }] },
  ];
  expect(() => createRegistry([{ name: "T", versions }], { operations: [late] })).toThrow('has an async "up"');
});

test("a promise from a convention's write fails the message", async () => {
  const { start, drop, outputs } = project(enumRegistry(["a"]), {
    destinations: [{ transport: "folder", path: "out", output: "late" }],
  });
  const { until } = await start({ producers: [{ name: "late", read() {}, write: () => Promise.resolve({}) }] });
  drop([record("T@1", { s: 0 })]);
  await until("failed", 1);
  expect(outputs()).toEqual([]);
});

test("doctor says that the active release's code is missing", async () => {
  const { dir, json, edit } = example("registry.json", { releases: "managed" });
  const problems = async () => (await diagnose(`${dir}/worker.json`)).filter(({ level }) => level === "problem");
  await json("release", "push", "schemas");
  expect(await problems()).toEqual([]);
  edit("split-name.ts", /$/, "// changed\n");
  expect(await problems()).toMatchObject([{ subject: "store", message: expect.stringContaining("extensions") }]);
});

test("a reload says that changed JavaScript needs a restart", async () => {
  const { start, write } = project({
    ...enumRegistry(["a"]),
    "schemas/registry.json": { extensions: "./ext.mjs" },
    "schemas/ext.mjs": "export default {};",
  });
  const warn = vi.fn();
  await start({ log: { ...quietLog, warn } });
  write({ "schemas/ext.mjs": "export default { codecs: [] };" });
  await waitFor(() => warn.mock.calls.some(([, text]) => text.includes("after a restart")));
  expect(warn.mock.lastCall[0]).toEqual({ files: ["ext.mjs"] });
});
