import { type Actor, type Item, isOpen, nameOf } from "../facts.ts";
import type { Ledger } from "../ledger.ts";
import { type Complaint, firstComplaint, type Rule } from "../rule.ts";

function letGo(ledger: Ledger, item: Item, by: Actor, how: string): Complaint {
  if (item.through || item.isDeleted || ledger.rowsOf(item).some(isOpen)) return undefined;
  return `${by.name} ${how} ${nameOf(item)}, which is not stored and has not reached ${ledger.owed(item, by).join(" or ")}`;
}

export const nothingLost: Rule = {
  promise: "nothing is lost",
  acknowledged: (ledger, item, by) => letGo(ledger, item, by, "acknowledged"),
  stored(ledger, { before, row }) {
    if (before && !isOpen(before)) return isOpen(row) && `the resolved failure ${row.id} is ${row.state} again`;
    return !isOpen(row) && firstComplaint(row.items, (item) => letGo(ledger, item, row.writer, "resolved"));
  },
  mended: ({ items }) =>
    firstComplaint(items.values(), (item) => !item.through && !item.isDeleted && `${nameOf(item)} never went through`),
};
