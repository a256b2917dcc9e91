import type { StoredAction } from "../fleet/audit.ts";
import { type AuditPage, type AuditRequest, readAudit } from "../fleet/audit-query.ts";
import type { StateStore } from "../io/stores/store.ts";
import type { AuditEntry } from "../rollouts/shapes.ts";
import { RolloutStore } from "../rollouts/store.ts";

/**
 * A page of all that was done to a fleet. Pushes and steps of rollouts are read from where they are stored together
 * with their effect, so those of gates and of earlier versions of Upcaster are there too.
 */
export async function readAuditLog(state: StateStore, query: AuditRequest): Promise<AuditPage> {
  return readAudit(state, (await new RolloutStore(state).audit()).map(withoutExample).map(asAction).reverse(), query);
}

/** A gate that rolls back quotes an error, which may hold a payload's value. */
export function withoutExample(entry: AuditEntry): AuditEntry {
  return entry.by === "gate" ? { ...entry, reason: entry.reason?.replace(/, such as a .*/s, "") } : entry;
}

function asAction({ at, by, action, release, reason }: AuditEntry): StoredAction {
  return {
    at,
    by,
    action: action === "pushed" ? "push" : "rollout",
    subject: `release ${release}`,
    detail: action === "pushed" ? undefined : action.replace("-", " "),
    reason,
  };
}
