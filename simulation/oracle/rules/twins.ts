import { haveOneSource, nameOf, writtenIn } from "../facts.ts";
import { firstComplaint, type Rule } from "../rule.ts";

export const twins: Rule = {
  promise: "twins are dropped when they should be",
  stored(ledger, { before, row }) {
    const { actions, isRequested, items, state, writer } = row;
    if (actions.includes("dropped")) return isRequested && `${items.map(nameOf)} was dropped against a person's wish`;
    if (before || state !== "waiting" || ledger.isTransferring) return undefined;
    return firstComplaint(writtenIn(row), (item) => {
      const known = ledger
        .twinsOf(item)
        .filter((twin) => haveOneSource(item, twin))
        .filter(({ through, crashes, mayBeForgotten }) => through && crashes === 0 && !mayBeForgotten)
        .filter(
          ({ confirms }) =>
            !ledger.mayBeForwarded(item) && !confirms.some((each) => each.mayBeForwarded || each.isDropped),
        )
        .filter(({ endedAt }) => (endedAt.at(-1) ?? Number.NaN) < item.startedAt);
      const isSpare = known.some(({ confirms }) => confirms.length > 0);
      const unsent = { ...item, confirms: [], handlings: [] };
      // A message that nobody takes has no twin that went in its place.
      const isOwedNothing =
        ledger.owed(unsent, writer, []).length > 0 && ledger.owed(unsent, writer, known).length === 0;
      const isFirstTry = item.holder === writer && !item.mayBeForgotten;
      return isSpare && isOwedNothing && isFirstTry && `${nameOf(item)} waits, though its twin has gone through`;
    });
  },
};
