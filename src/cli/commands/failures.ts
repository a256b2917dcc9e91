import type { Command } from "commander";
import { fleetCommand, parseAmount, withActor } from "../fleet.ts";

const JOB_ID = "the job's id, as `failures jobs` shows it";

export function register(program: Command): void {
  const failures = program.command("failures").description("list, fix and replay stored failures");
  const command = (name: string, description: string): Command => fleetCommand(failures, name, description);
  const narrowed = (base: Command): Command =>
    base
      .option("--group <id>", "only failures of this group, as `failures list` shows it")
      .option("--code <code>", "only failures with this error code")
      .option("--type <name>", "only failures of this type")
      .option("--source <address>", "only failures from this source")
      .option("--state <state>", "only failures in this state")
      .option(
        "--search <text>",
        "only failures whose id, headers or body contain this text, or that have this field=value",
      )
      .option("--unmasked", "search in masked values and earlier editions too; the audit log records this")
      .option("--value <value>", "only failures with this offending value, as `failures list` shows it")
      .option("--since <time>", "only those that first failed at or after this RFC 3339 time, or age such as 2h")
      .option("--until <time>", "only those that first failed before this time or age");
  const selected = (name: string, description: string): Command =>
    narrowed(command(name, description))
      .argument("[ids...]", "the ids of single failures")
      .option("--all", "select all failures");
  const bulk = (action: "replay" | "archive" | "restore" | "delete", description: string): Command =>
    withActor(selected(action, description))
      .option("--limit <count>", "take only this many, oldest first", parseAmount)
      .option("--reason <text>", "the reason, for the audit log")
      .option("--dry-run", "report what would happen; publish and change nothing")
      .action(async (ids, flags) => (await import("../failures/bulk.ts")).startJob(action, ids, flags));
  const reading = (): Promise<typeof import("../failures/queries.ts")> => import("../failures/queries.ts");
  const changing = (): Promise<typeof import("../failures/changing.ts")> => import("../failures/changing.ts");

  command("list", "list unresolved failures, grouped by cause").action(async (flags) =>
    (await reading()).listGroups(flags),
  );
  withActor(narrowed(command("find", "list single failures, newest first; a search covers every state")))
    .option("--limit <count>", "the most failures to list", parseAmount, 50)
    .action(async (flags) => (await import("../failures/find.ts")).find(flags));
  withActor(command("show", "show one failure: its error, message and history"))
    .argument("<id>", "the failure's id")
    .option("--original", "show the message as it arrived, before any edit")
    .option("--reveal", "do not mask sensitive values; the history records this")
    .action(async (id, flags) => (await reading()).show(id, flags));
  withActor(command("edit", "retry a failure with a new body, from the file or stdin; the original is kept"))
    .argument("<id>", "the failure's id")
    .argument("[file]", "the new body, or - for stdin, which is the default without --type")
    .option("--type <name>", "a new tag, such as Order@2; with no file, the body stays")
    .option("--reason <text>", "the reason, for the history")
    .option("--dry-run", "report whether it would pass; publish and change nothing")
    .action(async (id, file, flags) => (await changing()).edit(id, file, flags));
  bulk("replay", "run failures through the current registry and publish those that pass")
    .option("--rate <count>", "messages a second, or 0 for no limit (default: failures.replayRate)", parseAmount)
    .option("--skip-handler", "publish even if a message's handler has not run and no longer exists")
    .option("--keep-going", "continue even when most messages fail again")
    .option("--patch <file>", "a migration's steps, applied as an edit to each message; the originals are kept")
    .option("--reveal", "let the patch reach masked values; this is audited")
    .option("--release <id>", "with --dry-run, try this release in place of the active one");
  bulk("archive", "set failures aside until they are restored");
  bulk("restore", "bring archived failures back");
  bulk("delete", "delete failures in any state for good, with every copy in the store").option(
    "--yes",
    "confirm that they are to be deleted",
  );
  withActor(command("reassign", "hand another source's failures to this config's source, as after renaming a queue"))
    .requiredOption("--from <address>", "the other source, as `failures list` names it")
    .option("--to <name>", "which source takes them, if the config has several")
    .action(async (flags) => (await import("../failures/sources.ts")).reassignFrom(flags));
  command("jobs", "list replays and other bulk actions").action(async (flags) =>
    (await import("../failures/bulk.ts")).listJobs(flags),
  );
  command("resume", "finish a bulk action whose process died, or follow one that is running")
    .argument("<job>", JOB_ID)
    .action(async (id, flags) => (await import("../failures/bulk.ts")).resumeJob(id, flags));
  withActor(command("cancel", "stop a bulk action"))
    .argument("<job>", JOB_ID)
    .action(async (id, flags) => (await import("../failures/bulk.ts")).cancelJob(id, flags));
  withActor(selected("export", "print failures as message records, each with its error"))
    .option("--limit <count>", "the most failures to print, oldest first", parseAmount)
    .action(async (ids, flags) => (await import("../failures/export.ts")).exportRecords(ids, flags));
  withActor(command("import", "store message records as failures, and publish nothing"))
    .argument("[files...]", "files of message records; stdin by default")
    .action(async (files, flags) => (await changing()).importFiles(files, flags));
}
