import { UNMASKED_SEARCH } from "../failures/filter.ts";
import type { Job, JobRequest } from "../failures/jobs/job.ts";
import type { JobStore } from "../failures/jobs/store.ts";
import { recordAudit } from "../fleet/audit.ts";
import type { Lease } from "../io/stores/lease.ts";
import type { Ownership } from "./ownership.ts";
import type { Runtime } from "./runtime.ts";

/** Starts a person's bulk action, once the audit log has it. The caller holds the lease. */
export function postJob(
  { store, ownership }: Pick<Runtime, "store"> & { ownership: Pick<Ownership, "addresses"> },
  jobs: JobStore,
  request: JobRequest,
  by: string,
): Promise<{ job: Job; lease: Lease }> {
  return jobs.post(request, by, ownership.addresses, async ({ id, action, dryRun, total }) => {
    if (request.filter.unmasked) await recordAudit(store.state, { by, ...UNMASKED_SEARCH });
    if (!dryRun) await recordAudit(store.state, { by, action, subject: `job ${id}`, detail: `up to ${total}` });
  });
}
