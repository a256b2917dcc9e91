// Fails when something that was released has gone, or has become required. Run it after a build.
// Usage: released-check.ts [--record] [--list FILE]. At a release, --record adds today's surface to the list.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { Command } from "commander";
import { FAULT_CODES } from "../src/base/fault.ts";
import { COMMANDS } from "../src/cli/commands.ts";
import { editorSchemas } from "../src/tooling/init/editor-schemas.ts";
import { commandEntries } from "./released/commands.ts";
import { keyEntries } from "./released/keys.ts";
import { breaches, merged } from "./released/record.ts";
import { contractEntries, servedEntries } from "./released/served.ts";
import { typeEntries } from "./released/types.ts";

/** Users get these from us and never make them. */
const RECEIVED = [
  "Conversion",
  "Converter",
  "Producer",
  "Receipt",
  "Registry",
  "Result",
  "Worker",
  "WorkerEvents",
  "Wrapper",
];

async function surface(released: ReadonlySet<string>): Promise<string[]> {
  const program = new Command();
  for (const register of COMMANDS) register(program);
  const { exports, bin } = JSON.parse(readFileSync("package.json", "utf8"));
  const values = Object.keys(await import(pathToFileURL(resolve("dist/index.js")).href));
  return [
    ...typeEntries("dist/index.d.ts", values, RECEIVED, released),
    ...[...Object.keys(exports), ...Object.keys(bin)].map((name) => `package ${name}`),
    ...commandEntries(program),
    ...Object.entries(await editorSchemas()).flatMap(([file, text]) =>
      keyEntries(`key ${file.replace(".schema.json", "")}`, JSON.parse(text)),
    ),
    ...FAULT_CODES.map((code) => `code ${code}`),
    ...contractEntries(),
    ...(await servedEntries()),
  ];
}

const { record, list } = parseArgs({
  options: { record: { type: "boolean" }, list: { type: "string", default: "scripts/released/surface.txt" } },
}).values;
const released = record && !existsSync(list) ? [] : readFileSync(list, "utf8").split(/\r?\n/).filter(Boolean);
const today = await surface(new Set(released));
const found = breaches(released, today);
if (found.length > 0) {
  console.error(`${found.join("\n")}\nPrograms and files written against a release rely on these. See ${list}.`);
  process.exitCode = 1;
} else if (record) {
  const all = merged(released, today);
  writeFileSync(list, `${all.join("\n")}\n`);
  console.log(`Added ${all.length - released.length} entries to ${list}`);
} else {
  console.log(`All ${released.length} released entries hold`);
}
