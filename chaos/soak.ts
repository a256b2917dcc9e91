import { setTimeout as delay } from "node:timers/promises";
import { type Outcome, withRig } from "./campaign.ts";
import { fixture, type Rig, type RigPlan } from "./rig.ts";
import type { Memory } from "./worker-process.ts";

const MIB = 1024 * 1024;
const PROBE = ["--expose-gc", "--import", fixture("memory-probe.js")];
const SOAK_SAMPLES = 120;
const BACKLOG_SAMPLES = 10;
/** The growth that still counts as flat. Resident memory also moves with the sizing of V8's spaces. */
const ALLOWED = { retained: { share: 0.1, bytes: 4 * MIB }, resident: { share: 0.2, bytes: 32 * MIB } };

/** The worker's memory at two points that should not differ. */
export interface Comparison {
  title: string;
  outcomes: Outcome[];
  before: Memory;
  after: Memory;
}

export function isFlat({ before, after }: Pick<Comparison, "before" | "after">): boolean {
  return (["retained", "resident"] as const).every(
    (kind) => after[kind] - before[kind] <= Math.max(before[kind] * ALLOWED[kind].share, ALLOWED[kind].bytes),
  );
}

/** Steady traffic. The first quarter is warm-up; the second is compared with the last. */
export async function soak(plan: RigPlan, minutes: number, perSecond: number): Promise<Comparison> {
  const samples: Memory[] = [];
  const outcome = await withRig({ ...plan, nodeArgs: PROBE }, async (rig) => {
    await startWorker(rig);
    const [start, length] = [performance.now(), minutes * 60_000];
    for (let elapsed = 0; elapsed < length; elapsed = performance.now() - start) {
      await rig.send(Math.min(perSecond, Math.floor((elapsed / 1000) * perSecond) - rig.ledger.sent));
      if (samples.length < (elapsed / length) * SOAK_SAMPLES) samples.push(await rig.worker.memory());
      await delay(50);
    }
    await rig.untilWhole();
  });
  const quarter = (index: number): Memory =>
    medianMemory(samples.slice((samples.length * index) / 4, (samples.length * (index + 1)) / 4));
  return {
    title: `${minutes} min: second and last quarter`,
    outcomes: [outcome],
    before: quarter(1),
    after: quarter(3),
  };
}

/** Two new workers, one facing the usual backlog and one ten times that. */
export async function backlogs(plan: RigPlan, usual: number): Promise<Comparison> {
  const outcomes: Outcome[] = [];
  const workOff = async (count: number): Promise<Memory> => {
    const samples: Memory[] = [];
    const outcome = await withRig({ ...plan, nodeArgs: PROBE }, async (rig) => {
      await rig.send(count);
      await startWorker(rig);
      // Over the second half, while plenty is still waiting.
      for (let index = 0; index < BACKLOG_SAMPLES; index++) {
        await rig.until(
          "the backlog to shrink",
          () => rig.ledger.accounted >= count * (0.5 + (0.4 * index) / BACKLOG_SAMPLES),
        );
        samples.push(await rig.worker.memory());
      }
      await rig.untilWhole();
    });
    outcomes.push(outcome);
    return medianMemory(samples);
  };
  const [before, after] = [await workOff(usual), await workOff(usual * 10)];
  return { title: `Backlogs of ${usual} and ${usual * 10}`, outcomes, before, after };
}

/** A new worker facing a queue of messages of the largest size allowed. Tells its highest resident memory. */
export async function largeMessages(plan: RigPlan, count: number): Promise<{ outcome: Outcome; peak: number }> {
  let peak = Number.NaN;
  const outcome = await withRig(plan, async (rig) => {
    for (let sent = 0; sent < count; sent++) await rig.send("large");
    await startWorker(rig);
    await rig.untilWhole();
    peak = rig.worker.peakResident();
  });
  return { outcome, peak };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (Number(sorted[Math.floor(middle)]) + Number(sorted[Math.ceil(middle)])) / 2;
}

function medianMemory(samples: readonly Memory[]): Memory {
  return {
    resident: median(samples.map(({ resident }) => resident)),
    retained: median(samples.map(({ retained }) => retained)),
  };
}

function startWorker(rig: Rig): Promise<void> {
  rig.worker.start();
  return rig.until("the worker to consume", () => rig.worker.isConsuming);
}
