import { OperatorError } from "../base/operator-error.ts";
import { UNMASKED_SEARCH } from "../failures/filter.ts";
import { isNarrowed, type Job, type JobRequest } from "../failures/jobs/job.ts";
import type { JobStore } from "../failures/jobs/store.ts";
import { type AuditedAction, recordAudit } from "../fleet/audit.ts";
import type { Lease } from "../io/stores/lease.ts";
import { describeFilter } from "./audited.ts";
import type { Ownership } from "./ownership.ts";
import type { Runtime } from "./runtime.ts";

/** Starts a bulk action, once the audit log has it. The caller holds the lease. */
export async function postJob(
  { store, ownership, rollouts }: Pick<Runtime, "store" | "rollouts"> & { ownership: Pick<Ownership, "addresses"> },
  jobs: JobStore,
  request: JobRequest,
  by: string,
): Promise<{ job: Job; lease: Lease }> {
  if (request.release !== undefined && !(request.action === "replay" && request.dryRun)) {
    const remedy = "Make it a dry run, or roll the release out first.";
    throw new OperatorError("invalid", `Only the dry run of a replay can name a release. ${remedy}`);
  }
  const release = request.release && (await rollouts.store.resolveRelease(request.release));
  const posted = await jobs.post({ ...request, release }, by, ownership.addresses, async (job) => {
    if (job.filter.unmasked) await recordAudit(store.state, { by, ...UNMASKED_SEARCH, subject: `job ${job.id}` });
    for (const entry of auditOf(job)) await recordAudit(store.state, entry);
  });
  if (release && !isNarrowed(request.filter) && !request.patch && !request.limit)
    await rollouts.store.noteDryRun(release, posted.job.id);
  return posted;
}

/** Even the dry run of a patch is recorded, since it runs a person's expressions on messages. */
function auditOf({ id, by, action, dryRun, patch, reveal, total, filter, auditReason }: Job): AuditedAction[] {
  if (dryRun && !patch) return [];
  const detail = `${dryRun ? "Dry run on up" : "Up"} to ${total} ${total === 1 ? "failure" : "failures"}, ${describeFilter(filter)}`;
  const entry = { by, action: patch ? "patch" : action, subject: `job ${id}`, detail, reason: auditReason };
  return reveal ? [{ ...entry, action: "reveal" }, entry] : [entry];
}
