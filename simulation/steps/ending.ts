import type { Edition } from "../model/registry.ts";
import { CLAIM_MS, HANDLER_TIMEOUT_MS, LONGEST_RETRY_MS } from "../model/setup.ts";
import { isInLine, isOpen, nameOf } from "../oracle/facts.ts";
import { REPORTS_ARE_TRUE } from "../oracle/reports.ts";
import { nothingStuck } from "../oracle/rules/nothing-stuck.ts";
import { editedBody } from "../world/edits.ts";
import type { World } from "../world/world.ts";
import { checkGroups, readAuditLog, readFailures } from "./looking.ts";
import { endOutages } from "./outages.ts";
import { endPause } from "./pausing.ts";
import { ownerOf, rowsWhere, type Step, sideOf } from "./step.ts";
import { reassignOrphans } from "./transfer.ts";

/** Past a step of the clock, a lapsing claim, a hung handler and the workers' look at parked failures every 30 s. */
const PATIENCE_MS = 10_000 + CLAIM_MS + HANDLER_TIMEOUT_MS + LONGEST_RETRY_MS + 60_000;
/** A killed worker passes for alive this long, and its failures cannot be handed over meanwhile. */
const HEARTBEAT_MS = 10_000;
const LOOK_MS = 30;
const QUIET_MS = 450;
const LEAP_MS = 2000;
const MOST_ROUNDS = 6;

/** Lets the time pass, by a leap where no claim can lapse by it. */
async function idle(world: World, ms: number): Promise<void> {
  const { ledger, fleet, machine } = world;
  const isAtWork = fleet.seats.some(
    ({ running }) => rowsWhere(world, ({ claimant }) => claimant === running?.runner).length > 0,
  );
  const hasLiveWork = [...ledger.items.values()].some(({ isQueued }) => isQueued);
  if (isAtWork || hasLiveWork || (await hasOpenJob(world))) await world.wait(ms);
  else await machine.scheduler.leap(ms);
}

/** Waits until the store and the queues hold only what has a reason to stay, and until `isFinal`. */
async function comeToRest(world: World, isFinal: () => boolean = () => true): Promise<void> {
  const { ledger, fleet, story } = world;
  const sources = fleet.sides.map(({ address }) => address);
  const isRetrying = (): boolean =>
    rowsWhere(world, (row) => row.state === "retrying" && sources.includes(row.source)).length > 0;
  for (const end = ledger.now + PATIENCE_MS; ledger.now < end; ) {
    if (!isRetrying() && !nothingStuck.atRest?.(ledger, sources) && isFinal() && !(await hasOpenJob(world))) return;
    const told = story.length;
    if (await world.wait(QUIET_MS, () => story.length > told)) await world.wait(LOOK_MS);
    else await idle(world, LEAP_MS);
  }
  world.oracle.ask("atRest", sources);
  const left = rowsWhere(world, isInLine).map(({ items, state }) => `${items.map(nameOf)} ${state}`);
  world.oracle.object(nothingStuck.promise, (await hasOpenJob(world)) && "a bulk action does not end");
  world.oracle.object(nothingStuck.promise, `nothing moves any more, with ${left.join(", ")}`);
  await world.wait(0);
}

async function hasOpenJob(world: World): Promise<boolean> {
  const jobs = (await world.operator.call(sideOf(world, 0), "jobs", {})) ?? [];
  return jobs.some(({ state, source }) => {
    const hasWorker = source === undefined || world.fleet.sides.some(({ address }) => address === source);
    return hasWorker && (state === "queued" || state === "running");
  });
}

/** A killed worker that had a problem keeps a release from being promoted, until it counts as dead. */
async function insistOn(world: World, edition: Edition): Promise<void> {
  for (let round = 0; round < MOST_ROUNDS; round++) {
    await world.releases.adopt(edition);
    if (!world.releases.trial) return;
    await idle(world, HEARTBEAT_MS);
  }
}

const rest: Step = {
  title: "every fault ends",
  async run(world) {
    const { releases, ledger, fleet } = world;
    endOutages(world);
    world.recipients.endTroubles();
    await endPause(world);
    if (releases.hasOtherCode) {
      await fleet.stopAll();
      await insistOn(world, { ...ledger.edition, hasWrongCode: false });
    }
    await fleet.startAll();
    await comeToRest(world);
    await checkGroups(world);
    await readAuditLog(world);
    if (world.setup.hasMarks) await readFailures(world, rowsWhere(world, isOpen));
  },
};

const mend: Step = {
  title: "a person mends all that is left",
  async run(world) {
    const { operator, ledger, fleet } = world;
    const needsRegistry = rowsWhere(world, isOpen).some(({ items }) =>
      items.some(({ contents }) => contents.some(({ type, version }) => version > ledger.edition.newest[type])),
    );
    if (needsRegistry || ledger.edition.isTooStrict) {
      const { marks, diverts } = ledger.edition;
      await insistOn(world, { newest: { Order: 3, Note: 2, Refund: 2, Line: 2 }, marks, diverts });
      await world.wait(1000);
    }
    // A message may show its fault only once those before it have gone.
    for (let round = 0; round < MOST_ROUNDS + ledger.items.size && rowsWhere(world, isOpen).length > 0; round++) {
      if (!(await reassignOrphans(world)).areAllGone) await idle(world, HEARTBEAT_MS);
      for (const row of rowsWhere(world, (each) => each.state === "failed" || (isOpen(each) && !isInLine(each)))) {
        const [side, filter] = [ownerOf(world, row), { ids: [row.id] }];
        if (row.state === "archived") await operator.call(side, "startJob", { action: "restore", filter });
        else if (/^(?:HANDLER|PUBLISH)_FAILED$/.test(row.code))
          await operator.call(side, "startJob", { action: "replay", filter });
        else await operator.call(side, "edit", { id: row.id, body: editedBody(world, row, { mends: true }) });
      }
      const states = (): string[] =>
        rowsWhere(world, (row) => ownerOf(world, row).address === row.source).map(({ state }) => state);
      await comeToRest(
        world,
        () => states().includes("failed") || !states().some((state) => state === "parked" || state === "waiting"),
      );
    }
    world.oracle.ask("mended");
    const obstacle = (): string | undefined =>
      fleet.seats.map((seat) => fleet.servedBy(seat)?.worker.obstacle()?.reason).find(Boolean);
    await world.wait(2000, () => obstacle() === undefined);
    world.oracle.object(REPORTS_ARE_TRUE, obstacle() && `a sound worker is not ready: ${obstacle()}`);
    await fleet.stopAll();
  },
};

/** How every history ends. */
export const ENDING: readonly Step[] = [rest, mend];
