import { counted } from "../../base/counted.ts";
import { shorten } from "../../core/json/stringify.ts";
import { UNMASKED_SEARCH } from "../../failures/filter.ts";
import type { FailurePage } from "../../failures/service.ts";
import { recordAudit } from "../../fleet/audit.ts";
import { actorOf, formatTime, withProcessor } from "../fleet.ts";
import { printJson, printLine, printNote, printTable } from "../output.ts";
import { type FilterFlags, filterOf } from "./filter-flags.ts";
import { typeLabel } from "./queries.ts";

type Row = FailurePage["failures"][number];

/** A search that takes longer prints what it has found so far. */
const PATIENCE_MS = 2000;

export async function find(flags: FilterFlags & { limit: number }): Promise<void> {
  let filter = filterOf(flags);
  const rows: Row[] = [];
  let printed = 0;
  await withProcessor(flags, async ({ failures }, { store }) => {
    if (filter.unmasked && filter.search) await recordAudit(store.state, { by: actorOf(flags), ...UNMASKED_SEARCH });
    const impatientAt = performance.now() + PATIENCE_MS;
    for (let cursor: string | undefined; rows.length < flags.limit; ) {
      const page = await failures.page(filter, Math.min(200, Math.ceil(flags.limit) - rows.length), cursor);
      rows.push(...page.failures);
      cursor = page.cursor;
      if (cursor === undefined) break;
      filter = { ...filter, since: page.since, until: page.until };
      if (flags.json || !filter.search || printed > 0 || rows.length === 0 || performance.now() < impatientAt) continue;
      await printRows(rows);
      printed = rows.length;
      printNote(`Still searching up to ${counted(page.total, "failure")} for more. Ctrl-C stops.`);
    }
  });
  if (flags.json) return printJson({ failures: ranked(rows) });
  if (rows.length === 0) return printLine("No failure fits.");
  if (rows.length > printed) await printRows(rows.slice(printed));
}

function ranked(rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(b.match?.isWhole ?? false) - Number(a.match?.isWhole ?? false));
}

function printRows(rows: readonly Row[]): Promise<void> {
  const hasMatches = rows.some(({ match }) => match);
  return printTable([
    ["ID", "FAILED AT", "STATE", "CODE", "TYPE", "MESSAGE ID", "BODY", ...(hasMatches ? ["MATCH"] : [])],
    ...ranked(rows).map(({ id, lastFailedAt, state, fault, messageId = "", preview, match }) => [
      id,
      formatTime(lastFailedAt),
      state,
      fault.code,
      typeLabel(fault),
      shorten(messageId, 40),
      shorten(preview, 60),
      ...(match ? [marked(match)] : []),
    ]),
  ]);
}

function marked({ field, before, text, after }: NonNullable<Row["match"]>): string {
  return `${field ? `${shorten(field, 40)}: ` : ""}${before}«${shorten(text, 60)}»${shorten(after, 20)}`;
}
