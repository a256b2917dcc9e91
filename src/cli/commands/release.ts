import type { Command } from "commander";
import { actorOf, type FleetFlags, fleetCommand, formatTime, withActor, withRollouts } from "../fleet.ts";
import { EXIT_FAILED, printable, printJson, printLine, printNote, printTable } from "../output.ts";

export function register(program: Command): void {
  const release = program.command("release").description("keep checked registries in the store, ready to roll out");
  withActor(fleetCommand(release, "push", "check a registry folder and store it; the first release becomes active"))
    .argument("<dir>", "the registry folder")
    .option("--reason <text>", "what is new, for the audit trail")
    .action(push);
  fleetCommand(release, "list", "list releases, newest first").action(list);
  fleetCommand(release, "show", "show what a release changes against the active one, and a rollout's default settings")
    .argument("<release>", "the release's id, or the start of it")
    .action(show);
}

async function push(dir: string, flags: FleetFlags): Promise<void> {
  const [{ loadWithFiles }, { checkRegistry }, { formatReport }, { loadOptionsOf, pipelineOptionsOf }] =
    await Promise.all([
      import("../../core/loading/load.ts"),
      import("../../tooling/check/check.ts"),
      import("../../tooling/check/text-report.ts"),
      import("../../config/config.ts"),
    ]);
  await withRollouts(flags, async (rollouts, config) => {
    const { registry, files } = await loadWithFiles(dir, loadOptionsOf(config));
    const report = await checkRegistry(registry, { dir, settings: pipelineOptionsOf(config) });
    if (!report.ok || report.findings.some(({ severity }) => severity === "warning")) printNote(formatReport(report));
    if (!report.ok) {
      process.exitCode = EXIT_FAILED;
      return flags.json ? printJson({ id: null, findings: report.findings }) : printNote("Nothing was pushed.");
    }
    const pushed = await rollouts.push(dir, files, registry, { by: actorOf(flags), reason: flags.reason });
    await (flags.json ? printJson(pushed) : printLine(pushed.id));
    printNote(
      pushed.active
        ? "It is the active release."
        : `Next: upcaster rollout start ${pushed.id} --config ${flags.config}`,
    );
  });
}

async function list(flags: FleetFlags): Promise<void> {
  const [releases, { active = null }] = await withRollouts(flags, ({ store }) =>
    Promise.all([store.releases(), store.state()]),
  );
  if (flags.json) return printJson({ active, releases });
  if (releases.length === 0) return printLine("No release has been pushed.");
  await printTable([
    ["RELEASE", "PUSHED", "BY", "TYPES", "NOTE"],
    ...releases.map(({ id, pushedAt, by, types, note = "" }) => [
      id + (id === active ? " (active)" : ""),
      formatTime(pushedAt),
      by,
      types,
      note,
    ]),
  ]);
}

async function show(release: string, flags: FleetFlags): Promise<void> {
  const detail = await withRollouts(flags, (rollouts) => rollouts.describe(release));
  if (flags.json) return printJson(detail);
  const { id, active, changes, rolloutDefaults: defaults } = detail;
  const lines = [
    id === active ? `Release ${id} is the active release.` : `Release ${id}, against the active release ${active}:`,
    ...changes.flatMap(({ change, part, subject, differences }) => [
      `  ${change.padEnd(7)}  ${part} ${subject}`,
      ...differences.map(
        ({ path, before = "absent", after = "absent" }) => `             ${path}: ${before} → ${after}`,
      ),
    ]),
    `A rollout defaults to --stages ${defaults.stages.join(",")} --shadow-percent ${defaults.shadowPercent}` +
      ` --stage-messages ${defaults.stageMessages} --stage-seconds ${defaults.stageSeconds}` +
      ` --max-failing-percent ${defaults.maxFailingPercent}`,
  ];
  await printLine(printable(lines.join("\n")));
}
