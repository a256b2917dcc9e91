import type { VNode } from "preact";
import type { Job } from "../../failures/jobs/job.ts";
import { Field } from "../ui/form.tsx";

export interface PatchChoice {
  /** Undefined until the person asks for the field. */
  patch?: string;
  reveal?: boolean;
}

const EXAMPLE = '[{ "op": "compute", "path": "/total", "expr": "value / 100.0" }]';

/** `tried` is the latest dry run. */
export function PatchField(props: { choice: PatchChoice; tried: Job; onChange(choice: PatchChoice): void }): VNode {
  const { choice, tried, onChange } = props;
  if (choice.patch === undefined) {
    return (
      <div class="row">
        <button type="button" class="small" onClick={() => onChange({ patch: "" })}>
          Add a patch…
        </button>
        <small>Fix the data of all of them with migration steps.</small>
      </div>
    );
  }
  const reachesMasked = tried.reveal || tried.causes.some(({ id }) => id.endsWith("-masked"));
  return (
    <>
      <Field label="Patch" hint="Migration steps in JSON, applied to each payload as an edit. The originals are kept.">
        <textarea
          ref={focusOnce}
          rows={4}
          spellcheck={false}
          placeholder={EXAMPLE}
          value={choice.patch}
          onInput={({ currentTarget }) => onChange({ ...choice, patch: currentTarget.value })}
        />
      </Field>
      {(reachesMasked || choice.reveal) && (
        <label class="row">
          <input
            type="checkbox"
            checked={choice.reveal}
            onChange={({ currentTarget }) => onChange({ ...choice, reveal: currentTarget.checked })}
          />
          Let it reach masked values (audited as a reveal)
        </label>
      )}
    </>
  );
}

function focusOnce(element: HTMLTextAreaElement | null): void {
  element?.focus();
}
