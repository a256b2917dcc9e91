import { setTimeout as delay } from "node:timers/promises";
import type { Command } from "commander";
import type { PauseStatus } from "../../fleet/shapes.ts";
import { describeStanding, laggards } from "../../fleet/standing.ts";
import { actorOf, type FleetFlags, fleetCommand, formatTime, parseAmount, withActor, withStore } from "../fleet.ts";
import { EXIT_FAILED, printable, printJson, printLine, printTable } from "../output.ts";

const POLL_MS = 100;
const DESCRIPTIONS = {
  pause: "stop every worker from taking messages and retrying, also after a restart",
  resume: "let a paused fleet take messages again",
};

type Action = keyof typeof DESCRIPTIONS;
type PauseFlags = FleetFlags & { wait: number };

export function register(program: Command): void {
  for (const action of ["pause", "resume"] as const) {
    withActor(fleetCommand(program, action, DESCRIPTIONS[action]))
      .option("--reason <text>", "why, for the dashboard and the audit log")
      .option("--wait <seconds>", "how long to wait for the live workers to follow", parseAmount, 30)
      .action((flags: PauseFlags) => steer(action, flags));
  }
}

async function steer(action: Action, flags: PauseFlags): Promise<void> {
  const { checkPausable, pauseFleet, pauseStatus, resumeFleet } = await import("../../fleet/pause.ts");
  const isInForce = ({ pause }: PauseStatus): boolean => (pause !== undefined) === (action === "pause");
  const { changed, status } = await withStore(flags, async ({ state }, config) => {
    if (action === "pause") checkPausable(config);
    const request = { by: actorOf(flags), reason: flags.reason };
    const changed = await (action === "pause" ? pauseFleet : resumeFleet)(state, request);
    for (const end = performance.now() + flags.wait * 1000; ; await delay(POLL_MS)) {
      const status = await pauseStatus(state);
      const isAwaited = laggards(status).some(({ standing }) => standing !== "unable");
      if (!isAwaited || !isInForce(status) || performance.now() >= end) return { changed, status };
    }
  });
  const ok = isInForce(status) && laggards(status).length === 0;
  if (!ok) process.exitCode = EXIT_FAILED;
  if (flags.json) return printJson({ ok, changed, paused: status.pause !== undefined, ...status });
  await printLine(printable(isInForce(status) ? summaryOf(status, changed) : overruled(status)));
  if (status.workers.length > 0)
    await printTable([["WORKER", "STATE"], ...status.workers.map((each) => [each.id, describeStanding(each)])]);
}

function summaryOf(status: PauseStatus, changed: boolean): string {
  const { pause, workers } = status;
  const live = workers.filter(({ standing }) => standing !== "silent").length;
  const behind = laggards(status).length;
  const asked = pause
    ? changed
      ? "The fleet is paused."
      : `The fleet was already paused by ${pause.by} at ${formatTime(pause.at)}${pause.reason ? ` (${pause.reason})` : ""}.`
    : changed
      ? "The fleet is resumed."
      : "The fleet was not paused.";
  if (live === 0) return `${asked} No worker is running${pause ? ", and one that starts takes no message" : ""}.`;
  if (behind === 0) return `${asked} Every live worker ${pause ? "has stopped" : "has heard"}.`;
  return `${asked} Live workers that have NOT ${pause ? "stopped" : "resumed"}: ${behind} of ${live}. Run this again to wait longer.`;
}

function overruled({ pause }: PauseStatus): string {
  return pause ? `${pause.by} has paused the fleet again meanwhile.` : "Someone has resumed the fleet meanwhile.";
}
