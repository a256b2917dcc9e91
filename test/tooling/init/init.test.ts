import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { workerConfigShape } from "../../../src/config/config.ts";
import { compileMigration } from "../../../src/core/migrations/migration.ts";
import { editorSchemas, typeFileShape } from "../../../src/tooling/init/editor-schemas.ts";
import { runCli } from "../../support/cli.ts";
import { folderWith, recordsIn } from "../../support/folders.ts";
import { compilerErrors } from "../strict-compile.ts";

const texts = await editorSchemas();
const typeSettingsShape = typeFileShape();
const schema = (kind) => JSON.parse(texts[`${kind}.schema.json`]);
const ajv = new Ajv({ strictTypes: false, validateFormats: false, allowUnionTypes: true });
const validators = Object.fromEntries(
  ["config", "registry", "type", "migration"].map((kind) => [kind, ajv.compile(schema(kind))]),
);
const errorsIn = (kind, value) => (validators[kind](value) ? [] : validators[kind].errors);

function expectFilesToFit(dir, configs) {
  for (const file of configs)
    expect(errorsIn("config", parse(readFileSync(join(dir, file), "utf8"))), file).toEqual([]);
  for (const file of readdirSync(join(dir, "schemas"), { recursive: true })) {
    const kind = /(registry|type|migration)\.json$/.exec(file)?.[1];
    if (kind) expect(errorsIn(kind, JSON.parse(readFileSync(join(dir, "schemas", file), "utf8"))), file).toEqual([]);
  }
}

test("the project runs with the commands that init prints, and compiles", async () => {
  const cwd = folderWith();
  const { code, stderr } = await runCli(["init"], { cwd });
  expect(code).toBe(0);
  const results = [];
  for (const [, args] of stderr.matchAll(/^ +upcaster (.*)/gm)) results.push(await runCli(args.split(" "), { cwd }));
  expect(results).toMatchObject([
    { code: 0 },
    { code: 0, stdout: expect.stringContaining("Order 9007199254740993, sent as version 1, is open") },
  ]);
  expect(recordsIn(join(cwd, "var/outbox")).map(({ body }) => body)).toEqual([
    '{"orderId":9007199254740993,"status":"PAID","placedAt":"2026-01-01T00:00:00.000Z"}',
    '{"orderId":1002,"status":"SHIPPED","placedAt":"2026-01-02T09:30:00+01:00"}',
  ]);
  expect(recordsIn(join(cwd, "var/outbox")).map(({ properties, headers }) => [properties, headers])).toEqual(
    Array(2).fill([{ type: "shop.OrderPlaced@2" }, {}]),
  );
  expect(await runCli(["codegen", "--check"], { cwd })).toMatchObject({ code: 0 });
  expect(compilerErrors(cwd, "its own")).toBe("");
  expectFilesToFit(cwd, ["worker.yaml"]);
});

test("it writes nothing when a file is in the way, and keeps a project's own supporting files", async () => {
  const taken = folderWith({ "handlers.ts": "mine" });
  expect(await runCli(["init", taken])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("handlers.ts: already exists"),
  });
  expect(readdirSync(taken)).toEqual(["handlers.ts"]);
  expect(await runCli(["init", taken, "--editor"])).toMatchObject({ code: 0 });
  expect(readdirSync(join(taken, ".upcaster")).sort()).toEqual(Object.keys(texts).sort());

  const existing = folderWith({ "package.json": '{"name":"mine"}' });
  expect(await runCli(["init", existing])).toMatchObject({ code: 0, stderr: expect.stringContaining("Kept your") });
  expect(readFileSync(join(existing, "package.json"), "utf8")).toBe('{"name":"mine"}');
});

test("the editor schemas know every key and operation, and take the project's own files", () => {
  expect(Object.keys(schema("config").properties)).toEqual(Object.keys(workerConfigShape.shape));
  expect(Object.keys(schema("type").properties)).toEqual(Object.keys(typeSettingsShape.shape));
  const problems = [];
  compileMigration([{ op: "?" }], { file: "", functions: {} }, problems);
  const operations = /one of (.*); found/.exec(problems[0].message)[1].split(", ");
  expect(schema("migration").items.properties.op.examples.sort()).toEqual(operations.sort());
  expectFilesToFit(
    ".",
    readdirSync("workers").flatMap((name) => (name.endsWith(".yaml") ? `workers/${name}` : [])),
  );
});

test("they flag mistakes, and allow variables and names of the user's own", () => {
  const source = { transport: "amqp", url: "amqp://127.0.0.1", queue: "q" };
  const fits = (kind, value) => errorsIn(kind, value).length === 0;
  expect(fits("config", { source: { ...source, prefetch: "${N:-5}" }, logLevel: "${LEVEL}" })).toBe(true);
  expect(fits("config", { source: { transport: "pulsar", topic: "t" } })).toBe(true);
  expect(fits("config", { source: { ...source, prefetch: "many" } })).toBe(false);
  expect(fits("config", { source, destinations: [{ transport: "folder", path: "out", queue: "q" }] })).toBe(false);
  expect(fits("type", { aliasses: [] })).toBe(false);
  expect(fits("migration", [{ op: "default", path: "/a", value: null, $comment: "why" }, { op: "mine" }])).toBe(true);
  expect(fits("migration", [{ op: "default", path: "/a" }])).toBe(false);
  expect(fits("migration", [{ op: "remove", path: "/a", DECIDE: "?" }])).toBe(false);
});

test("the build script writes them", () => {
  const dir = folderWith();
  execFileSync(process.execPath, ["--import", "tsx", "scripts/editor-schemas.ts", dir]);
  expect(Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), "utf8")]))).toEqual(
    texts,
  );
});
