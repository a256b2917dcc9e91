import type { Content } from "../../model/content.ts";
import { type Item, isDoubled, isInLine, latest, nameOf, type Row } from "../facts.ts";
import type { Ledger } from "../ledger.ts";
import { firstComplaint, type Rule } from "../rule.ts";

function contentsOf({ items }: Row): Content[] {
  return items.flatMap((item) => (isDoubled(item) ? item.contents : latest(item)));
}

function deservesToFail(ledger: Ledger, row: Row): boolean {
  const isGivenUp = ({ isTurnedDown, setbacks }: Item): boolean => isTurnedDown || setbacks >= ledger.setup.attempts;
  if (row.hasExpired) return true;
  if (row.code === "HANDLER_FAILED" || row.code === "PUBLISH_FAILED") return row.items.some(isGivenUp);
  if (row.code === "CRASH_LOOP") return row.items.some(({ crashes }) => crashes >= 3);
  const wasTooStrict = [...ledger.releases.values()].some(({ edition, wasActive }) => wasActive && edition.isTooStrict);
  return row.code !== "WAITING" && (wasTooStrict || contentsOf(row).some(({ flaw }) => flaw !== "none"));
}

/** Whether a failure that waits for a person or the registry may be ahead of it in its line. */
function isHeldUp({ rows, setup }: Ledger, row: Row): boolean {
  const mayBeAhead = (other: Item, item: Item): boolean =>
    [item, other].some((each) => isDoubled(each) || each.isAdrift) ||
    (item.key !== undefined && other.key === item.key && !other.after.has(item));
  const stuck = [...rows.values()].filter(
    (other) => other !== row && other.source === row.source && (other.state === "failed" || other.state === "parked"),
  );
  const others = setup.ordering === "none" ? [] : stuck.flatMap(({ items }) => items);
  return others.some((other) => row.items.some((item) => mayBeAhead(other, item)));
}

function hasReason(ledger: Ledger, row: Row): boolean {
  if (row.state === "failed") return deservesToFail(ledger, row);
  const { newest } = ledger.edition;
  const isForwarded = ({ type }: Content): boolean =>
    ledger.setup.unknownTypes === "forward" &&
    newest[type] === 0 &&
    row.items.every((item) => ledger.takersOf(item, row.writer).length > 0);
  const isUnknown = contentsOf(row).some((content) => content.version > newest[content.type] && !isForwarded(content));
  return (row.state === "parked" && isUnknown) || isHeldUp(ledger, row);
}

export const nothingStuck: Rule = {
  promise: "nothing is stuck that could go",
  atRest: (ledger, sources) =>
    firstComplaint(ledger.items.values(), (item) => item.isQueued && `${nameOf(item)} is still in its queue`) ||
    firstComplaint(
      [...ledger.rows.values()].filter((row) => isInLine(row) && sources.includes(row.source)),
      (row) => !hasReason(ledger, row) && `${row.items.map(nameOf)} stays ${row.state} as ${row.code}`,
    ),
};
