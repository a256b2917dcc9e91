import { type Actor, type Item, isOpen, latest, type Row } from "./facts.ts";
import type { Ledger } from "./ledger.ts";
import { type Complaint, firstComplaint } from "./rule.ts";

export const REPORTS_ARE_TRUE = "what is reported is true";

/** A command that ran to its end. */
export interface Outcome {
  actor: Actor;
  /** The name that it went by. */
  by: string;
  exitCode: number;
  stdout: string;
  /** The store as the command found it, and every row that it wrote. */
  before: ReadonlyMap<string, Row>;
  written: readonly Row[];
  deletedBefore: ReadonlySet<string>;
  /** The ids of the failures that it made. */
  created: ReadonlySet<string>;
}

export type JobCounts = Record<"selected" | "succeeded" | "failed" | "skipped", number>;

/** Whether the failure is resolved, and no item of it lives on as another. */
function wentThrough(ledger: Ledger, id: string): boolean {
  const row = ledger.rows.get(id);
  return row !== undefined && !isOpen(row) && row.items.every(({ through }) => through);
}

/** The last write of the command to each failure that it found. */
function lastWrites({ created, written }: Outcome): Row[] {
  return [...new Map(written.filter(({ id }) => !created.has(id)).map((row) => [row.id, row])).values()];
}

function untouched({ rows }: Ledger, { before, actor }: Outcome): Row[] {
  return [...before.values()].filter((row) => rows.get(row.id) === row || rows.get(row.id)?.writer === actor);
}

export function replayReport(ledger: Ledger, outcome: Outcome, isMeant: (row: Row) => boolean): Complaint {
  const { succeeded, failed, selected }: JobCounts = JSON.parse(outcome.stdout);
  const writes = lastWrites(outcome);
  const isSplit = ({ items }: Row): boolean =>
    outcome.written.some((row) => outcome.created.has(row.id) && row.items.some((item) => items.includes(item)));
  const whole = writes.filter((row) => !isOpen(row) && !isSplit(row)).length;
  const couldBeTaken = (id: string): boolean =>
    !outcome.created.has(id) && outcome.before.get(id)?.state !== "resolved";
  const atMost = [...ledger.rows.keys()].filter((id) => couldBeTaken(id) && wentThrough(ledger, id)).length;
  const tried = new Set(outcome.written.filter(({ claimant }) => claimant).map(({ id }) => id));
  const again = writes.filter(({ id, state }) => tried.has(id) && (state === "failed" || state === "parked")).length;
  const meant = untouched(ledger, outcome).filter(isMeant).length;
  if (succeeded < whole || succeeded > atMost) return `a replay says that ${succeeded} went through, and ${whole} did`;
  if (failed < again) return `a replay says that ${failed} failed, and ${again} did`;
  if (selected < meant) return `a replay took ${selected} of the ${meant} that were meant`;
  const left = untouched(ledger, outcome).find((row) => isMeant(row) && !wentThrough(ledger, row.id));
  if (outcome.exitCode !== 0) return undefined;
  return (failed > 0 || left !== undefined) && `a replay exits 0, and ${left?.id ?? failed} did not go through`;
}

export function shelvingReport(
  ledger: Ledger,
  outcome: Outcome,
  action: "archive" | "restore",
  isMeant: (row: Row) => boolean,
): Complaint {
  const { succeeded }: JobCounts = JSON.parse(outcome.stdout);
  const moved = lastWrites(outcome).filter(({ state }) => (state === "archived") === (action === "archive"));
  if (succeeded !== moved.length) return `${action} says ${succeeded}, and did it to ${moved.length}`;
  return firstComplaint(
    untouched(ledger, outcome).filter((row) => isMeant(row) && !row.claimant),
    ({ id, state }) => !moved.some((row) => row.id === id) && `${action} left out ${id}, which was ${state}`,
  );
}

export function editReport(ledger: Ledger, outcome: Outcome, id: string): Complaint {
  const isThrough = wentThrough(ledger, id);
  if (outcome.exitCode === 0) return !isThrough && `the edit of ${id} exits 0, and not all of it went through`;
  const isOwnWork = outcome.written.some((row) => row.id === id && !isOpen(row));
  const isWhole = outcome.created.size === 0;
  return isThrough && isOwnWork && isWhole && `the edit of ${id} went through, and exits ${outcome.exitCode}`;
}

export function exportReport(ledger: Ledger, outcome: Outcome, isMeant: (row: Row) => boolean): Complaint {
  const lines = outcome.stdout.split("\n").filter(Boolean);
  const ids = lines.map((line): string => JSON.parse(line).failure.id);
  if (new Set(ids).size < ids.length) return "an export has a failure twice";
  return firstComplaint(
    untouched(ledger, outcome),
    (row) =>
      isMeant(row) !== ids.includes(row.id) &&
      `an export ${isMeant(row) ? "lacks" : "has"} ${row.id}, which is ${row.state}`,
  );
}

/** `counted` also has those that nobody takes, once for each try. */
export function discardsReport(ledger: Ledger, worker: Actor, counted: number): Complaint {
  const isUntaken = (item: Item): boolean => !ledger.hasHandler(item) && ledger.takersOf(item, worker).length === 0;
  const untaken = [...ledger.items.values()].filter((item) => isUntaken(item) && latest(item).fate !== "becomes");
  const least = untaken.filter((item) => latest(item).fate === "is discarded" && item.through?.by === worker).length;
  const most = untaken.reduce(
    (sum, { cameFrom, endedAt, crashes }) => sum + cameFrom.length + endedAt.length + crashes,
    0,
  );
  return (counted < least || counted > most) && `${worker.name} counts ${counted} discards, not ${least} to ${most}`;
}

/** `counted` also has those that the worker's own deduplication dropped. */
export function duplicatesReport({ items, setup }: Ledger, worker: Actor, counted: number): Complaint {
  const outputs = [...items.values()].flatMap(({ confirms }) => confirms);
  const dropped = outputs.filter(({ by, isDropped }) => by === worker && isDropped).length;
  const isWrong = setup.deduplicates ? counted < dropped : counted !== dropped;
  return isWrong && `${worker.name} counts ${counted} twins, and its destinations dropped ${dropped}`;
}
