import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { count, counted } from "../format.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Field, textIn } from "../ui/form.tsx";
import { ErrorNote, Note } from "../ui/states.tsx";
import type { Bulk } from "./bulk-buttons.tsx";
import { JobActions, JobUnderWay, useBulkJob } from "./use-bulk-job.tsx";

/** A dry run, then a delete of as many failures as that counted, once the person has typed the number. */
export function DeleteDialog({ bulk, onClose }: { bulk: Bulk; onClose(): void }): VNode {
  const { filter, subject } = bulk;
  // With no filter, the dialog says so outright and the person confirms it.
  const all = Object.values(filter).every((value) => value === undefined) || undefined;
  const flow = useBulkJob({ action: "delete", filter, all }, onClose);
  const { job, preview } = flow;
  const [typed, setTyped] = useState("");
  const selected = preview?.state === "completed" ? preview.succeeded + preview.skipped : 0;
  const canStart = selected > 0 && typed.replace(/[\s,.]/g, "") === String(selected) && !flow.isBusy;

  function start(form: FormData): void {
    // The limit keeps out what has failed since the dry run.
    if (canStart) flow.start({ limit: selected, auditReason: textIn(form, "reason") });
  }

  const actions =
    job && !job.dryRun ? (
      <JobActions job={job} onClose={flow.close} />
    ) : (
      <>
        <small class="grow">Nothing has changed yet.</small>
        <button type="submit" class="risky" disabled={!canStart}>
          Delete {selected > 0 && counted(selected, "message")} for good
        </button>
      </>
    );

  return (
    <Dialog title="Delete failures for good" onClose={flow.close} onSubmit={start} actions={actions}>
      <p class="muted">
        {all ? "Every stored failure" : subject}
        {!filter.state && !filter.ids && ", archived and resolved ones included"}
      </p>
      <JobUnderWay flow={flow} />
      {selected > 0 && (
        <>
          <Note tone="warn" title="This cannot be undone">
            The messages, their edits and their history leave the store, and those that have not gone through never
            will. The examples of all rollouts and the search texts of all jobs go too. Archive a failure that you may
            still need.
          </Note>
          <div class="fields">
            <Field label={`Type ${count(selected)} to confirm`}>
              <input inputMode="numeric" autocomplete="off" onInput={(event) => setTyped(event.currentTarget.value)} />
            </Field>
            <Field label="Reason" hint="Kept in the audit log, so leave personal data out.">
              <input name="reason" maxLength={1000} autocomplete="off" />
            </Field>
          </div>
        </>
      )}
      <ErrorNote error={flow.error} />
    </Dialog>
  );
}
