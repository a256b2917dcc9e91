import type { Command } from "commander";
import { checkShape, type Problem } from "../../base/problems.ts";
import type { AuditPage } from "../../fleet/audit-query.ts";
import { type FleetFlags, fleetCommand, formatTime, parseAmount, withStore } from "../fleet.ts";
import { printJson, printLine, printNote, printTable, UsageError } from "../output.ts";

export function register(program: Command): void {
  fleetCommand(program, "audit", "list who exported, revealed, changed or rolled out what, newest first")
    .option("--action <name>", "only this action, such as export, reveal, delete or rollout")
    .option("--by <name>", "only what was done under this name")
    .option("--search <text>", "only entries that contain this text, such as a failure's id")
    .option("--since <time>", "only entries from this time on: RFC 3339, or an age such as 2h")
    .option("--until <time>", "only entries before this time")
    .option("--limit <count>", "the most entries to list, up to 1000", parseAmount, 50)
    .option("--cursor <cursor>", "go on where an earlier list ended")
    .action(list);
}

async function list({ config, json, ...given }: FleetFlags): Promise<void> {
  const [{ auditQueryShape }, { readAuditLog }] = await Promise.all([
    import("../../fleet/audit-query.ts"),
    import("../../runtime/audit-log.ts"),
  ]);
  const problems: Problem[] = [];
  const query = checkShape(auditQueryShape, given, { file: "" }, problems);
  if (!query) throw new UsageError(problems.map(({ at, message }) => `--${at}: ${message}`).join("\n"));
  const entries: AuditPage["entries"] = [];
  let { cursor } = query;
  await withStore({ config }, async ({ state }) => {
    do {
      const page = await readAuditLog(state, { ...query, cursor, limit: query.limit - entries.length });
      entries.push(...page.entries);
      cursor = page.cursor;
    } while (cursor !== undefined && entries.length < query.limit);
  });
  if (json) return printJson({ entries, cursor });
  if (entries.length === 0) return printLine("No such entry is in the audit log.");
  await printTable([
    ["TIME", "BY", "VERIFIED", "ACTION", "WHAT"],
    ...entries.map(({ at, by, verified, action, subject, detail, reason }) => [
      formatTime(at),
      by,
      verified ? "yes" : "no",
      action,
      [subject, detail, reason && `reason: ${reason}`].filter(Boolean).join("; "),
    ]),
  ]);
  if (cursor !== undefined) printNote(`For older entries, add --cursor ${cursor}`);
}
