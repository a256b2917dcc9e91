import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseJson } from "../../src/core/json/parse.ts";
import { stringifyJson } from "../../src/core/json/stringify.ts";
import { loadRegistry, loadWithFiles } from "../../src/core/loading/load.ts";
import { parseYaml } from "../../src/core/loading/yaml.ts";
import { buildRelease, makeRelease, noCode } from "../../src/rollouts/release.ts";
import { halfSaved, stepsOf } from "../../src/runtime/live-registry/half-saved.ts";
import { WatchedFolder } from "../../src/runtime/live-registry/watched-folder.ts";
import { filesAtRef } from "../../src/tooling/check/git.ts";
import { checkReleased } from "../../src/tooling/check/released.ts";
import { findSchema } from "../../src/tooling/diff/find-schema.ts";
import { migrationPath, migrationText } from "../../src/tooling/draft/migration-file.ts";
import { loadSchemasOnly } from "../../src/tooling/schemas-only.ts";
import { folderWith, writeFiles } from "../support/folders.ts";

const FILES = {
  "Parcel/v1.schema.json": "{}",
  "Parcel/v2.schema.yaml": "properties:\n  grams: { $ref: ../common/weight.yml }\n",
  "Parcel/v2.migration.yml": "- op: rename\n  path: /g\n  to: grams\n",
  "common/weight.yml": "$ref: 'whole.yaml#/$defs/whole'\n",
  "common/whole.yaml": "$defs: { whole: { type: integer, maximum: 9007199254740993 } }\n",
  "worker.yaml": "password: [not read",
};
const load = (files) => loadRegistry(folderWith({ ...FILES, ...files }));

describe("YAML", () => {
  test.each([
    [
      "[9007199254740993, 0.1000000000000000000001, 0x20000000000001]",
      "[9007199254740993,0.1000000000000000000001,9007199254740993]",
    ],
    ["[010, 0o10, +.5, 1e3, 1_000, 1:30]", '[10,8,0.5,1000,"1_000","1:30"]'],
    ["[NO, on, 2024-01-02, true, ~, !!str 1, a: 1]", '["NO","on","2024-01-02",true,null,"1",{"a":1}]'],
    ["1.10: a\r1.1: b\r\n__proto__:", '{"1.10":"a","1.1":"b","__proto__":null}'],
    ["a: &a { x: 1, y: 1 }\nb: { y: 2, <<: *a }", '{"a":{"x":1,"y":1},"b":{"y":2,"x":1}}'],
  ])("reads %j", (text, json) => {
    expect(stringifyJson(parseYaml(text))).toBe(json);
  });

  const doubling = Array.from({ length: 40 }, (_, n) => `&a${n + 1} [*a${n}, *a${n}]`);
  test.each([
    ["a: 1\nb:\n\tc: 1", "line 3: Not valid YAML"],
    ['1: a\n"1": b', 'line 2: repeats the key "1"'],
    ["a: 1\nmaximum: .inf", "line 2: .inf is no number"],
    ["a: 1\n---\nb: 1", "line 2: Not valid YAML: a second document"],
    ["a: !!binary AA==", "line 1: Not valid YAML: Unresolved tag"],
    ["a: &a\n  b: *a", "line 2: *a names no anchor"],
    [`a: &a0 x\nb: [${doubling}]`, "line 2: its aliases stand for over"],
    ["%YAML 1.1\n---\na: no", "line 1: is marked as YAML 1.1"],
    ["# to do\n", "line 1: is empty"],
    [
      "type: [string, null]",
      '/type: must be one or more of null, boolean, integer, number, string, array, object, found ["string",null]. Write "null" in quotes.',
    ],
  ])("refuses case %#", async (text, problem) => {
    await expect(load({ "Parcel/v2.schema.yaml": text })).rejects.toThrow(`Parcel/v2.schema.yaml: ${problem}`);
  });

  test("is released with what it refers to, and with no other YAML", async () => {
    const dir = folderWith(FILES);
    const { registry, files } = await loadWithFiles(dir);
    const release = makeRelease(dir, files, registry);
    expect(Object.keys(FILES).filter((file) => !(file in release.files))).toEqual(["worker.yaml"]);
    expect(release.format).toBe(2);
    const { schema, migration } = buildRelease("id", release, noCode({})).get("Parcel").type.newest;
    expect(schema.fits(parseJson('{"grams":9007199254740993}'))).toBe(true);
    expect(schema.fits(parseJson('{"grams":9007199254740994}'))).toBe(false);
    expect(migration.up.map(({ operation }) => operation)).toEqual([{ op: "rename", path: "/g", to: "grams" }]);
  });

  test("gives way to its JSON twin, which may have been generated from it, and is refused beside a YAML one", async () => {
    const registry = await load({ "Parcel/v2.schema.json": { const: 1 } });
    expect(registry.get("Parcel").type.newest.schema.fits(1)).toBe(true);
    expect(registry.warnings).toMatchObject([{ file: "Parcel/v2.schema.yaml" }]);
    await expect(load({ "Parcel/v2.schema.yml": "{}" })).rejects.toThrow(/stands beside Parcel\/v2.*; keep one/);
  });

  test("is watched, and a new version waits for its migration", async () => {
    const dir = folderWith(FILES);
    const folder = new WatchedFolder(dir, {});
    const steps = () => loadWithFiles(dir).then(({ registry, files }) => stepsOf(registry, files));
    const [fingerprint, running] = [await folder.fingerprint(), await steps()];
    writeFiles(dir, { "common/weight.yml": "type: number" });
    expect(await folder.fingerprint()).not.toBe(fingerprint);
    writeFiles(dir, { "Parcel/v3.schema.yml": "type: object" });
    expect(halfSaved(running, await steps())).toHaveLength(1);
    writeFiles(dir, { "Parcel/v3.migration.yaml": "[]" });
    expect(halfSaved(running, await steps())).toEqual([]);
  });

  test("is compared with a git commit, and read by diff", async () => {
    const dir = folderWith(FILES);
    for (const command of ["init -q", "add .", "-c user.name=a -c user.email=a@example.com commit -qm a"])
      execFileSync("git", command.split(" "), { cwd: dir });
    writeFiles(dir, { "Parcel/v2.migration.yml": "[]" });
    const findings = checkReleased(await loadRegistry(dir), { name: "HEAD", files: filesAtRef(dir, "HEAD") });
    expect(findings.map(({ file }) => file)).toEqual(["Parcel/v2.migration.yml"]);
    const { schema } = await findSchema(join(dir, "Parcel/v2.schema.yaml"), undefined);
    expect(schema.fits({ grams: 0.5 })).toBe(false);
  });

  test("is what draft writes beside a YAML schema, unless the migration has a file", () => {
    const dir = folderWith({ ...FILES, "Parcel/v3.schema.yaml": "{}" });
    const { versions } = loadSchemasOnly(dir, {}).registry.get("Parcel").type;
    expect(versions.map((each) => migrationPath(dir, each).slice(dir.length + "/Parcel/".length))).toEqual([
      "v1.migration.json",
      "v2.migration.yml",
      "v3.migration.yaml",
    ]);
    const steps = '[{"value":[9007199254740993,1e400,"1.0","null","a: #b"]}]';
    expect(stringifyJson(parseYaml(migrationText("v3.migration.yaml", parseJson(steps))))).toBe(steps);
  });
});

