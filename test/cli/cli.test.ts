import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { EXAMPLE_SCHEMAS, jsonLines, runCli } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";

const schemas = ["--schemas", EXAMPLE_SCHEMAS];

test("convert prints one result for each record, and exits 1 when some fail", async () => {
  const { code, stdout } = await runCli(["convert", ...schemas, "--messages", "workers/samples.ndjson"]);
  expect(code).toBe(1);
  expect(stdout).toContain(
    '{"ok":true,"type":"shop.OrderPlaced","fromVersion":"1","version":"3","data":{"orderId":9007199254740993,',
  );
  expect(jsonLines(stdout).map(({ error }) => error?.code ?? "ok")).toEqual([
    "ok",
    "ok",
    "ok",
    "MIGRATION_FAILED",
    "INVALID",
    "UNKNOWN_TYPE",
    "UNDECODABLE",
  ]);
});

test("convert reads stdin, and goes down", async () => {
  const args = ["convert", ...schemas, "--type", "PaymentReceived@2", "--to-version", "1"];
  const { code, stdout } = await runCli(args, { input: '{"orderId":1,"method":"card"}' });
  expect([code, JSON.parse(stdout).data]).toEqual([0, { orderId: 1, method: "CC" }]);
});

test("convert takes a .csv file for CSV whatever its name, in the charset that it is given", async () => {
  const dir = folderWith({ "schemas/T/v1.schema.json": { properties: { town: { type: "string" } } } });
  writeFileSync(join(dir, "export.csv"), "town\nKöln\n", "latin1");
  const flags = ["--schemas", join(dir, "schemas"), "--type", "T", "--charset", "windows-1252"];
  const { stdout } = await runCli(["convert", ...flags, join(dir, "export.csv")]);
  expect(JSON.parse(stdout).data).toEqual({ town: "Köln" });
});

test("describe shows versions and steps", async () => {
  const { stdout } = await runCli(["describe", "17", ...schemas]);
  expect(stdout).toMatch(/^shop\.OrderPlaced\n.*Version 2\n.*step 1: \{"op":"enumToString"/s);
});

test.each([
  [["convert"], "--schemas"],
  [["convert", ...schemas, "gone.json"], "gone.json: does not exist"],
  [["run", "gone.yaml"], "gone.yaml: does not exist"],
])("%j exits 2", async (args, reason) => {
  expect(await runCli(args)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(reason) });
});

test("a handler's argument is inferred from the schema or the model", () => {
  const entry = process.env.UPCASTER_TEST_BUILT ? "../../dist/index.js" : "../../src/index.ts";
  const program = `
    import { createRegistry, createWorker, defineType } from ${JSON.stringify(join(import.meta.dirname, entry))};
    const schema = { type: "object", required: ["at"], properties: { at: { type: "string", format: "date-time" } } } as const;
    const registry = createRegistry([
      defineType({ name: "Plain", versions: [{ version: "1", schema }] }),
      defineType({ name: "Built", versions: [{ version: "1", schema }], model: (data) => ({ year: data.at.getFullYear() }) }),
    ]);
    createWorker({ registry, source: { transport: "folder" }, handlers: {
      Plain: (plain) => plain.at.toUpperCase(),
      Built: (built) => built.year.toUpperCase(),
    } });`;
  const file = join(folderWith({ "program.mts": program }), "program.mts");
  const flags =
    "--ignoreConfig --noEmit --strict --skipLibCheck --allowImportingTsExtensions --module nodenext --types node".split(
      " ",
    );
  const { stdout } = spawnSync("npx", ["tsc", ...flags, file], { encoding: "utf8" });
  expect(stdout.trim().split("\n")).toEqual([expect.stringContaining("'toUpperCase' does not exist on type 'number'")]);
});
