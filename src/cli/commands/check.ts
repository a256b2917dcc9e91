import { type Command, InvalidArgumentError } from "commander";
import { collect, given } from "../flags.ts";
import { EXIT_FAILED, printable, printJson, printLine, UsageError } from "../output.ts";
import { readWorker } from "../worker-settings.ts";

interface CheckFlags {
  schemas?: string;
  against?: string;
  allowEdit?: string[];
  messages?: string[];
  config?: string;
  typePath?: string;
  versionPath?: string;
  seed?: number;
  strict?: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("check")
    .description("test that every message that producers may send comes out right")
    .argument("[dir]", "the registry folder (default: schemas)")
    .option("--schemas <dir>", "the same as the argument")
    .option("--against <git-ref>", "fail when a version that this commit holds has been edited")
    .option("--allow-edit <name@version>", "an edit that --against lets pass; repeatable", collect)
    .option("--messages <file>", "also run these message records; repeatable, - for stdin", collect)
    .option("--config <file>", "read messages as this worker does, with its extensions")
    .option("--type-path <pointer>", "the body field that holds the type, such as /meta/type")
    .option("--version-path <pointer>", "the body field that holds the version")
    .option("--seed <number>", "the seed of the generated messages (default: 1)", parseSeed)
    .option("--strict", "fail on warnings too")
    .option("--json", "print one JSON value")
    .action(check);
}

function parseSeed(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Expected a whole number.");
  return Number(text);
}

async function check(folder: string | undefined, flags: CheckFlags): Promise<void> {
  const { schemas = folder, against, allowEdit, messages, seed, strict } = flags;
  if (folder !== undefined && folder !== schemas) {
    throw new UsageError(`Two registry folders were given, ${folder} and ${schemas}; give one`);
  }
  const [{ loadRegistry }, { checkRegistry, formatReport }, { filesAtRef }, { readInput }] = await Promise.all([
    import("../../core/loading/load.ts"),
    import("../../tooling/check/check.ts"),
    import("../../tooling/check/git.ts"),
    import("../input.ts"),
  ]);
  const { schemas: configured, settings, extensions } = await readWorker(flags.config);
  const { typePath, versionPath } = flags;
  const dir = schemas ?? configured ?? "schemas";
  const registry = await loadRegistry(dir, extensions);
  const report = await checkRegistry(registry, {
    dir,
    seed,
    strict,
    settings: { ...settings, tag: { ...settings.tag, ...given({ typePath, versionPath }) } },
    released:
      against === undefined
        ? undefined
        : { name: against, files: filesAtRef(dir, against, registry), allowedEdits: allowEdit },
    messages: messages && readInput(messages, { messages: true }),
  });
  if (!report.ok) process.exitCode = EXIT_FAILED;
  await (flags.json ? printJson(report) : printLine(printable(formatReport(report))));
}
