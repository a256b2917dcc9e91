import type { Command } from "commander";
import { printJson, printNote } from "../output.ts";

export function register(program: Command): void {
  program
    .command("init")
    .description("make a project that runs with no broker")
    .argument("[dir]", "the project folder, which is created if it is missing", ".")
    .option("--editor", "only write this release's JSON Schemas for editors, to .upcaster/")
    .option("--json", "print the files as JSON")
    .action(init);
}

async function init(dir: string, { editor, json }: { editor?: boolean; json?: boolean }): Promise<void> {
  const { initProject, refreshEditorSchemas } = await import("../../tooling/init/init.ts");
  const report = await (editor ? refreshEditorSchemas(dir) : initProject(dir));
  if (json) return printJson(report);
  for (const file of report.written) printNote(`Wrote ${file}`);
  for (const file of report.kept) printNote(`Kept your ${file}`);
  if (editor) return;
  printNote(`
Try it${dir === "." ? "" : ` in ${dir}`}:
  upcaster send --config worker.yaml --messages samples.ndjson
  upcaster run worker.yaml --drain`);
}
