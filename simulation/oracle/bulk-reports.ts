import { isDoubled, latest, type Row } from "./facts.ts";
import type { Ledger } from "./ledger.ts";
import type { JobCounts, Outcome } from "./reports.ts";
import { type Complaint, firstComplaint } from "./rule.ts";

type Test = (row: Row) => boolean;

/** Those that were meant and free, and that nobody has written since. */
function passedOver({ rows }: Ledger, { before }: Outcome, isMeant: Test): Row[] {
  return [...before.values()].filter((row) => isMeant(row) && !row.claimant && rows.get(row.id) === row);
}

/** Ids rise with age. */
export function limitReport(ledger: Ledger, outcome: Outcome, isMeant: Test, limit: number): Complaint {
  const { selected }: JobCounts = JSON.parse(outcome.stdout);
  const taken = [...(ledger.requests.get(outcome.by)?.taken ?? [])];
  if (selected > limit) return `${selected} are selected, with a limit of ${limit}`;
  return firstComplaint(
    passedOver(ledger, outcome, isMeant),
    ({ id }) => (selected < limit || taken.some((other) => other > id)) && `a limit of ${limit} leaves out ${id}`,
  );
}

export function deleteReport(ledger: Ledger, outcome: Outcome, isMeant: Test, limit = Infinity): Complaint {
  const { succeeded, selected }: JobCounts = JSON.parse(outcome.stdout);
  const gone = [...ledger.deleted].filter(([id]) => !outcome.deletedBefore.has(id));
  const own = gone.filter(([, by]) => by === outcome.actor).length;
  if (succeeded < own || succeeded > gone.length) return `a delete says ${succeeded}, and did it to ${own}`;
  const left = [...outcome.before.values()].find((row) => isMeant(row) && ledger.rows.has(row.id));
  if (left && outcome.exitCode === 0 && selected < limit) return `a delete exits 0, and has left ${left.id}`;
  return limitReport(ledger, outcome, isMeant, limit);
}

/** A patch that may reach masked values must get to every whole JSON message. */
export function patchReport(ledger: Ledger, outcome: Outcome, isMeant: Test, patch: string): Complaint {
  const isPatchable = ({ items: [item], code }: Row): boolean =>
    item !== undefined &&
    !isDoubled(item) &&
    ["json", "version header", "gzip", "event"].includes(item.form) &&
    code !== "CRASH_LOOP" &&
    latest(item).flaw !== "cut";
  return firstComplaint(outcome.before.values(), (was) => {
    const row = ledger.rows.get(was.id);
    if (!row || !isMeant(was) || was.claimant || !(row === was || row.writer === outcome.actor)) return undefined;
    const isRefusable = !isPatchable(was) || was.state === "retrying";
    return !isRefusable && !ledger.patchesIn(row.history).includes(patch) && `a patch leaves out ${row.id}`;
  });
}
