import type { Command } from "commander";
import { shorten } from "../../json/stringify.ts";
import { printJson, printLine, printTable } from "../output.ts";
import { withStoredFailures } from "../stored-failures.ts";
import { exportRecords, replay } from "./failures-selected.ts";

export function register(program: Command): void {
  const failures = program.command("failures").description("deal with the messages that did not go through");
  const subcommand = (name: string, description: string): Command =>
    failures
      .command(name)
      .description(description)
      .requiredOption("--config <file>", "the worker config whose store holds them");
  const withSelection = (command: Command): Command =>
    command.option("--all", "every failed or parked message").option("--group <id>", "those of one group");
  subcommand("list", "list unresolved failures, grouped by cause")
    .option("--json", "print one JSON value")
    .action(list);
  withSelection(subcommand("export", "print failures as message records, each with its error")).action(exportRecords);
  withSelection(subcommand("replay", "run failures through today's registry and publish those that pass"))
    .option("--dry-run", "count what would pass; publish and change nothing")
    .option("--json", "print one JSON value")
    .action(replay);
}

async function list(options: { config: string; json?: boolean }): Promise<void> {
  const groups = (await withStoredFailures(options.config, (failures) => failures.groups()))
    .map((group) => {
      const { failed, retrying, parked } = group.counts;
      return { ...group, type: group.type ?? null, count: failed + retrying + parked };
    })
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count || b.lastSeenAt - a.lastSeenAt);
  const total = groups.reduce((sum, { count }) => sum + count, 0);
  if (options.json) return printJson({ total, groups });
  if (total === 0) return printLine("No unresolved failures.");
  await printTable([
    ["GROUP", "COUNT", "CODE", "TYPE", "PATH", "LAST SEEN", "MOST FREQUENT VALUE"],
    ...groups.map(({ id, count, code, type, version, path, overflow, lastSeenAt, values }) => [
      id,
      count,
      code,
      overflow ? "(other causes)" : shorten([type, version].filter(Boolean).join("@"), 60),
      shorten(path, 60),
      new Date(lastSeenAt).toISOString().replace(/\.\d+/, ""),
      shorten(values[0]?.value ?? "", 40),
    ]),
  ]);
}
