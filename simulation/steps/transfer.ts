import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { addressOf } from "../machine/broker.ts";
import { draftArbitrary } from "../model/drafts.ts";
import { FORMS } from "../model/forms.ts";
import { isInLine, isOpen, nameOf, type Row } from "../oracle/facts.ts";
import { followQueue, joinLine } from "../oracle/lines.ts";
import { exportReport, type Outcome, REPORTS_ARE_TRUE } from "../oracle/reports.ts";
import { firstComplaint } from "../oracle/rule.ts";
import { ownSource } from "../oracle/rules/own-source.ts";
import type { Side } from "../world/fleet.ts";
import type { World } from "../world/world.ts";
import { choice, chosen, ownerOf, rowsWhere, sideOf, stepKind } from "./step.ts";

const NOTICE_MS = 100;

async function transfer(world: World, side: Side, words: string[]): Promise<Outcome | undefined> {
  world.ledger.isTransferring = true;
  const outcome = await world.operator.command(side, ["failures", ...words, "--json"]);
  world.ledger.isTransferring = false;
  return outcome;
}

function importText(world: World, side: Side, text: string): Promise<Outcome | undefined> {
  writeFileSync(world.path("records.ndjson"), text);
  return transfer(world, side, ["import", world.path("records.ndjson")]);
}

/** An export that is imported where it came from changes nothing. */
export const exportAndImport = stepKind(
  "export and import",
  3,
  { isAll: fc.boolean(), which: choice },
  async (world, { isAll, which }) => {
    const row = chosen([...world.ledger.rows.values()], which);
    if (!row) return;
    const side = ownerOf(world, row);
    const exported = await world.operator.command(side, ["failures", "export", isAll ? "--all" : row.id]);
    if (!exported) return;
    const isMeant = isAll ? isOpen : ({ id }: Row): boolean => id === row.id;
    world.oracle.object(REPORTS_ARE_TRUE, exportReport(world.ledger, exported, isMeant));
    const imported = await importText(world, side, exported.stdout);
    const hasEffect = imported && (imported.written.length > 0 || JSON.parse(imported.stdout).imported > 0);
    world.oracle.object("nothing is repeated without a crash", hasEffect && "an import stored a failure twice");
  },
);

/** A plain record, as from a dead-letter queue. */
export const importRecord = stepKind("import", 1, { side: choice, draft: draftArbitrary }, async (world, drawn) => {
  const { ledger, producer, oracle } = world;
  // A record that names no source goes to the config's first.
  const side = world.fleet.sidesWith(sideOf(world, drawn.side))[0] as Side;
  if (!ledger.isStoreUp || FORMS[drawn.draft.form].isBatch || drawn.draft.items[0]?.id === "assigned") return;
  const [{ body, properties, headers }, items] = producer.compose(side, drawn.draft);
  for (const item of items) {
    // It is filed as failed even when it would pass.
    item.isTurnedDown = true;
    ledger.items.set(item.serial, item);
    joinLine(ledger, item, "store");
  }
  await importText(world, side, `${JSON.stringify({ properties, headers, bodyBase64: body.toString("base64") })}\n`);
  const isStored = items.every((item) => ledger.rowsOf(item).some(({ source }) => source === side.address));
  oracle.object("nothing is lost", !isStored && `the import did not file ${items.map(nameOf)} under ${side.address}`);
});

/** Stops the fleet, and takes its failures to an empty store by export and import. */
export const moveStore = stepKind(
  "move to another store",
  2,
  { kind: fc.constantFrom("sqlite", "redis") },
  async (world, { kind }) => {
    const { ledger, oracle, fleet, releases } = world;
    const side = sideOf(world, 0);
    if (!ledger.isStoreUp || releases.trial || releases.hasOtherCode) return;
    await fleet.stopAll();
    const exported = await world.operator.command(side, ["failures", "export", "--all"]);
    oracle.object(REPORTS_ARE_TRUE, exported ? exportReport(ledger, exported, isOpen) : "an export was refused");
    const old = rowsWhere(world, isOpen);
    world.storeWatch.forget();
    fleet.useNewStore(kind);
    for (const item of ledger.items.values()) item.mayBeForgotten = true;
    // An imported failure counts as tried once, even if an edit had started its attempts anew.
    for (const item of old.flatMap(({ items }) => items)) item.setbacks++;
    if (world.setup.releases === "managed") await releases.push(ledger.edition);
    await importText(world, side, exported?.stdout ?? "");
    const isSetAside = ({ state }: Row): string => (state === "failed" || state === "archived" ? state : "");
    const complaint = firstComplaint(old, (was) => {
      const row = ledger.rows.get(was.id);
      const isKept = row?.source === was.source && row.body.equals(was.body) && isSetAside(row) === isSetAside(was);
      return !isKept && `${was.id} was ${was.state} in ${was.source}, and is now ${row?.state} in ${row?.source}`;
    });
    oracle.object("nothing is lost", complaint);
    await fleet.startAll();
  },
);

/** Hands the failures of addresses that no config has any more to the first source, which alone is ever renamed. */
export async function reassignOrphans(world: World): Promise<{ areAllGone: boolean }> {
  const orphans = (): Row[] => rowsWhere(world, (row) => isOpen(row) && ownerOf(world, row).address !== row.source);
  for (const from of new Set(orphans().map(({ source }) => source))) {
    const side = sideOf(world, 0);
    const to = world.fleet.sidesWith(side).length > 1 ? ["--to", side.name] : [];
    const outcome = await transfer(world, side, ["reassign", "--from", from, ...to]);
    const left = outcome?.exitCode === 0 && orphans().find(({ source, claimant }) => source === from && !claimant);
    world.oracle.object(REPORTS_ARE_TRUE, left && `reassign exits 0, and has left ${left.id}`);
  }
  return { areAllGone: orphans().length === 0 };
}

export const renameQueue = stepKind("rename the queue", 1, { reassigns: fc.boolean() }, async (world, drawn) => {
  const { fleet, machine, ledger } = world;
  const side = sideOf(world, 0);
  await fleet.stopAll(fleet.seatsOf(side));
  const queue = `${side.queue}2`;
  machine.broker.queue(queue).push(...machine.broker.queue(side.queue).splice(0));
  followQueue(ledger, side.address, addressOf(queue));
  Object.assign(side, { queue, address: addressOf(queue) });
  fleet.writeConfigs();
  if (drawn.reassigns) await reassignOrphans(world);
  await fleet.startAll(fleet.seatsOf(side));
  await world.wait(NOTICE_MS);
  const [left] = rowsWhere(world, (row) => isInLine(row) && ownerOf(world, row).address !== row.source);
  const seat = fleet.seatsOf(side)[0];
  const isServing = ledger.isStoreUp && machine.broker.outages.size === 0 && seat && fleet.servedBy(seat);
  const isSilent = isServing && left && !new RegExp(`${left.source}\\b`).test(seat.running?.runner.stderr ?? "");
  world.oracle.object(ownSource.promise, isSilent && `no worker says that ${left.source} has failures`);
});
