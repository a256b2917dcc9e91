import { expect, test } from "vitest";
import { createConverter } from "../../src/core/converter.ts";
import { loadRegistry, loadWithFiles } from "../../src/core/loading/load.ts";
import { NameReader } from "../../src/core/pipeline/name-reader.ts";
import { Renamer } from "../../src/core/pipeline/renamer.ts";
import { compareVersions, isVersion, versionKey } from "../../src/core/registry/version.ts";
import { readExamples } from "../../src/tooling/check/example-files.ts";
import { folderWith } from "../support/folders.ts";

const FILES = {
  "Order/v1.0.0.schema.json": {},
  "Order/v2.0.0-rc.2.schema.json": {},
  "Order/v2.0.0-rc.2.migration.json": [{ op: "rename", path: "/a", to: "b" }],
  "Order/v2.0.0-rc.10.schema.json": {},
  "Order/v2.0.0.schema.json": {},
  "Order/v2.0.0.migration.yaml": "- { op: rename, path: /b, to: c }",
};
const load = (more = {}) => loadRegistry(folderWith({ ...FILES, ...more }));
const versionRead = (registry, properties, options = {}, headers = {}) => {
  const [result] = createConverter(registry, options).convert({ body: "{}", properties, headers });
  return result.ok ? result.fromVersion : `${result.error.code} ${result.error.version}`;
};

test("pre-releases are ordered as in Semantic Versioning, and dashed numbers as before", () => {
  const ordered = `0.9 1.0.0-RC 1.0.0-alpha 1.0.0-alpha.1 1.0.0-alpha.beta 1.0.0-beta.2 1.0.0-beta.11 1.0.0-rc.1 1.0.0
    1.0.0-1 1-0-2-rc.1 1-0-2 1-0-10 2-beta 2`.split(/\s+/);
  expect(ordered.every(isVersion)).toBe(true);
  for (const [i, left] of ordered.entries())
    for (const [j, right] of ordered.entries())
      expect([left, right, compareVersions(left, right)]).toEqual([left, right, Math.sign(i - j)]);
  expect(new Set(ordered.map(versionKey)).size).toBe(ordered.length);
  expect(versionKey("v1-rc.1")).toBe(versionKey("1.0.0-rc.1"));
  expect(["1.0.0-", "1.0.0-rc..1", "1.0.0-rc/1", "rc.1"].filter(isVersion)).toEqual([]);
});

test("a message migrates from, through and to a pre-release", async () => {
  const registry = await load();
  const convert = (type, body, options = {}) =>
    createConverter(registry, options).convert({ body, properties: { type } })[0];
  expect(convert("Order@1", '{"a":1}')).toMatchObject({ version: "2.0.0", data: { c: 1 } });
  expect(convert("Order@2.0.0-rc.2", '{"b":1}')).toMatchObject({ fromVersion: "2.0.0-rc.2", data: { c: 1 } });
  expect(convert("Order@2", '{"c":1}', { toVersion: "2.0.0-rc.10" })).toMatchObject({ data: { b: 1 } });
  expect(convert("Order@2.0.0-rc.3", "{}")).toMatchObject({ error: { code: "UNKNOWN_VERSION" } });
});

test("patterns and file names tell a pre-release from what follows a version", async () => {
  const registry = await load();
  const read = (pattern, type) => versionRead(registry, { type }, { tag: { pattern } });
  expect(read("{type}.v{version}", "Order.v2.0.0-rc.10")).toBe("2.0.0-rc.10");
  expect(read("{type}.v{version}", "Order.v2.0.0-rc.3")).toBe("UNKNOWN_VERSION 2.0.0-rc.3");
  expect(read("{type}.v{version}-*", "Order.v2.0.0-rc.2-eu")).toBe("2.0.0-rc.2");
  expect(read("{type}.v{version}-*", "Order.v1.0.0-eu-west")).toBe("1.0.0");
  expect(
    versionRead(
      registry,
      { type: "Order" },
      { tag: { pattern: "{version}-prod", versionHeader: "v" } },
      { v: "1-prod" },
    ),
  ).toBe("1.0.0");
  expect(versionRead(registry, { fileName: "Order@2.0.0-rc.2.json" })).toBe("2.0.0-rc.2");
  expect(versionRead(registry, { fileName: "Order@2.0.0-rc.2.txt.log" })).toBe("2.0.0-rc.2");
});

test("a name is rewritten from and to a pre-release", async () => {
  const registry = await load();
  const renamer = new Renamer(new NameReader(registry, ["{type}.v{version}"]));
  const [, candidate, , final] = registry.get("Order").type.versions;
  expect(renamer.rename("Order.v2.0.0-rc.2", () => final, "a")).toBe("Order.v2.0.0");
  expect(renamer.rename("Order.v1-0-0", () => candidate, "b")).toBe("Order.v2-0-0-rc.2");
});

test("a name or alias that only looks like a pre-release stays whole", async () => {
  const registry = await load({ "Order/type.json": { aliases: ["eu.orders@1-west", "Draft@2.0.0-rc.2"] } });
  for (const name of ["eu.orders@1-west", "eu/orders@1-west"]) expect(registry.resolve(name).version).toBeUndefined();
  expect(registry.find("Draft").version).toBe("2.0.0-rc.2");
});

test("an example's label is no pre-release", async () => {
  const examples = ["v1.0.0-paid.json", "v2.0.0-rc.10-paid.json"].map((name) => [`Order/examples/${name}`, {}]);
  const dir = folderWith({ ...FILES, ...Object.fromEntries(examples) });
  const { type } = (await loadWithFiles(dir)).registry.get("Order");
  expect(readExamples(dir, type, []).map(({ message }) => message.properties.type)).toEqual([
    "Order@1.0.0",
    "Order@2.0.0-rc.10",
  ]);
});

test("a misnamed pre-release stops the load", async () => {
  await expect(load({ "Order/3.0.0-rc.1.json": {} })).rejects.toThrow("name it v3.0.0-rc.1.schema.json");
});
