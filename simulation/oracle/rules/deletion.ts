import { isDoubled, nameOf } from "../facts.ts";
import type { Rule } from "../rule.ts";

export const deletion: Rule = {
  promise: "what is deleted is gone",
  deleted: (_ledger, { id, claimant, items }) =>
    claimant && items.every(({ crashes }) => crashes === 0) && `${id} is deleted while ${claimant.name} tries it`,
  offered: (_ledger, item, by) => item.isDeleted && !isDoubled(item) && `${by.name} delivers ${nameOf(item)}`,
  // A worker that has had no answer from the store writes again, since it cannot acknowledge the message otherwise.
  stored: ({ deleted }, { before, row }) =>
    !before && deleted.has(row.id) && !row.items.some(({ isQueued }) => isQueued) && `${row.id} is stored again`,
};
