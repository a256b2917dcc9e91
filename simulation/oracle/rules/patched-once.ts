import { firstComplaint, type Rule } from "../rule.ts";

/** What a patch makes of a message is checked where its edit is read back. */
export const patchedOnce: Rule = {
  promise: "a patch is applied once",
  stored(ledger, { row, deeds }) {
    const patches = ledger.patchesIn(row.history);
    return firstComplaint(
      ledger.patchesIn(deeds),
      (patch) => patches.indexOf(patch) !== patches.lastIndexOf(patch) && `${row.id} has had the same patch twice`,
    );
  },
};
