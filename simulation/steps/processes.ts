import fc from "fast-check";
import { plainDraft, weighted } from "../model/drafts.ts";
import { labelsArbitrary } from "../model/setup.ts";
import type { Seat } from "../world/fleet.ts";
import type { World } from "../world/world.ts";
import { choice, chosen, sideOf, stepKind } from "./step.ts";

const ending = { seat: choice, afterEvents: fc.nat(6), restarts: weighted([4, true], [1, false]) };

/** Lets a few things happen, so that the end comes in the midst of work. */
async function busySeat(world: World, { seat, afterEvents }: { seat: number; afterEvents: number }): Promise<Seat> {
  const until = world.story.length + afterEvents;
  await world.wait(300, () => world.story.length >= until);
  return chosen(world.fleet.seats, seat) as Seat;
}

export const stop = stepKind("stop", 6, ending, async (world, drawn) => {
  const seat = await busySeat(world, drawn);
  await world.fleet.stop(seat);
  if (drawn.restarts) await world.fleet.start(seat);
});

export const kill = stepKind("kill", 4, ending, async (world, drawn) => {
  const seat = await busySeat(world, drawn);
  await world.fleet.kill(seat);
  if (drawn.restarts) await world.fleet.start(seat);
});

export const start = stepKind("start every worker", 3, {}, (world) => world.fleet.startAll());

export const changeDestinations = stepKind(
  "change the destinations",
  4,
  { side: choice, labels: labelsArbitrary, isReversal: fc.boolean() },
  async (world, drawn) => {
    const { fleet } = world;
    const side = sideOf(world, drawn.side);
    const { isReversal } = drawn;
    // It leaves a failure that has reached only some of them.
    if (isReversal) world.producer.send(side, plainDraft({ troubles: ["last destination refuses"] }));
    await world.wait(isReversal ? 30 : 0);
    await fleet.stopAll(fleet.seatsOf(side));
    const labels = isReversal ? side.destinations.toReversed() : drawn.labels;
    for (const each of fleet.sidesWith(side)) each.destinations = labels;
    world.tell(`${side.address} now goes to ${side.destinations.join(", ")}`);
    fleet.writeConfigs();
    await fleet.startAll(fleet.seatsOf(side));
  },
);

/** Hosts' clocks may differ by less than ten seconds. */
export const stepClock = stepKind(
  "step the clock",
  3,
  { skew: fc.constantFrom(-9000, -2000, 0, 500), restarts: fc.boolean() },
  async (world, { skew, restarts }) => {
    const { scheduler } = world.machine;
    if (restarts) await world.fleet.stopAll();
    if (skew > scheduler.skew) world.oracle.claimsMayLapse();
    world.ledger.hasClockStepped ||= skew !== scheduler.skew;
    scheduler.skew = skew;
    if (restarts) await world.fleet.startAll();
  },
);
