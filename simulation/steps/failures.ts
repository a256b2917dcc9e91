import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { KEYS, weighted } from "../model/drafts.ts";
import { isInLine, isOpen, type Row } from "../oracle/facts.ts";
import { editReport, REPORTS_ARE_TRUE, replayReport, shelvingReport } from "../oracle/reports.ts";
import { editedBody } from "../world/edits.ts";
import type { World } from "../world/world.ts";
import { choice, chosen, ownerOf, rowsWhere, sideOf, stepKind, via } from "./step.ts";
import { isStuck, type Target, targetOf } from "./targets.ts";

/** `any config` may be that of the other source. */
const scope = weighted([3, "one"], [3, "all"], [1, "one under any config"]);

export const replay = stepKind("replay", 7, { via, scope, which: choice }, async (world, drawn) => {
  const target = targetOf(world, drawn, (row) => isOpen(row) && row.state !== "waiting", isStuck);
  if (!target) return;
  const { side, words, filter, isMeant } = target;
  if (drawn.via === "api") return world.operator.call(side, "startJob", { action: "replay", filter });
  const outcome = await world.operator.command(side, ["failures", "replay", ...words, "--json"]);
  world.oracle.object(REPORTS_ARE_TRUE, outcome && replayReport(world.ledger, outcome, isMeant));
});

export const dryRun = stepKind("dry run", 1, { side: choice }, async (world, { side }) => {
  const outcome = await world.operator.command(sideOf(world, side), ["failures", "replay", "--all", "--dry-run"]);
  world.oracle.object(REPORTS_ARE_TRUE, Boolean(outcome?.written.length) && "a dry run changed a failure");
});

async function shelve(world: World, action: "archive" | "restore", by: string, target?: Target): Promise<unknown> {
  if (!target) return;
  const { side, words, filter, isMeant } = target;
  if (by === "api") return world.operator.call(side, "startJob", { action, filter });
  const outcome = await world.operator.command(side, ["failures", action, ...words, "--json"]);
  world.oracle.object(REPORTS_ARE_TRUE, outcome && shelvingReport(world.ledger, outcome, action, isMeant));
}

const isArchived = ({ state }: Row): boolean => state === "archived";

export const archive = stepKind(
  "archive",
  5,
  { via, scope: weighted([4, "one"], [1, "all"]), which: choice, prefersWaiting: fc.boolean() },
  (world, drawn) => {
    const waiting = drawn.prefersWaiting
      ? targetOf(world, drawn, ({ state }) => state === "waiting", isStuck)
      : undefined;
    return shelve(world, "archive", drawn.via, waiting ?? targetOf(world, drawn, isInLine, isStuck));
  },
);

export const restore = stepKind("restore", 5, { via, scope, which: choice }, (world, drawn) =>
  shelve(world, "restore", drawn.via, targetOf(world, drawn, isArchived, isArchived)),
);

export const edit = stepKind(
  "edit",
  10,
  {
    via,
    which: choice,
    among: weighted([4, "failed"], [1, "all"]),
    config: weighted([5, "own"], [1, "any"]),
    mends: weighted([5, true], [1, false]),
    key: weighted([4, undefined], ...KEYS.map((key) => [1, key] as const)),
  },
  async (world, { via: by, which, among, config, ...wish }) => {
    const candidates = rowsWhere(world, (each) => (among === "all" ? isOpen(each) : each.state === "failed"));
    const row = chosen(candidates, which);
    if (!row) return;
    const side = config === "own" ? ownerOf(world, row) : sideOf(world, which);
    const body = editedBody(world, row, wish);
    if (by === "api") return world.operator.call(side, "edit", { id: row.id, body });
    writeFileSync(world.path("edit.txt"), body);
    const outcome = await world.operator.command(side, ["failures", "edit", row.id, world.path("edit.txt")]);
    world.oracle.object(REPORTS_ARE_TRUE, outcome && editReport(world.ledger, outcome, row.id));
  },
);
