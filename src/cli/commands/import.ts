import type { Command } from "commander";
import { counted } from "../../base/counted.ts";
import type { Problem } from "../../base/problems.ts";
import type { ImportPlan } from "../../tooling/import/plan.ts";
import type { Offer, Offering } from "../../tooling/import/source.ts";
import { collect } from "../flags.ts";
import { EXIT_FAILED, printJson, printNote, printTable, UsageError } from "../output.ts";

interface ImportOptions {
  schemas: string;
  only: string[];
  subject: string[];
  timeout: string;
  asName?: string;
  asVersion?: string;
  dryRun?: boolean;
  json?: boolean;
}

const MOST_LISTED = 5;

export function register(program: Command): void {
  program
    .command("import")
    .description(
      "add schemas from files, OpenAPI and AsyncAPI documents or a Confluent-compatible server to a registry",
    )
    .argument("<paths...>", "JSON, YAML, .proto and .avsc files, folders, or the URL of one schema registry")
    .option("--schemas <dir>", "the registry folder, which is created if need be", "schemas")
    .option("--only <name>", "import only this type; may be repeated", collect, [])
    .option("--subject <pattern>", "fetch only this subject, where * is any text; may be repeated", collect, [])
    .option("--timeout <seconds>", "how long to wait for each answer of a schema registry", "30")
    .option("--as-name <name>", "the name for the one type that is imported")
    .option("--as-version <version>", "the version for every type that is imported")
    .option("--dry-run", "report what would be added without writing it")
    .option("--json", "print the report as one JSON value")
    .action(importSchemas);
}

async function importSchemas(paths: string[], options: ImportOptions): Promise<void> {
  const [{ planImport, carryOut }, { describeProblem }] = await Promise.all([
    import("../../tooling/import/plan.ts"),
    import("../../base/problems.ts"),
  ]);
  const offering = await offeredBy(paths, options);
  for (const name of options.only) {
    if (offering.problems.length === 0 && !offering.offers.some((each) => [each.name, ...each.aliases].includes(name)))
      throw new UsageError(`There is no type "${name}" to import. Without --only, --dry-run lists the names.`);
  }
  const plan = await planImport(options.schemas, { ...offering, offers: await relabelled(offering.offers, options) });
  if (!options.dryRun) carryOut(options.schemas, plan);
  const { outcomes, notes, problems } = plan;
  if (problems.length > 0 || outcomes.length === 0) process.exitCode = EXIT_FAILED;
  if (options.json) return printJson({ written: !options.dryRun, versions: outcomes, notes, problems });

  const added = options.dryRun ? "to add" : "added";
  const rows = outcomes.map(({ type, version, file, ids, from }) => [
    type,
    version,
    file ? added : ids ? `id ${added}` : "already there",
    from,
  ]);
  if (rows.length > 0) await printTable([["TYPE", "VERSION", "RESULT", "FROM"], ...rows]);
  for (const line of grouped(notes)) printNote(line);
  for (const problem of problems) printNote(`Not imported: ${describeProblem(problem)}`);
  printNote(await summary(plan, options));
}

async function offeredBy(paths: string[], options: ImportOptions): Promise<Offering> {
  const [url = ""] = paths;
  if (paths.length > 1 || !/^https?:\/\//i.test(url) || /\.(?:json|ya?ml|proto|avsc)$/i.test(url)) {
    if (options.subject.length > 0) throw new UsageError("--subject needs the URL of a schema registry, given alone.");
    return (await import("../../tooling/import/files.ts")).offeredByFiles(paths, options);
  }
  const seconds = Number(options.timeout);
  if (!(seconds > 0 && seconds <= 3600)) throw new UsageError("--timeout takes a number of seconds, up to 3600.");
  const [{ SchemaServer }, { offeredByServer }] = await Promise.all([
    import("../../tooling/import/server.ts"),
    import("../../tooling/import/subjects.ts"),
  ]);
  return offeredByServer(new SchemaServer(url, process.env, seconds * 1000), options);
}

async function relabelled(offers: Offer[], { asName, asVersion }: ImportOptions): Promise<Offer[]> {
  const { isVersion } = await import("../../core/registry/version.ts");
  if (asVersion !== undefined && !isVersion(asVersion))
    throw new UsageError(`--as-version takes a version such as 2, 1.10.0 or 2.0.0-rc.1, not "${asVersion}".`);
  const { size } = new Set(offers.map(({ name }) => name));
  if (asName !== undefined && size > 1)
    throw new UsageError(`--as-name names one type, and there are ${size}. Pick one with --only.`);
  return offers.map((offer) => ({
    ...offer,
    ...(asName !== undefined && { name: asName, aliases: [] }),
    ...(asVersion !== undefined && { version: asVersion.replace(/^v/i, ""), isFixed: true }),
  }));
}

/** Each message once, with the places that it is about. */
function grouped(notes: readonly Problem[]): string[] {
  const places = new Map<string, Set<string>>();
  for (const { file, at, message } of notes)
    places.set(message, (places.get(message) ?? new Set()).add(at ? `${file}#${at}` : file));
  return [...places].map(([message, all]) => {
    const rest = all.size > MOST_LISTED ? ` and ${all.size - MOST_LISTED} more (--json lists all)` : "";
    return `${[...all].slice(0, MOST_LISTED).join(", ")}${rest}: ${message}`;
  });
}

async function summary({ outcomes, problems }: ImportPlan, { schemas, dryRun }: ImportOptions): Promise<string> {
  if (outcomes.length === 0) return "Nothing was imported.";
  const { shellWord } = await import("../../tooling/shell-word.ts");
  const { length } = outcomes.filter(({ file }) => file);
  const added = `${counted(length, "version")} to ${schemas}${problems.length > 0 ? `, without the ${problems.length} above` : ""}`;
  if (dryRun) return `Would add ${added}. Run it again without --dry-run.`;
  const flag = `--schemas ${shellWord(schemas)}`;
  const drafts = outcomes
    .filter(({ needsMigration }) => needsMigration)
    .map(
      ({ type, version }) =>
        `  upcaster draft ${flag} ${type.startsWith("-") ? "-- " : ""}${shellWord(`${type}@${version}`)}`,
    );
  const rest =
    drafts.length > MOST_LISTED ? `, for these ${MOST_LISTED} of ${drafts.length} and any that check names` : "";
  return [
    `Added ${added}.`,
    ...(drafts.length > 0
      ? [`A version without a migration takes older data as it is. Draft the migrations${rest}:`]
      : []),
    ...drafts.slice(0, MOST_LISTED),
    "Next, check the registry:",
    `  upcaster check ${flag}`,
  ].join("\n");
}
