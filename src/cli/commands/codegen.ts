import { join } from "node:path";
import type { Command } from "commander";
import { EXIT_FAILED, printJson, printNote, UsageError } from "../output.ts";

interface CodegenOptions {
  schemas: string;
  out?: string;
  models?: boolean;
  check?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("codegen")
    .description("write TypeScript types and immutable model classes for a registry")
    .option("--schemas <dir>", "the registry folder", "schemas")
    .option("--out <file>", "the module to write (default: generated.ts in the registry)")
    .option("--models", "give each type that has no model a model.ts that uses its generated class")
    .option("--check", "write nothing, and fail when the code is out of date")
    .option("--json", "print the files that changed, or with --check would change, as JSON")
    .action(codegen);
}

async function codegen({ schemas, models = false, check, json, ...options }: CodegenOptions): Promise<void> {
  const { outdatedFiles, writeGenerated } = await import("../../tooling/codegen/files.ts");
  const out = options.out ?? join(schemas, "generated.ts");
  if (!/(?<!\.d)\.[cm]?ts$/.test(out)) throw new UsageError(`--out takes a TypeScript file, such as src/messages.ts`);
  const { extensionsOfFolder } = await import("../../core/loading/folder.ts");
  const files = outdatedFiles(schemas, out, models, await extensionsOfFolder(schemas));
  if (!check) writeGenerated(files, out);
  else if (files.size > 0) process.exitCode = EXIT_FAILED;
  if (json) return printJson({ changed: [...files.keys()] });
  if (files.size === 0) printNote(`${out} is up to date`);
  for (const file of files.keys()) {
    printNote(check ? `${file} is missing or out of date; run this command without --check` : `Wrote ${file}`);
  }
}
