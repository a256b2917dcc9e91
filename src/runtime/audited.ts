import type { Edit } from "../failures/edit.ts";
import type { Filter } from "../failures/filter.ts";
import { isOpen, type Job } from "../failures/jobs/job.ts";
import type { JobStore } from "../failures/jobs/store.ts";
import type { FailureDetail, FailureService } from "../failures/service.ts";
import type { ImportCounts } from "../failures/transfer.ts";
import { recordAudit } from "../fleet/audit.ts";
import type { Store } from "../io/stores/store.ts";

// What a person does through the API or a command. Nothing is shown or changed unless the audit log has taken it.

const IDS_NAMED = 20;

/** The texts of `search` and `value` are left out, since they may be payload values. */
export function describeFilter(filter: Filter): string {
  const { ids, group, code, type, source, state, since, until, search, unmasked, value } = filter;
  const more = ids && ids.length > IDS_NAMED ? ` and ${ids.length - IDS_NAMED} more` : "";
  const parts = [
    ids && `${ids.length === 1 ? "failure" : "failures"} ${ids.slice(0, IDS_NAMED).join(", ")}${more}`,
    ...Object.entries({ group, code, type, source, state }).map(([key, each]) => each && `${key} ${each}`),
    search !== undefined && (unmasked ? "a search in masked values" : "a search"),
    value !== undefined && "an offending value",
    (since ?? until) && `time (${[since && `since ${since}`, until && `until ${until}`].filter(Boolean).join(", ")})`,
  ];
  return parts.some(Boolean) ? `chosen by ${parts.filter(Boolean).join(", ")}` : "with no filter";
}

/** `filter` is as `checked` gave it. */
export function recordExport({ state }: Store, filter: Filter, by: string): Promise<void> {
  return recordAudit(state, { by, action: "export", detail: describeFilter(filter) });
}

export async function revealFailure(
  { state }: Store,
  failures: FailureService,
  ...request: Parameters<FailureService["reveal"]>
): Promise<FailureDetail> {
  const [id, by] = request;
  const detail = await failures.reveal(...request);
  await recordAudit(state, { by, action: "reveal", subject: `failure ${id}` });
  return detail;
}

export function editFailure(
  { state }: Store,
  failures: FailureService,
  id: string,
  edit: Edit,
  by: string,
  dryRun: boolean,
): Promise<FailureDetail> {
  const entry = { by, action: "edit", subject: `failure ${id}`, reason: edit.reason };
  return failures.edit(id, edit, by, dryRun, () => recordAudit(state, entry));
}

export async function importFailures(
  { state }: Store,
  failures: FailureService,
  chunks: AsyncIterable<Buffer>,
  by: string,
): Promise<ImportCounts> {
  await recordAudit(state, { by, action: "import" });
  return failures.import(chunks, by);
}

export async function cancelJob({ state }: Store, jobs: JobStore, id: string, by: string): Promise<Job> {
  const { job } = await jobs.read(id);
  if (isOpen(job) && !job.dryRun) await recordAudit(state, { by, action: "cancel", subject: `job ${id}` });
  return jobs.cancel(id, by);
}
