import { setTimeout as delay } from "node:timers/promises";
import type { Command } from "commander";
import type { RolloutStatus } from "../../rollouts/shapes.ts";
import type { Steering } from "../../rollouts/transitions.ts";
import { actorOf, type FleetFlags, fleetCommand, formatTime, parseAmount, withActor, withRollouts } from "../fleet.ts";
import { EXIT_FAILED, printJson, printNote, printTable, UsageError } from "../output.ts";

/** The rollout is paused, or the wait has timed out. */
const EXIT_UNDECIDED = 3;
const WATCH_MS = 250;

const STEERINGS: Record<Steering, string> = {
  pause: "pause the rollout at its current stage and percentage",
  resume: "continue the rollout, and approve the output changes reported so far",
  advance: "end the current stage now",
  promote: "make the candidate the active release now",
  rollback: "go back to the release that was active before, also after completion",
};

interface WatchFlags extends FleetFlags {
  watch?: boolean;
  timeout?: number;
  id?: string;
}

export function register(program: Command): void {
  const rollout = program.command("rollout").description("bring a release to the fleet by shadow and canary stages");
  const deciding = (name: string, description: string): Command =>
    withActor(fleetCommand(rollout, name, description)).option("--reason <text>", "the reason, for the audit trail");
  const watching = (command: Command): Command =>
    command
      .option("--watch", "wait for the end; exit 0 when completed, 1 when rolled back, 3 when paused")
      .option("--timeout <seconds>", "stop watching after this long, with exit code 3", parseAmount);

  watching(deciding("start", "start rolling out a pushed release"))
    .argument("<release>", "the release's id, or the start of it")
    .option("--stages <percents>", "the canary stages (default: 1,10,50,100)", (text) =>
      text.split(",").map(parseAmount),
    )
    .option(
      "--shadow-percent <percent>",
      "the percentage compared in the shadow stage; 0 skips it (default: 5)",
      parseAmount,
    )
    .option("--stage-messages <count>", "end each stage after this many messages", parseAmount)
    .option("--stage-seconds <seconds>", "stay in each stage at least this long", parseAmount)
    .option(
      "--max-failing-percent <percent>",
      "roll back when more than this share newly fails (default: 0)",
      parseAmount,
    )
    .action(start);
  watching(fleetCommand(rollout, "status", "show the rollout and its report"))
    .option("--id <rollout>", "show this earlier rollout")
    .action((flags: WatchFlags) => withRollouts(flags, (rollouts) => show(() => rollouts.status(flags.id), flags)));
  for (const [steering, description] of Object.entries(STEERINGS)) {
    deciding(steering, description).action((flags: FleetFlags) =>
      withRollouts(flags, async (rollouts) => {
        await rollouts.steer(steering as Steering, { by: actorOf(flags), reason: flags.reason });
        await show(() => rollouts.status(), flags);
      }),
    );
  }
  fleetCommand(rollout, "history", "show who did what and why, newest first").action(history);
}

async function start(release: string, flags: WatchFlags & Record<string, unknown>): Promise<void> {
  const { rolloutOptionsShape } = await import("../../config/rollouts.ts");
  const options = rolloutOptionsShape.strip().safeParse(flags);
  if (!options.success) {
    const flagOf = (key: unknown): string => String(key).replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    throw new UsageError(
      options.error.issues.map(({ path, message }) => `--${flagOf(path[0])}: ${message}`).join("\n"),
    );
  }
  await withRollouts(flags, async (rollouts) => {
    await rollouts.start(release, options.data, { by: actorOf(flags), reason: flags.reason });
    await show(() => rollouts.status(), flags);
  });
}

async function show(
  read: () => Promise<RolloutStatus>,
  { watch, timeout = Number.POSITIVE_INFINITY, json }: WatchFlags,
): Promise<void> {
  const { headline, printStatus } = await import("../rollout-status.ts");
  const deadline = Date.now() + timeout * 1000;
  let status = await read();
  for (
    let said = "", saidAt = 0;
    watch && (status.state === "shadow" || status.state === "canary") && Date.now() < deadline;
  ) {
    if (headline(status) !== said || Date.now() - saidAt > 5000) {
      [said, saidAt] = [headline(status), Date.now()];
      printNote(`${said}; waiting for ${status.waitingFor.join(", ") || "the gates"}`);
    }
    await delay(WATCH_MS);
    status = await read();
  }
  if (watch && status.state !== "completed" && status.state !== "idle") {
    process.exitCode = status.state === "rolled-back" ? EXIT_FAILED : EXIT_UNDECIDED;
  }
  await (json ? printJson(status) : printStatus(status));
}

async function history(flags: FleetFlags): Promise<void> {
  const [audit, rollouts] = await withRollouts(flags, ({ store }) => Promise.all([store.audit(), store.rollouts()]));
  if (flags.json) return printJson({ audit, rollouts });
  await printTable([
    ["WHEN", "WHO", "WHAT", "RELEASE", "WHY"],
    ...audit.map(({ at, by, action, release, reason = "" }) => [formatTime(at), by, action, release, reason]),
  ]);
}
