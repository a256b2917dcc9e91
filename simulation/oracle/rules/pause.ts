import { nameOf } from "../facts.ts";
import type { Rule } from "../rule.ts";

export const pause: Rule = {
  promise: "a paused fleet does nothing by itself",
  handedOut: ({ pause }, item, to) => pause === "reported" && `${to.name} takes ${nameOf(item)}`,
  stored({ pause }, { before, row, deeds }) {
    if (pause !== "reported" || !row.claimant || row.claimant === before?.claimant) return undefined;
    // A job goes on with the tries that a kill or a stop cut short.
    const isResumed = before?.isRequested && (before.claimant !== undefined || before.attempts === 0);
    return deeds.length === 0 && !isResumed && `${row.claimant.name} retries ${row.items.map(nameOf)}`;
  },
};
