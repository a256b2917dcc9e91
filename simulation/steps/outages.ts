import fc from "fast-check";
import type { Outage } from "../machine/broker.ts";
import type { StoreHealth } from "../machine/store-gate.ts";
import { draftArbitrary, plainDraft, weighted } from "../model/drafts.ts";
import { HANDLER_TIMEOUT_MS, type Label, STALL_TIMEOUT_MS } from "../model/setup.ts";
import { specOf } from "../oracle/ledger.ts";
import { REPORTS_ARE_TRUE } from "../oracle/reports.ts";
import type { Seat } from "../world/fleet.ts";
import type { World } from "../world/world.ts";
import { choice, chosen, sideOf, stepKind } from "./step.ts";

/** By then a worker must have noticed that it gets nowhere. */
const STALL_MS = STALL_TIMEOUT_MS + HANDLER_TIMEOUT_MS + 1000;

export function setStore(world: World, health: StoreHealth): void {
  if (world.machine.gate.health === health) return;
  world.machine.gate.health = health;
  world.tell(`the store is ${health}`);
  world.oracle.storeIs(health === "up");
}

function cutOff(world: World, which: number, outage: Outage): void {
  const { place } = specOf(chosen(sideOf(world, 0).destinations, which) as Label);
  world.machine.broker.outages.set(place, outage);
  world.tell(`${place} is ${outage}`);
}

export function endOutages(world: World): void {
  if (world.machine.broker.outages.size > 0) world.tell("every destination can be reached");
  world.machine.broker.outages.clear();
  setStore(world, "up");
}

export const recover = stepKind("end the outages", 6, {}, async (world) => endOutages(world));

/** One that is caught on its first try, and one on its second. */
const CAUGHT = [plainDraft(), plainDraft({ troubles: ["handler busy"] })];

/** The message is caught between destinations. */
export const destinationOutage = stepKind(
  "a destination goes down",
  3,
  {
    which: choice,
    outage: fc.constantFrom<Outage>("out of reach", "silent"),
    draft: fc.oneof(...CAUGHT.map((each) => fc.constant(each)), draftArbitrary),
    isStopped: fc.boolean(),
  },
  async (world, { which, outage, draft, isStopped }) => {
    const side = sideOf(world, 0);
    cutOff(world, which, outage);
    world.producer.send(side, draft);
    if (!isStopped) return;
    // Long enough for a first retry to be caught as well.
    await world.wait(260);
    await world.fleet.stopAll(world.fleet.seatsOf(side));
    endOutages(world);
    await world.fleet.startAll();
  },
);

export const storeOutage = stepKind(
  "the store goes down",
  2,
  { health: fc.constantFrom("down", "mute"), draft: draftArbitrary, ms: weighted([2, 300], [1, 2000], [1, undefined]) },
  async (world, { health, draft, ms }) => {
    setStore(world, health);
    world.producer.send(sideOf(world, 0), draft);
    if (ms === undefined) return;
    await world.wait(ms);
    setStore(world, "up");
  },
);

/** A long outage. A worker that holds a message all that time must not call itself ready. */
export const stall = stepKind(
  "stall",
  1,
  { by: fc.constantFrom("store", "store and a redelivery", "out of reach", "silent") },
  async (world, { by }) => {
    const { fleet, machine, producer } = world;
    const side = sideOf(world, 0);
    if (by === "out of reach" || by === "silent") cutOff(world, 0, by);
    else setStore(world, "down");
    const [item] = producer.send(side, plainDraft({ key: "key-stall" }));
    if (by === "store and a redelivery") machine.broker.redeliverLast(side.queue);
    const holder = (): Seat | undefined =>
      fleet.seats.find(({ running }) => running && running.runner === item?.holder);
    const passesForReady = (): boolean => {
      const seat = holder();
      return seat !== undefined && fleet.servedBy(seat)?.worker.obstacle() === undefined;
    };
    await world.wait(20);
    // Other messages may still be finishing.
    const hasSaidSo =
      fleet.sidesWith(side).flatMap(({ queue }) => machine.broker.queue(queue)).length > 1 ||
      (await world.wait(STALL_MS, () => !passesForReady()));
    world.oracle.object(REPORTS_ARE_TRUE, !hasSaidSo && "a worker that gets nowhere is ready");
    endOutages(world);
  },
);
