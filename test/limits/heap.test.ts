import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createConverter } from "../../src/core/converter.ts";
import { Budget } from "../../src/core/json/budget.ts";
import { stringifyJson } from "../../src/core/json/stringify.ts";
import { loadRegistry } from "../../src/core/loading/load.ts";
import { toRecord } from "../../src/core/messages/record.ts";
import { jsonLines, NODE_ARGS, runCli } from "../support/cli.ts";
import { project } from "../support/fleet.ts";
import { messageOf, REGISTRY, SHAPES } from "./shapes.ts";

// HEAP_MB=512 tries the real sizes, and SHAPES, a regular expression, other shapes. All of them take minutes.
const HEAP_MB = Number(process.env.HEAP_MB ?? 80);
const CHOSEN = new RegExp(
  process.env.SHAPES ?? "objects with a number|wide character|wrong key|control|attributes|toString items",
);
const MIB = 1024 * 1024;
/** What `limits.memoryBytes` comes to under that heap, to which V8 adds 48 MB for young objects. */
const BUDGET = (HEAP_MB + 48 - 96) * 0.8 * MIB;
const MOST_BYTES = 60 * MIB;
const SAMPLE_BYTES = 5000;

/** How many units of each shape fill the budget, worked out from the estimates for two small samples. */
function fillingUnits(registry, names) {
  const converter = createConverter(registry, { coerce: true, limits: { objects: 1e9, memoryBytes: 1e12 } });
  const { take } = Budget.prototype;
  let peak = 0;
  Budget.prototype.take = function (bytes) {
    take.call(this, bytes);
    peak = Math.max(peak, this.memory);
  };
  onTestFinished(() => {
    Budget.prototype.take = take;
  });
  const estimate = (name, units) => {
    peak = 0;
    converter.convert(messageOf(name, units));
    return peak;
  };
  return names.map((name) => {
    const unitBytes = SHAPES[name][1];
    const sample = Math.ceil(SAMPLE_BYTES / unitBytes);
    const [single, double] = [estimate(name, sample), estimate(name, 2 * sample)];
    return { name, units: sample + ((BUDGET - single) / (double - single)) * sample, most: MOST_BYTES / unitBytes };
  });
}

const lineOf = (name, units) => `${stringifyJson(toRecord(messageOf(name, Math.floor(units))))}\n`;

/** These are read to their end, and then fail as they would at any size. */
const FAILING = {
  "data that fits every version": "AMBIGUOUS_VERSION",
  "a huge wrong value": "INVALID",
  "a huge wrong key": "INVALID",
  "a misfit in every item": "INVALID",
  "a failure with a sensitive field": "INVALID",
};

test(`under a ${HEAP_MB} MB heap, convert and a worker get through about the largest bodies allowed`, async () => {
  const names = Object.keys(SHAPES).filter((name) => CHOSEN.test(name));
  const pins = Object.fromEntries(Object.keys(REGISTRY).map((file) => [file.split("/")[1], "2"]));
  const shop = project(REGISTRY, {
    coerce: true,
    maxBytesInFlight: Math.min(32 * MIB, Math.floor(BUDGET / 12)),
    destinations: [
      { transport: "folder", path: "pinned", versions: pins },
      { transport: "folder", path: "out" },
    ],
  });
  const sizes = fillingUnits(await loadRegistry(join(shop.dir, "schemas")), names);
  const lines = sizes.map(({ name, units, most }) => lineOf(name, Math.min(units * 0.9, most)));
  shop.write({ "in/all.ndjson": lines.join("") });
  const nodeArgs = [`--max-old-space-size=${HEAP_MB}`];
  const failing = Object.entries(FAILING).filter(([name]) => names.includes(name));

  const args = [
    ...nodeArgs,
    ...NODE_ARGS,
    "convert",
    "--schemas",
    "schemas",
    "--coerce",
    "--messages",
    "in/all.ndjson",
  ];
  const convert = spawn(process.execPath, args, { cwd: shop.dir, stdio: "ignore" });
  onTestFinished(() => convert.kill("SIGKILL"));
  expect(await once(convert, "exit")).toEqual([failing.length > 0 ? 1 : 0, null]);

  const run = await runCli(["run", "worker.json", "--drain"], { cwd: shop.dir, nodeArgs });
  expect(run.code, run.stderr.slice(-2000)).toBe(0);
  const failed = jsonLines(run.stderr).flatMap(({ code }) => code ?? []);
  expect(failed.sort()).toEqual(failing.map(([, code]) => code).sort());
}, 1_800_000);

test("each shape is refused once it is too large, with the setting that decides", async () => {
  const registry = await loadRegistry(join(project(REGISTRY).dir, "schemas"));
  const converter = createConverter(registry, { coerce: true, limits: { memoryBytes: MIB / 2 } });
  for (const { name, units } of fillingUnits(registry, Object.keys(SHAPES))) {
    const results = converter.convert(messageOf(name, Math.ceil((units * MIB) / BUDGET)));
    expect(results.at(-1), name).toMatchObject({
      error: { code: "LIMIT_EXCEEDED", remedy: expect.stringContaining("limits.memoryBytes") },
    });
  }
});
