import type { Command } from "commander";
import { counted } from "../../base/counted.ts";
import type { Registry, TypeVersion } from "../../core/registry/registry.ts";
import { printJson, printLine, printNote, UsageError } from "../output.ts";

interface DraftOptions {
  schemas: string;
  versionPath?: string;
  force?: boolean;
  dryRun?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("draft")
    .description("propose the migration to a version from the one before, and flag what a person must decide")
    .argument("<type>", "a name; Name@2 picks the version to lead to (default: the newest)")
    .option("--schemas <dir>", "the registry folder", "schemas")
    .option("--version-path <pointer>", "the body field that holds the version, which needs no step")
    .option("--dry-run", "print the migration without writing it")
    .option("--force", "replace the migration file")
    .option("--json", "print the steps and the open questions as one JSON value")
    .action(draft);
}

async function draft(name: string, { schemas, versionPath, force, dryRun, json }: DraftOptions): Promise<void> {
  const [{ loadSchemasOnly }, { draftMigration }, { DECIDE }, { writeProjectFile }] = await Promise.all([
    import("../../tooling/schemas-only.ts"),
    import("../../tooling/draft/draft.ts"),
    import("../../tooling/draft/step.ts"),
    import("../../tooling/write-file.ts"),
  ]);
  const { extensionsOfFolder } = await import("../../core/loading/folder.ts");
  const target = await targetOf(loadSchemasOnly(schemas, await extensionsOfFolder(schemas)).registry, name);
  const { type, version } = target;
  const source = type.versions[target.index - 1];
  if (!source) {
    throw new UsageError(
      `${type.name} has no version before ${version}; add the next version's schema to ${type.folder}`,
    );
  }
  const steps = draftMigration(source, target).filter(({ path }) => !versionPath || path !== versionPath);
  const { migrationPath, migrationText } = await import("../../tooling/draft/migration-file.ts");
  const file = migrationPath(schemas, target);
  const text = migrationText(file, steps);
  const writes = !dryRun && (steps.length > 0 || force === true);
  if (writes) writeProjectFile(file, text, force);
  const questions = steps.flatMap((step, index) =>
    step[DECIDE] ? [{ step: index + 1, path: step.path ?? step.from, question: step[DECIDE] }] : [],
  );
  if (json) {
    return printJson({
      type: type.name,
      fromVersion: source.version,
      version,
      file,
      written: writes,
      steps,
      questions,
    });
  }
  await printLine(text.trimEnd());
  if (steps.length === 0) printNote(`Version ${version} needs no migration from version ${source.version}.`);
  if (writes) printNote(`Wrote ${file}`);
  if (questions.length === 0) return;
  printNote(
    `${questions.length} of ${counted(steps.length, "step")} to decide. The registry will not load until each "${DECIDE}" is answered and deleted.`,
  );
}

async function targetOf(registry: Registry, name: string): Promise<TypeVersion> {
  const [{ getVersion }, { messageOf }] = await Promise.all([
    import("../../core/registry/registry.ts"),
    import("../../base/fault.ts"),
  ]);
  try {
    const { type, version } = registry.get(name);
    return version === undefined || !name.includes("@") ? type.newest : getVersion(type, version);
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}
