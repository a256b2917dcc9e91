import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { refOf } from "../model/content.ts";
import { plainDraft, weighted } from "../model/drafts.ts";
import { patchFor } from "../model/patches.ts";
import { LONGEST_RETRY_MS } from "../model/setup.ts";
import { deleteReport, limitReport, patchReport } from "../oracle/bulk-reports.ts";
import { type Item, isInLine, latest, type Request, type Row } from "../oracle/facts.ts";
import { type Outcome, REPORTS_ARE_TRUE } from "../oracle/reports.ts";
import type { World } from "../world/world.ts";
import { searchByIds } from "./looking.ts";
import { setStore } from "./outages.ts";
import { choice, rowsWhere, sideOf, stepKind, via } from "./step.ts";
import { isStuck, type Target, targetOf } from "./targets.ts";

/** By then a worker has taken up a job. */
const TAKEN_UP_MS = 1200;
const MUTE_MS = 100;

const limit = weighted([3, undefined], [1, 1], [1, 2]);
/** It strikes at the job's first change to a failure. */
const mishap = weighted([3, undefined], [1, "a kill"], [1, "a lost reply"]);

interface Order extends Pick<Request, "action" | "limit" | "patch"> {
  via: string;
  mishap?: string | undefined;
  reveal?: boolean;
}

/** Returns the outcome of a command that ran to its end undisturbed. */
async function runJob(world: World, target: Target, order: Order): Promise<Outcome | undefined> {
  const { ledger, operator, storeWatch, fleet } = world;
  const { side, filter, isMeant, mayBeMeant = isMeant } = target;
  const { action, limit, patch, reveal } = order;
  const by = operator.nextName();
  const mishap = ledger.isStoreUp ? order.mishap : undefined;
  ledger.requests.set(by, { action, limit, patch, mayBeMeant, chosen: new Set(), taken: new Set() });
  let struck: object | undefined;
  storeWatch.afterNextChange = (writer) => {
    if (mishap) struck = writer;
    if (mishap === "a lost reply") setStore(world, "mute");
  };
  let outcome: Outcome | undefined;
  if (order.via === "api") {
    const all = action === "delete" || undefined;
    await operator.call(side, "startJob", { action, filter, limit, patch, reveal, all }, by);
    if (mishap || action === "delete") await world.wait(TAKEN_UP_MS, () => !storeWatch.afterNextChange);
  } else {
    if (patch) writeFileSync(world.path("patch.json"), patch);
    const flags = [
      ...(limit ? ["--limit", String(limit)] : []),
      ...(patch ? ["--patch", world.path("patch.json")] : []),
      ...(reveal ? ["--reveal"] : []),
      ...(action === "delete" ? ["--yes"] : []),
    ];
    const isKilled = (): boolean => mishap === "a kill" && struck !== undefined;
    outcome = await operator.command(side, ["failures", action, ...target.words, ...flags, "--json"], { by, isKilled });
  }
  storeWatch.afterNextChange = undefined;
  if (!struck) return outcome;
  if (mishap === "a lost reply") await world.wait(MUTE_MS).then(() => setStore(world, "up"));
  else {
    const seats = fleet.seats.filter(({ running }) => running?.runner === struck);
    for (const seat of seats) await fleet.kill(seat);
    await fleet.startAll(seats);
  }
  return undefined;
}

export const replaySome = stepKind(
  "replay the oldest",
  2,
  { via, which: choice, limit: fc.constantFrom(1, 2), mishap },
  async (world, drawn) => {
    const target = targetOf(world, { ...drawn, scope: "all" }, isStuck, isStuck);
    const outcome = target && (await runJob(world, target, { ...drawn, action: "replay" }));
    world.oracle.object(REPORTS_ARE_TRUE, outcome && limitReport(world.ledger, outcome, target.isMeant, drawn.limit));
  },
);

export const patch = stepKind(
  "patch",
  4,
  {
    via,
    scope: fc.constantFrom("all", "all", "one"),
    which: choice,
    limit,
    mishap,
    reveal: fc.boolean(),
    runs: fc.constantFrom(1, 2),
  },
  async (world, { runs, ...drawn }) => {
    const { ledger, oracle } = world;
    const target = targetOf(world, drawn, drawn.scope === "one" ? isInLine : isStuck, isStuck);
    if (!target) return;
    const contents = rowsWhere(world, isInLine).flatMap(({ items }) => items.map(latest));
    const steps = patchFor([...new Set(contents)].filter(({ flaw }) => flaw === "amount"));
    for (let run = 0; run < runs; run++) {
      const mishap = run === 0 ? drawn.mishap : undefined;
      const outcome = await runJob(world, target, { ...drawn, mishap, action: "replay", patch: steps });
      const takesAll = drawn.limit === undefined && (drawn.reveal || !ledger.mayMask);
      oracle.object(REPORTS_ARE_TRUE, outcome && takesAll && patchReport(ledger, outcome, target.isMeant, steps));
    }
  },
);

/** As for an erasure request. What it must find is checked by the search for ids. */
function bySearch({ side }: Target, item: Item): Target {
  const search = refOf(item.serial);
  const mayBeMeant = ({ items }: Row): boolean => items.includes(item);
  return { side, words: ["--search", search], filter: { search }, isMeant: () => false, mayBeMeant };
}

const AMONG: Record<string, (row: Row) => boolean> = {
  "the stuck": isStuck,
  "those in line": isInLine,
  "those being tried": ({ claimant }) => claimant !== undefined,
  all: () => true,
};

export const erase = stepKind(
  "delete",
  4,
  {
    via,
    scope: weighted([4, "one"], [1, "one under any config"], [2, "search"], [2, "all"]),
    among: fc.constantFrom(...Object.keys(AMONG)),
    which: choice,
    limit,
    mishap,
  },
  async (world, drawn) => {
    const { ledger, oracle } = world;
    const isAmong = AMONG[drawn.among] as (row: Row) => boolean;
    if (drawn.among === "those being tried" && world.setup.handlers !== "none") {
      world.producer.send(sideOf(world, drawn.which), plainDraft({ troubles: ["handler busy", "handler hangs"] }));
      await world.wait(LONGEST_RETRY_MS, () => world.recipients.hanging.size > 0);
    }
    const scope = drawn.scope === "search" ? "one" : drawn.scope;
    let target = targetOf(world, { ...drawn, scope }, isAmong, () => true);
    if (!target) return;
    const before = rowsWhere(world, target.isMeant);
    const item = before[0]?.items[0];
    if (drawn.scope === "search" && item) target = bySearch(target, item);
    const outcome = await runJob(world, target, { ...drawn, action: "delete" });
    oracle.object(REPORTS_ARE_TRUE, outcome && deleteReport(ledger, outcome, target.isMeant, drawn.limit));
    await searchByIds(world, before.slice(0, 2));
  },
);