describe("a file that looks like a schema or migration", () => {
  const loadWith = (file) => load({ [file]: JSON.stringify({ $id: `https://example.com/${file}` }) });
  const missing = `3.proto parcel-v3.avsc v3.xsd 1.2.0.json v3.yml V3.schema.json v3.Schema.yaml v3.schema.YML 3.schema.yaml
    v3_schema.yaml v3.schema v3.schema.jsonc v3.schema.json.txt parcel-v3.json parcel.v3.schema.json v3.migration.js`;
  test.each(missing.split(/\s+/))("is refused as %s, whose version has no such file", async (name) => {
    await expect(loadWith(`Parcel/${name}`)).rejects.toThrow(`Parcel/${name}: would be ignored; `);
  });

  const spare = `Parcel/parcel.proto Parcel/schema.json Parcel/schema.yaml Parcel/migration.yaml
    Parcel/v2.migrations.yaml Parcel/type.yaml Crate/1.2.0.json Crate/v1.xsd Crate/V1.schema.yaml`;
  test.each(spare.split(/\s+/))("gets a warning as %s", async (file) => {
    expect((await loadWith(file)).warnings).toMatchObject([{ file, message: expect.stringMatching(/^is ignored; /) }]);
  });

  test("yields to the JSON Schema of its version, when it is a .proto", async () => {
    const { warnings } = await loadWith("Parcel/v2.proto");
    expect(warnings).toMatchObject([{ message: "is not used, since v2.schema.yaml stands beside it" }]);
  });

  test("is told from notes, backups, samples and files in use", async () => {
    const harmless = `README.md v2.migration.md notes.yaml v2.schema.yaml~ v2.schema.yaml.bak v2.schema.json.orig
      #v2.schema.yaml# v2.example.json sample-v2.json source/v2.proto ../samples/1.json ../samples/2024-01-02.json
      1.0.0.json v2.migration.ts`.split(/\s+/);
    const registry = await load({
      ...Object.fromEntries(harmless.map((name) => [join("Parcel", name), "{}"])),
      "Parcel/steps.ts": 'import "./v2.migration.ts";',
      "Parcel/label-v1.schema.yaml": "$id: urn:label",
      "Parcel/v1.schema.json": '{"allOf":[{"$ref":"1.0.0.json"},{"$ref":"urn:label"}]}',
    });
    expect(registry.get("Parcel").type.versions).toHaveLength(2);
  });

  test("does not stop a stored release", () => {
    const files = { "Parcel/v1.schema.json": "{}", "Parcel/schema.json": "{}", "Crate/1.2.0.json": "{}" };
    expect(buildRelease("id", { format: 1, files, needs: [] }, noCode({})).types).toHaveLength(1);
  });
});
