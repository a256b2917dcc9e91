import fc from "fast-check";
import { draftArbitrary, plainDraft } from "../model/drafts.ts";
import { LONGEST_RETRY_MS } from "../model/setup.ts";
import { REPORTS_ARE_TRUE } from "../oracle/reports.ts";
import type { Seat } from "../world/fleet.ts";
import type { World } from "../world/world.ts";
import { choice, chosen, sideOf, stepKind, via } from "./step.ts";

const LOOK_MS = 150;
const MOST_LOOKS = 8;

type Workers = readonly { standing: string }[];

/** The workers, once the answer is that all live ones have followed. */
async function steer(world: World, action: "pause" | "resume", by: string): Promise<Workers | undefined> {
  const { operator, oracle, ledger } = world;
  const side = sideOf(world, 0);
  const outcome = by === "api" ? undefined : await operator.command(side, [action, "--wait", "1.2", "--json"]);
  const isAnswered = by === "api" ? await operator.call(side, action, {}) : outcome;
  if (!isAnswered) return undefined;
  const isInForce = (ledger.pause !== "none") === (action === "pause");
  oracle.object(REPORTS_ARE_TRUE, !isInForce && `${action} is answered, and has not happened`);
  if (outcome) return outcome.exitCode === 0 ? JSON.parse(outcome.stdout).workers : undefined;
  for (let look = 0; action === "pause" && look < MOST_LOOKS; look++) {
    await world.wait(LOOK_MS);
    const { workers } = (await operator.call(side, "pauseStatus", {})) ?? {};
    if (workers?.every(({ standing }) => standing === "stopped" || standing === "silent")) return workers;
  }
  return undefined;
}

export async function endPause(world: World, by = "command"): Promise<void> {
  if (world.ledger.pause !== "none") await steer(world, "resume", by);
}

export const resume = stepKind("resume", 5, { via }, (world, drawn) => endPause(world, drawn.via));

/** It comes in the midst of work, with a retry due. Then more is sent, which must stay where it is. */
export const pause = stepKind(
  "pause",
  2,
  {
    via,
    side: choice,
    draft: draftArbitrary,
    next: fc.constantFrom("resume", "kill and restart", "kill, restart and resume", "go on"),
  },
  async (world, drawn) => {
    const { ledger, producer, fleet } = world;
    const side = sideOf(world, drawn.side);
    const refusals = Array.from({ length: 3 }, () => "first destination full" as const);
    producer.send(side, plainDraft({ troubles: refusals }));
    producer.send(side, drawn.draft);
    const workers = await steer(world, "pause", drawn.via);
    const count = (wanted: string): number => workers?.filter(({ standing }) => standing === wanted).length ?? 0;
    // A silent worker may be one that cannot reach the store, and goes on.
    const mayGoOn = count("silent") > 0 && count("stopped") < fleet.seats.filter(({ running }) => running).length;
    if (workers && !mayGoOn) {
      ledger.pause = "reported";
      world.tell("every worker is reported to have stopped");
    }
    producer.send(side, plainDraft());
    if (drawn.next.startsWith("kill")) {
      await fleet.kill(chosen(fleet.seats, drawn.side) as Seat);
      await fleet.startAll();
    }
    await world.wait(LONGEST_RETRY_MS);
    if (drawn.next.endsWith("resume")) await endPause(world, drawn.via);
  },
);
