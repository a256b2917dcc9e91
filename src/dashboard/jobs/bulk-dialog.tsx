import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Job } from "../../failures/jobs/job.ts";
import { call } from "../api/client.ts";
import { useSession } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { capital, counted } from "../format.ts";
import { link } from "../router.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Field, numberIn } from "../ui/form.tsx";
import { ErrorNote, Loading, Note } from "../ui/states.tsx";
import type { Bulk } from "./bulk-buttons.tsx";
import { isOpen, JobProgress } from "./job-progress.tsx";

/** A dry run, then on request the real thing. */
export function BulkDialog({ bulk, onClose }: { bulk: Bulk; onClose(): void }): VNode {
  const { action, filter, subject } = bulk;
  const [job, setJob] = useState<Job>();
  const starting = useAction();
  const { replayRate } = useSession();

  useEffect(() => {
    starting.run(async () => setJob(await call("startJob", { action, filter, dryRun: true })));
  }, []);

  const preview = job?.dryRun && !isOpen(job) ? job : undefined;
  const selected = preview ? preview.succeeded + preview.failed : 0;
  const isPartial = preview?.state !== "completed";
  const canStart = preview !== undefined && (selected > 0 || isPartial) && !starting.isBusy;

  function start(form: FormData): void {
    if (!canStart) return;
    const options = {
      rate: numberIn(form, "rate"),
      keepGoing: form.has("keepGoing"),
      skipHandler: form.has("skipHandler"),
    };
    starting.run(async () => setJob(await call("startJob", { action, filter, ...options })));
  }

  function close(): void {
    // Nobody is left to read the dry run. If it has ended meanwhile, the refusal does not matter.
    if (job?.dryRun && isOpen(job)) call("cancelJob", { id: job.id }).catch(() => {});
    onClose();
  }

  const actions =
    job && !job.dryRun ? (
      <>
        <a class="grow" href={link("jobs", job.id)}>
          Open its page
        </a>
        <button type="button" onClick={close}>
          {isOpen(job) ? "Let it run" : "Done"}
        </button>
      </>
    ) : (
      <>
        <small class="grow">
          Nothing has changed yet.{!filter.ids && !filter.until && " Failures that arrive meanwhile count too."}
        </small>
        <button type="submit" class={preview?.succeeded ? "primary" : undefined} disabled={!canStart}>
          {capital(action)}
          {!isPartial && ` ${counted(selected, "message")}`}
        </button>
      </>
    );

  return (
    <Dialog title={`${capital(action)} failures`} onClose={close} onSubmit={start} actions={actions}>
      <p class="muted">{subject}</p>
      {job ? <JobProgress key={job.id} id={job.id} onUpdate={setJob} /> : !starting.error && <Loading />}
      {preview && isPartial && (
        <Note tone="warn">The dry run saw only some of them. The {action} itself would take them all.</Note>
      )}
      {preview && action === "replay" && (selected > 1 || isPartial) && (
        <div class="fields">
          <Field label="Messages a second" hint="0 for no limit.">
            <input name="rate" type="number" min="0" step="any" defaultValue={replayRate} />
          </Field>
          <label class="row check">
            <input name="keepGoing" type="checkbox" />
            Go on even if most fail again
          </label>
        </div>
      )}
      {preview?.causes.some(({ code }) => code === "HANDLER_FAILED") && (
        <label class="row">
          <input name="skipHandler" type="checkbox" />
          The handler is gone for good: publish without it
        </label>
      )}
      <ErrorNote error={starting.error} />
    </Dialog>
  );
}
