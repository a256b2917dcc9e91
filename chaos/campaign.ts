import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../src/base/fault.ts";
import { type ChaosFault, killWhileStuck } from "./faults.ts";
import { chance, type Tally } from "./ledger.ts";
import { fixture, openRig, type Rig, type RigPlan } from "./rig.ts";

const HANDLER_TIMEOUT_MS = 500;
const SHORTEST_HOLD_MS = HANDLER_TIMEOUT_MS + 200;

export interface Round {
  broker: string;
  fault: string;
  /** From the end of the fault until every message sent before, during and just after it is accounted for. */
  recoveryMs: number;
  duplicates: number;
}

export interface Outcome {
  name: string;
  tally: Tally;
  rounds: Round[];
  problems: string[];
}

/** Runs `use` on a new rig, and judges the ledger afterwards. */
export async function withRig(plan: RigPlan, use: (rig: Rig, rounds: Round[]) => Promise<void>): Promise<Outcome> {
  const rig = await openRig(plan);
  const rounds: Round[] = [];
  const problems: string[] = [];
  await use(rig, rounds).catch((error: unknown) => problems.push(messageOf(error)));
  const tally = await rig.close();
  if (tally.lost > 0) problems.push(`${tally.lost} messages are neither delivered nor stored`);
  problems.push(...new Set(rig.ledger.complaints), ...rig.worker.surprises);
  return { name: rig.name, tally, rounds, problems };
}

/** Sends `messages` in one wave for each fault that `choose` gives. */
export function campaign(plan: RigPlan, messages: number, choose: (rig: Rig) => ChaosFault[]): Promise<Outcome> {
  return withRig({ ...plan, handlerTimeoutMs: HANDLER_TIMEOUT_MS }, async (rig, rounds) => {
    const faults = choose(rig);
    rig.worker.start();
    for (const [index, fault] of faults.entries()) {
      const wave = Math.max(200, Math.ceil(messages / faults.length));
      const round = await strike(rig, fault, wave, (what) => chance(plan.seed, rig.name, index, what)).catch(
        (error) => {
          throw new Error(`${fault.name}: ${messageOf(error)}`);
        },
      );
      rounds.push(round);
      const figures = `recovered in ${(round.recoveryMs / 1000).toFixed(1)} s, ${round.duplicates} duplicates`;
      console.error(`${rig.name} ${index + 1}/${faults.length} ${fault.name}: ${figures}`);
    }
  });
}

/** Most of a wave is on its way when the fault strikes, some is sent while it lasts, and the rest after it. */
async function strike(rig: Rig, fault: ChaosFault, wave: number, dice: (what: string) => number): Promise<Round> {
  const { ledger, worker } = rig;
  const [before, after] = [Math.floor(wave * 0.6), Math.floor(wave * 0.05)];
  const { duplicates } = ledger.tally();
  await rig.until("the worker to consume", () => worker.isConsuming);
  const moment = ledger.sent + before * (fault.needsCalm ? 1 : dice("moment") * 0.7);
  const sendingBefore = rig.send(before);
  await rig.until("traffic", () => ledger.accounted >= moment);
  if (fault.needsCalm) await sendingBefore;

  const heal = await fault.inject(rig);
  const sendingDuring = sendingBefore.then(() => rig.send(wave - before - after));
  if (heal) await delay(SHORTEST_HOLD_MS + dice("hold") * 800).then(heal);
  const endedAt = performance.now();
  await sendingDuring;
  await rig.send(after);
  await rig.untilWhole();
  const recoveryMs = performance.now() - endedAt;
  // Duplicates that are still to come belong to this fault.
  await rig.until("the source to fall quiet", () => rig.queues.isQuiet());
  await delay(100);
  return { broker: rig.broker.name, fault: fault.name, recoveryMs, duplicates: ledger.tally().duplicates - duplicates };
}

/**
 * Kills a worker that acknowledges too early, lets another empty the source, and tells how many the ledger misses.
 * A busy broker may not have read the acknowledgements by the kill, and then nothing is lost, so it gets several tries.
 */
export async function lossesOfEarlyAck(plan: RigPlan, triesLeft = 4): Promise<number> {
  const { tally } = await withRig({ ...plan, nodeArgs: ["--import", fixture("early-ack.js")] }, async (rig) => {
    rig.worker.start();
    await killWhileStuck(rig);
    await rig.until("the worker to consume again", () => rig.worker.isConsuming);
    await rig.worker.stop();
    await rig.worker.drain();
  });
  return tally.lost > 0 || triesLeft === 1 ? tally.lost : lossesOfEarlyAck(plan, triesLeft - 1);
}
