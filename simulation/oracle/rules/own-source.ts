import { nameOf } from "../facts.ts";
import type { Rule } from "../rule.ts";

export const ownSource: Rule = {
  promise: "a failure belongs to its source",
  offered: (ledger, item, by) =>
    ![...item.cameFrom, ...ledger.rowsOf(item).map(({ source }) => source)].some((each) => by.sources.includes(each)) &&
    `${by.name} of ${by.sources} works on ${nameOf(item)} of ${item.source}`,
  stored({ isTransferring }, { before, row }) {
    const { id, source, writer, state } = row;
    if (isTransferring) return undefined;
    // The items of a stored batch stay with its source, which a person may have changed.
    const isOwn =
      writer.sources.includes(source) && row.items.every((item) => [item.source, ...item.cameFrom].includes(source));
    if (before ? source !== before.source : !isOwn) return `${writer.name} filed ${id} under ${source}`;
    const isAttempt = row.claimant === writer || state === "resolved" || row.edits !== (before?.edits ?? 0);
    const isRelease = before?.state === "parked" && state !== "parked" && state !== "archived";
    return (isAttempt || isRelease) && !writer.sources.includes(source) && `${writer.name} took up ${id} of ${source}`;
  },
};
