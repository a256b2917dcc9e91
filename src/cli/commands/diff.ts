import type { Command } from "commander";
import { printable, printJson, printLine, printNote } from "../output.ts";

interface DiffFlags {
  schemas?: string;
  message?: string;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("diff")
    .description("list the changes between two schemas, and say whether each accepts all that the other does")
    .argument("<old>", "a schema file, or Name@version")
    .argument("<new>", "a schema file, or Name@version; a name alone means its newest version")
    .option("--schemas <dir>", "the registry folder, for names and for references by name (default: schemas)")
    .option("--message <name>", "which message of .proto files to compare, where they have several")
    .option("--json", "print one JSON value")
    .action(diff);
}

async function diff(older: string, newer: string, { schemas, message, json }: DiffFlags): Promise<void> {
  const [{ diffSchemas, formatDiff }, { findSchema }, { describeProblem }, { languageOf, wireChanges }] =
    await Promise.all([
      import("../../tooling/diff/diff.ts"),
      import("../../tooling/diff/find-schema.ts"),
      import("../../base/problems.ts"),
      import("../../core/codecs/schema-languages.ts"),
    ]);
  const [before, after] = [await findSchema(older, schemas, message), await findSchema(newer, schemas, message)];
  for (const warning of [...before.warnings, ...after.warnings]) printNote(`warning: ${describeProblem(warning)}`);
  const result = diffSchemas(before.schema, after.schema);
  if (languageOf(before)) result.wireChanges = wireChanges(before, after);
  await (json ? printJson(result) : printLine(printable(formatDiff(result))));
}
