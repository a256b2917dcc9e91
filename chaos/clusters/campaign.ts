import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../../src/base/fault.ts";
import { chance, isInvalid } from "../ledger.ts";
import { fixture } from "../rig.ts";
import type { FleetFault } from "./faults.ts";
import { type FleetPlan, FleetRig, type FleetTally } from "./rig.ts";

/** Its first part is sure to hold a message that fails in the handler. */
export const SMALLEST_WAVE = 400;
const TRICKLE = { messages: 10, everyMs: 200 };
/** Or in a long fault every key would end up in the store, and nothing would go straight through. */
const UNMENDED_IN_TRICKLE = 200;

export interface FleetRound {
  fault: string;
  /** From the strike until all that was sent is accounted for, with the node or worker still away. */
  recoveryMs: number;
  /** The whole wave, with the return of the node or worker. */
  lengthMs: number;
  duplicates: number;
}

export interface FleetOutcome {
  name: string;
  tally: FleetTally;
  rounds: FleetRound[];
  problems: string[];
}

async function withFleet(
  plan: FleetPlan,
  use: (rig: FleetRig, rounds: FleetRound[]) => Promise<void>,
): Promise<FleetOutcome> {
  const rig = await FleetRig.open(plan);
  const rounds: FleetRound[] = [];
  const problems: string[] = [];
  await rig
    .until("the workers to consume", () => rig.fleet.isConsuming || rig.fleet.surprises.length > 0)
    .then(() => (rig.fleet.surprises.length > 0 ? undefined : use(rig, rounds)))
    .catch((error: unknown) => problems.push(messageOf(error)));
  const { tally, complaints } = await rig.close();
  return { name: plan.cluster.name, tally, rounds, problems: [...problems, ...complaints] };
}

/** Sends one wave for each fault that `choose` gives. */
export function fleetCampaign(
  plan: FleetPlan,
  wave: number,
  choose: (rig: FleetRig) => FleetFault[],
): Promise<FleetOutcome> {
  const { name } = plan.cluster;
  return withFleet(plan, async (rig, rounds) => {
    const faults = choose(rig);
    for (const [index, fault] of faults.entries()) {
      const round = await runWave(rig, fault, wave, (what) => chance(plan.seed, name, index, what)).catch((error) => {
        throw new Error(`${fault.name}: ${messageOf(error)}`);
      });
      rounds.push(round);
      const figures = `recovered in ${(round.recoveryMs / 1000).toFixed(1)} s, ${round.duplicates} duplicates`;
      console.error(
        `${name} ${index + 1}/${faults.length} ${fault.name}: ${figures}; so far ${rig.ledger.sent} sent, ${rig.late.length} out of order`,
      );
    }
  });
}

/** Sends messages, and more once one of them is known to hold a line in the store. Gives the number of the first of those. */
async function formLines(rig: FleetRig, first: number, more: number): Promise<number> {
  const start = rig.ledger.sent;
  await rig.send(first);
  await rig.until("a line to form in the store", () => rig.watch.newestRetrying >= start);
  await rig.send(more);
  return start + first;
}

/** The fault strikes while some lines leave the store, others form, and new messages are on their way. */
async function runWave(
  rig: FleetRig,
  fault: FleetFault,
  wave: number,
  dice: (what: string) => number,
): Promise<FleetRound> {
  const { ledger } = rig;
  const part = (share: number): number => Math.ceil(wave * share);
  const [startedAt, { duplicates }] = [performance.now(), ledger.tally()];
  const firstPartEnd = await formLines(rig, part(0.3), part(0.15));
  const strike = await fault.aim(rig, dice("pick"));
  rig.mend(firstPartEnd);
  const moment = ledger.accounted + part(0.1 * dice("moment"));
  void rig.send(part(0.3));
  await rig.until("traffic", () => ledger.accounted >= moment);

  const struckAt = performance.now();
  const heal = await amidTraffic(rig, part(0.15), strike);
  let recoveryMs: number;
  try {
    await rig.untilWhole();
    recoveryMs = performance.now() - struckAt;
  } finally {
    await amidTraffic(rig, part(0.1), async () => heal?.());
  }
  await rig.untilWhole();
  await rig.untilQuiet();
  const lengthMs = performance.now() - startedAt;
  return { fault: fault.name, recoveryMs, lengthMs, duplicates: ledger.tally().duplicates - duplicates };
}

/** Sends `count` messages as the action begins, and a trickle for as long as it lasts. */
async function amidTraffic<T>(rig: FleetRig, count: number, action: () => Promise<T>): Promise<T> {
  let isOver = false;
  const acting = action().finally(() => {
    isOver = true;
  });
  const sending = (async (): Promise<void> => {
    await rig.send(count);
    while (!isOver) {
      await Promise.all([rig.send(TRICKLE.messages), delay(TRICKLE.everyMs)]);
      rig.mend(rig.ledger.sent - UNMENDED_IN_TRICKLE);
    }
  })();
  return (await Promise.all([acting, sending]))[0];
}

/** Runs a fleet that drops invalid messages and ignores the store's lines. The ledger has to find each of the former. */
export async function findPlantedBugs(plan: FleetPlan): Promise<{ tally: FleetTally; isFound: boolean }> {
  const invalid = Array.from({ length: SMALLEST_WAVE }, (_, n) => n).filter(isInvalid).length;
  const buggy = { ...plan, keys: 10, nodeArgs: ["--import", fixture("fleet-bugs.js")] };
  const { tally } = await withFleet(buggy, async (rig) => {
    await formLines(rig, SMALLEST_WAVE / 2, SMALLEST_WAVE / 2);
    const failing = SMALLEST_WAVE / 100;
    await rig.until("the others to overtake", () => rig.ledger.accounted >= SMALLEST_WAVE - invalid - failing);
    await rig.untilWhole(invalid);
    await rig.untilQuiet();
  });
  return { tally, isFound: tally.lost === invalid && tally.outOfOrder > 0 };
}
