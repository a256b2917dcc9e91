import type { Command } from "commander";
import { fleetCommand, parseAmount, withActor } from "../fleet.ts";

export function register(program: Command): void {
  const failures = program.command("failures").description("deal with the messages that did not go through");
  const command = (usage: string, description: string): Command => fleetCommand(failures, usage, description);
  const narrowed = (base: Command): Command =>
    base
      .option("--group <id>", "those of one group")
      .option("--code <code>", "those with one error code")
      .option("--type <name>", "those of one type")
      .option("--source <address>", "those that came from one source")
      .option("--state <state>", "those in one state")
      .option("--search <text>", "those whose id, headers or body hold this text");
  const selected = (name: string, description: string): Command =>
    narrowed(command(`${name} [ids...]`, description)).option("--all", "every one");
  const bulk = (action: "replay" | "archive" | "restore", description: string): Command =>
    withActor(selected(action, description))
      .option("--dry-run", "tell what would happen; publish and change nothing")
      .action(async (ids, flags) => (await import("../failures/bulk.ts")).startJob(action, ids, flags));
  const reading = (): Promise<typeof import("../failures/queries.ts")> => import("../failures/queries.ts");
  const changing = (): Promise<typeof import("../failures/changing.ts")> => import("../failures/changing.ts");

  command("list", "list unresolved failures, grouped by cause").action(async (flags) =>
    (await reading()).listGroups(flags),
  );
  narrowed(command("find", "list single failures, newest first"))
    .option("--limit <count>", "the most to list", parseAmount, 50)
    .action(async (flags) => (await reading()).find(flags));
  withActor(command("show <id>", "show one failure: its error, message and history"))
    .option("--original", "show the message as it arrived, before any edit")
    .option("--reveal", "do not mask sensitive values; the history records this")
    .action(async (id, flags) => (await reading()).show(id, flags));
  withActor(
    command("edit <id> [file]", "retry a failure with a new body, from the file or stdin; the original is kept"),
  )
    .option("--type <name>", "a new tag, such as Order@2; with no file, the body stays")
    .option("--reason <text>", "why, for the history")
    .option("--dry-run", "tell whether it would pass; publish and change nothing")
    .action(async (id, file, flags) => (await changing()).edit(id, file, flags));
  bulk("replay", "run failures through today's registry and publish those that pass")
    .option("--rate <count>", "messages a second, or 0 for no limit (default: failures.replayRate)", parseAmount)
    .option("--skip-handler", "publish even where an owed handler is missing, as after removing it for good")
    .option("--keep-going", "go on even when most fail again");
  bulk("archive", "set failures aside, reversibly");
  bulk("restore", "bring archived failures back");
  withActor(command("reassign", "hand another source's failures to this config's source, as after renaming a queue"))
    .requiredOption("--from <address>", "the other source, as `failures list` names it")
    .action(async (flags) => (await import("../failures/sources.ts")).reassignFrom(flags));
  command("jobs", "list replays and other bulk actions").action(async (flags) =>
    (await import("../failures/bulk.ts")).listJobs(flags),
  );
  command("resume <job>", "finish a bulk action whose process died, or follow it").action(async (id, flags) =>
    (await import("../failures/bulk.ts")).resumeJob(id, flags),
  );
  withActor(command("cancel <job>", "stop a bulk action")).action(async (id, flags) =>
    (await import("../failures/bulk.ts")).cancelJob(id, flags),
  );
  selected("export", "print failures as message records, each with its error").action(async (ids, flags) =>
    (await import("../failures/export.ts")).exportRecords(ids, flags),
  );
  withActor(command("import [files...]", "store message records as failures; publishes nothing")).action(
    async (files, flags) => (await changing()).importFiles(files, flags),
  );
}
