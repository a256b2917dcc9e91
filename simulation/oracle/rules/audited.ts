import type { Ledger } from "../ledger.ts";
import { type Complaint, firstComplaint, type Rule } from "../rule.ts";

/** The audit entries that account for an entry of a failure's history. An edit is replayed, too. */
const ACCOUNTS: Readonly<Record<string, readonly string[]>> = {
  edited: ["edit", "patch"],
  replayed: ["replay", "patch", "edit"],
  archived: ["archive"],
  restored: ["restore", "replay", "patch", "edit"],
};

export function unaudited({ audit }: Ledger, by: string, actions: readonly string[]): Complaint {
  const isThere = audit.some((entry) => entry.by === by && actions.includes(entry.action));
  return !isThere && `the audit log lacks the ${actions[0]} by ${by}`;
}

export const audited: Rule = {
  promise: "what a person does is audited",
  stored: (ledger, { deeds }) =>
    firstComplaint(deeds, ({ action, by = "" }) => ACCOUNTS[action] && unaudited(ledger, by, ACCOUNTS[action])),
  done: (ledger, action, by) => unaudited(ledger, by, [action]),
};
