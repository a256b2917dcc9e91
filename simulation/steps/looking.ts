import fc from "fast-check";
import { cardOf } from "../model/content.ts";
import { FORMS } from "../model/forms.ts";
import { type Item, isOpen, type Row, writtenIn } from "../oracle/facts.ts";
import { groupReport } from "../oracle/group-report.ts";
import { REPORTS_ARE_TRUE } from "../oracle/reports.ts";
import { firstComplaint } from "../oracle/rule.ts";
import { audited } from "../oracle/rules/audited.ts";
import { deletion } from "../oracle/rules/deletion.ts";
import type { World } from "../world/world.ts";
import { choice, chosen, ownerOf, rowsWhere, sideOf, stepKind, via } from "./step.ts";

/** Reads what the API has on these failures, and returns all of it. The operator has each answer checked. */
export async function readFailures(world: World, rows: readonly Row[]): Promise<unknown[]> {
  const { operator, oracle, setup } = world;
  const side = sideOf(world, 0);
  const answers: unknown[] = [await operator.call(side, "groups", {}), await operator.call(side, "failures", {})];
  for (const row of rows) {
    answers.push(await operator.call(ownerOf(world, row), "failure", { id: row.id }));
    if (row.edits > 0) answers.push(await operator.call(ownerOf(world, row), "failure", { id: row.id, edition: 0 }));
  }
  const search = cardOf(0).slice(0, 12);
  const found = setup.hasMarks ? (await operator.call(side, "failures", { search }))?.failures[0] : undefined;
  oracle.object("no marked value is shown", found && `a search for the start of a card number finds ${found.id}`);
  return answers;
}

export async function checkGroups(world: World): Promise<void> {
  const { operator, oracle, ledger, storeWatch } = world;
  const changes = (): number => storeWatch.writes.length + ledger.deleted.size;
  const before = changes();
  const groups = await operator.call(sideOf(world, 0), "groups", {});
  oracle.object(REPORTS_ARE_TRUE, groups && changes() === before && groupReport(ledger, groups));
}

/** Every entry that the store took can be read. */
export async function readAuditLog(world: World): Promise<void> {
  const taken = [...world.ledger.audit];
  const { entries } = (await world.operator.call(sideOf(world, 0), "auditLog", { limit: 1000 })) ?? {};
  const complaint = firstComplaint(entries ? taken : [], ({ action, by }) => {
    const isShown = entries?.some((entry) => entry.action === action && entry.by === by);
    return !isShown && `the audit log does not show the ${action} by ${by}`;
  });
  world.oracle.object(audited.promise, complaint);
}

/** Undefined when the API does not answer. */
async function idsFoundBy(world: World, search: string): Promise<string[] | undefined> {
  const ids: string[] = [];
  let cursor: string | undefined;
  do {
    const page = await world.operator.call(sideOf(world, 0), "failures", { search, cursor });
    if (!page) return undefined;
    ids.push(...page.failures.map(({ id }) => id));
    cursor = page.cursor;
  } while (cursor !== undefined);
  return ids;
}

/** An id that holds a secret is masked, and so is an event's where marks withhold a body that cannot be read. */
function visibleIdOf({ ledger }: World, row: Row): string | undefined {
  const { messageId, form, contents } = writtenIn(row)[0] as Item;
  const mayBeUnread = row.code === "CRASH_LOOP" || contents.some(({ flaw }) => flaw === "cut");
  const isMasked = messageId?.startsWith("user-") || (FORMS[form].isEvent && mayBeUnread);
  return ledger.mayMask && isMasked ? undefined : messageId;
}

/** A failure in any state is found by its own id and by its message's, unless it has been deleted. */
export async function searchByIds(world: World, rows: readonly Row[]): Promise<void> {
  const { ledger, oracle, operator } = world;
  for (const row of rows) {
    const { id } = row;
    const messageId = visibleIdOf(world, row);
    const wasGone = !ledger.rows.has(id);
    const isGone = (): boolean => wasGone && !ledger.rows.has(id);
    for (const search of messageId ? [id, messageId] : [id]) {
      const isFound = (await idsFoundBy(world, search))?.includes(id);
      const isMissed = isFound === false && !ledger.deleted.has(id);
      oracle.object(REPORTS_ARE_TRUE, isMissed && `a search for ${search} misses ${id}, which is ${row.state}`);
      oracle.object(deletion.promise, isFound && isGone() && `a search for ${search} finds ${id}`);
    }
    const isShown = wasGone && (await operator.call(sideOf(world, 0), "failure", { id }));
    oracle.object(deletion.promise, isShown && isGone() && `${id} is still shown`);
  }
}

export const search = stepKind("search", 2, { which: choice }, async (world, { which }) => {
  const row = chosen([...world.ledger.rows.values()], which);
  await searchByIds(world, row ? [row] : []);
  await checkGroups(world);
});

export const reveal = stepKind("reveal", 1, { via, which: choice }, async (world, drawn) => {
  const row = chosen(rowsWhere(world, isOpen), drawn.which);
  if (!row) return;
  if (drawn.via === "api") return world.operator.call(ownerOf(world, row), "reveal", { id: row.id });
  await world.operator.command(ownerOf(world, row), ["failures", "show", row.id, "--reveal"]);
});

export const look = stepKind(
  "look",
  3,
  { at: fc.constantFrom("api", "list", "find", "show", "jobs"), which: choice },
  async (world, { at, which }) => {
    const row = chosen(rowsWhere(world, isOpen), which);
    if (!row) return;
    if (at === "api") return readFailures(world, [row]);
    const words = ["failures", at, ...(at === "show" ? [row.id] : []), ...(which % 2 ? ["--json"] : [])];
    await world.operator.command(ownerOf(world, row), words);
  },
);
