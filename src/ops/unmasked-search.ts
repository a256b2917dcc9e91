import { UNMASKED_SEARCH } from "../failures/filter.ts";
import { recordAudit } from "../fleet/audit.ts";
import type { StateStore } from "../io/stores/store.ts";
import { Denied } from "./access.ts";
import type { Role } from "./contract.ts";

const REMEMBERED_MS = 10 * 60_000;

/** Lets operators search in masked values. The many pages of one search make one entry in the audit log. */
export function unmaskedSearchGate(
  state: StateStore,
): (search: string, isFirstPage: boolean, caller: { role: Role; by: string }) => Promise<void> {
  const recorded = new Map<string, { search: string; at: number }>();
  return async (search, isFirstPage, { role, by }) => {
    if (role !== "operator") throw new Denied(403, "A search in masked values needs the operator role");
    const last = recorded.get(by);
    if (!isFirstPage && last?.search === search && Date.now() - last.at < REMEMBERED_MS) return;
    await recordAudit(state, { by, ...UNMASKED_SEARCH });
    recorded.set(by, { search, at: Date.now() });
  };
}
