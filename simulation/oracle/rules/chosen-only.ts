import { firstComplaint, type Rule } from "../rule.ts";

export const chosenOnly: Rule = {
  promise: "a bulk action takes only what was chosen",
  stored: ({ requests }, { row: { id }, deeds }) =>
    firstComplaint(deeds, ({ by = "", action }) => {
      const request = requests.get(by);
      if (!request) return undefined;
      const { chosen, taken, limit = Number.POSITIVE_INFINITY } = request;
      if (!chosen.has(id)) return `${by} has ${action} ${id}, and had not chosen it`;
      return taken.size > limit && `${by} has ${action} ${taken.size} failures, with a limit of ${limit}`;
    }),
  deleted: (_ledger, { id }, request) =>
    !request && `${id} is deleted, and no audited delete chose it within its limit`,
};
