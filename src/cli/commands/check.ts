import { type Command, InvalidArgumentError, Option } from "commander";
import { type Problem, SetupError } from "../../base/problems.ts";
import type { Registry } from "../../core/registry/registry.ts";
import type { CheckReport } from "../../tooling/check/check.ts";
import type { CheckFinding } from "../../tooling/check/findings.ts";
import { collect, given } from "../flags.ts";
import { EXIT_FAILED, printable, printJson, printLine, UsageError } from "../output.ts";
import { readWorker } from "../worker-settings.ts";

interface CheckFlags {
  schemas?: string;
  type?: string[];
  against?: string;
  allowEdit?: string[];
  messages?: string[];
  config?: string;
  typePath?: string;
  versionPath?: string;
  seed?: number;
  strict?: boolean;
  all?: boolean;
  junit?: string;
  github?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("check")
    .description("test that every message that producers may send comes out right")
    .argument("[dir]", "the registry folder (default: schemas)")
    .option("--schemas <dir>", "the same as the argument")
    .option("--type <name>", "check only this type; * stands for any text; repeatable", collect)
    .option("--against <git-ref>", "fail when a version that this commit holds has been edited")
    .option("--allow-edit <name@version>", "an edit that --against lets pass; repeatable", collect)
    .option("--messages <file>", "also run these message records; repeatable, - for stdin", collect)
    .option("--config <file>", "read messages as this worker does, with its extensions")
    .option("--type-path <pointer>", "the body field that holds the type, such as /meta/type")
    .option("--version-path <pointer>", "the body field that holds the version")
    .option("--seed <number>", "the seed of the generated messages (default: 1)", parseSeed)
    .option("--strict", "fail on warnings too")
    .option("--all", "show every finding in full, not one for each cause")
    .option("--junit <file>", "also write the findings to this file as JUnit XML")
    .addOption(new Option("--github", "print the findings as GitHub Actions annotations").conflicts("json"))
    .option("--json", "print one JSON value")
    .action(check);
}

function parseSeed(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Expected a whole number.");
  return Number(text);
}

async function check(folder: string | undefined, flags: CheckFlags): Promise<void> {
  const { schemas = folder, against, allowEdit, messages, seed, strict, typePath, versionPath } = flags;
  if (folder !== undefined && folder !== schemas) {
    throw new UsageError(`Two registry folders were given, ${folder} and ${schemas}; give one`);
  }
  const [{ loadRegistry }, { checkRegistry }, { typeFilter }, { filesAtRef }, { readInput }] = await Promise.all([
    import("../../core/loading/load.ts"),
    import("../../tooling/check/check.ts"),
    import("../../tooling/check/type-filter.ts"),
    import("../../tooling/check/git.ts"),
    import("../input.ts"),
  ]);
  const { schemas: configured, settings, extensions } = await readWorker(flags.config);
  const dir = schemas ?? configured ?? "schemas";
  const registry = await loadRegistry(dir, extensions).catch(async (error: unknown) => {
    if (error instanceof SetupError) await reportToCi(error.problems.map(asFinding), dir, flags);
    throw error;
  });
  const includes = typeFilter(registry, flags.type ?? []);
  const report = await checkRegistry(registry, {
    dir,
    seed,
    strict,
    includes,
    settings: { ...settings, tag: { ...settings.tag, ...given({ typePath, versionPath }) } },
    released:
      against === undefined
        ? undefined
        : { name: against, files: filesAtRef(dir, against, registry), allowedEdits: allowEdit },
    messages: messages && readInput(messages, { messages: true }),
  });
  if (!report.ok) process.exitCode = EXIT_FAILED;
  await reportToCi(report.findings, dir, flags, registry, registry.types.map(({ name }) => name).filter(includes));
  await printReport(report, flags);
}

function asFinding({ file, at, message }: Problem): CheckFinding {
  return { severity: "error", kind: "schema", file, message: at ? `${at}: ${message}` : message };
}

async function reportToCi(
  findings: readonly CheckFinding[],
  dir: string,
  { junit, github, strict }: CheckFlags,
  registry?: Registry,
  types: readonly string[] = [],
): Promise<void> {
  if (junit === undefined && !github) return;
  const [{ Places }, { githubAnnotations }, { junitReport }, { writeProjectFile }] = await Promise.all([
    import("../../tooling/check/places.ts"),
    import("../../tooling/check/github.ts"),
    import("../../tooling/check/junit.ts"),
    import("../../tooling/write-file.ts"),
  ]);
  const places = new Places(dir, process.env.GITHUB_WORKSPACE || process.env.CI_PROJECT_DIR || ".", registry);
  for (const line of github ? githubAnnotations(findings, places) : []) await printLine(printable(line));
  if (junit !== undefined) writeProjectFile(junit, junitReport(findings, types, places, strict), true);
}

async function printReport(report: CheckReport, { json, github, all }: CheckFlags): Promise<void> {
  const [{ formatReport, formatSummary }, { groupByCause }] = await Promise.all([
    import("../../tooling/check/text-report.ts"),
    import("../../tooling/check/causes.ts"),
  ]);
  if (!json) return printLine(github ? formatSummary(report) : printable(formatReport(report, all)));
  const causes = new Map(
    groupByCause(report.findings).flatMap(({ findings }, index) => findings.map((finding) => [finding, index + 1])),
  );
  await printJson({ ...report, findings: report.findings.map((each) => ({ ...each, cause: causes.get(each) })) });
}
