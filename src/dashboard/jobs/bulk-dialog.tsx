import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useSession } from "../api/session.ts";
import { capital, counted } from "../format.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Field, numberIn } from "../ui/form.tsx";
import { ErrorNote, Note } from "../ui/states.tsx";
import type { Bulk } from "./bulk-buttons.tsx";
import { DeleteDialog } from "./delete-dialog.tsx";
import { type PatchChoice, PatchField } from "./patch-field.tsx";
import { JobActions, JobUnderWay, useBulkJob } from "./use-bulk-job.tsx";

interface BulkProps {
  bulk: Bulk;
  onClose(): void;
}

export function BulkDialog(props: BulkProps): VNode {
  return props.bulk.action === "delete" ? <DeleteDialog {...props} /> : <ActionDialog {...props} />;
}

/** A dry run, then on request the real thing. A new limit or patch gets a dry run of its own first. */
function ActionDialog({ bulk, onClose }: BulkProps): VNode {
  const { action, filter, subject } = bulk;
  const flow = useBulkJob({ action, filter }, onClose);
  const { job, preview } = flow;
  const { replayRate } = useSession();
  const [limit, setLimit] = useState<number>();
  const [choice, setChoice] = useState<PatchChoice>({});
  const patch = choice.patch?.trim() || undefined;
  const wanted = { limit, patch, reveal: (patch && choice.reveal) || undefined };

  const isStarted = job !== undefined && !job.dryRun;
  const isTried = job?.limit === limit && job?.patch === patch && job?.reveal === wanted.reveal;
  const selected = preview ? preview.succeeded + preview.failed - (preview.unpatched ?? 0) : 0;
  const isPartial = preview?.state !== "completed";
  const isMany = job !== undefined && (job.total > 1 || job.limit !== undefined);
  const canStart = preview !== undefined && (selected > 0 || isPartial) && !flow.isBusy;

  function submit(form: FormData): void {
    if (isStarted) return;
    const options = {
      rate: numberIn(form, "rate"),
      keepGoing: form.has("keepGoing"),
      skipHandler: form.has("skipHandler"),
    };
    if (!isTried) flow.start({ ...wanted, dryRun: true });
    else if (canStart) flow.start({ ...wanted, ...options });
  }

  const actions = isStarted ? (
    <JobActions job={job} onClose={flow.close} />
  ) : (
    <>
      <small class="grow">
        Nothing has changed yet.{!filter.ids && !filter.until && " Failures that arrive meanwhile count too."}
      </small>
      {isTried ? (
        <button type="submit" class={preview?.succeeded ? "primary" : undefined} disabled={!canStart}>
          {patch ? "Patch and replay" : capital(action)}
          {!isPartial && ` ${counted(selected, "message")}`}
        </button>
      ) : (
        <button type="submit" class="primary" disabled={flow.isBusy}>
          {patch ? "Preview the patch" : "Dry run again"}
        </button>
      )}
    </>
  );

  return (
    <Dialog
      title={`${capital(action)} failures`}
      onClose={flow.close}
      onSubmit={submit}
      actions={actions}
      holdsEdit={patch !== undefined && !isStarted}
    >
      <p class="muted">
        {subject}
        {filter.search && !filter.state && " · failed and parked matches only"}
      </p>
      <JobUnderWay flow={flow} />
      {preview && isPartial && (
        <Note tone="warn">The dry run saw only some of them. The {action} itself would take them all.</Note>
      )}
      {job?.dryRun && action === "replay" && <PatchField choice={choice} tried={job} onChange={setChoice} />}
      <ErrorNote error={flow.error} />
      {job?.dryRun && isMany && (
        <div class="fields">
          <Field label="Only the oldest" hint="How many. Blank for all.">
            <input
              type="number"
              min="1"
              step="1"
              onInput={({ currentTarget: { value } }) => setLimit(value === "" ? undefined : Number(value))}
            />
          </Field>
          {action === "replay" && (
            <Field label="Messages a second" hint="0 for no limit.">
              <input name="rate" type="number" min="0" step="any" defaultValue={replayRate} />
            </Field>
          )}
        </div>
      )}
      {job?.dryRun && isMany && action === "replay" && (
        <label class="row">
          <input name="keepGoing" type="checkbox" />
          Go on even if most fail again
        </label>
      )}
      {preview?.causes.some(({ code }) => code === "HANDLER_FAILED") && (
        <label class="row">
          <input name="skipHandler" type="checkbox" />
          The handler is gone for good: publish without it
        </label>
      )}
    </Dialog>
  );
}
