import type { FailureStore } from "../../io/stores/failure-store.ts";
import { ERASED } from "../erasure.ts";
import type { Job } from "./job.ts";
import type { JobRecord } from "./store.ts";

/** Whether a person typed something into it that may be a value of a message. */
export function hasTypedText({ filter: { search, value }, patch }: Job): boolean {
  return [search, value, patch].some((text) => text !== undefined && text !== ERASED);
}

/** Only for a job that selects no more. Which message a typed text is about cannot be told, so all of it goes. */
export function dropTypedText(record: JobRecord): void {
  const { job } = record;
  const { search, value } = job.filter;
  job.filter = { ...job.filter, search: search && ERASED, value: value && ERASED };
  job.patch &&= ERASED;
  // An error of a step quotes the step.
  if (job.patch) for (const cause of job.causes) if (cause.isUnpatched) cause.message = ERASED;
  job.preview = undefined;
  const { states, total, lastId, lastFailedAt } = record.selection;
  record.selection = { filter: job.filter, shelves: [], states, total, lastId, lastFailedAt };
}

/** Drops what the job quotes of failures that are no longer stored. */
export async function dropExcerpts(job: Job, failures: FailureStore): Promise<void> {
  const quoted = [...job.causes.map(({ example }) => example), ...(job.preview ?? []).map(({ id }) => id)];
  if (quoted.length === 0) return;
  const stored = new Set((await failures.get(quoted)).map(({ id }) => id));
  job.preview &&= job.preview.filter(({ id }) => stored.has(id));
  // A type or version may be the message's own text, and the id is a digest of them and the path.
  job.causes = job.causes.map((cause) => {
    const { code, count, example, isUnpatched } = cause;
    if (stored.has(example)) return cause;
    return { id: `erased-${example}`, code, path: "", count, message: ERASED, example, isUnpatched };
  });
}
