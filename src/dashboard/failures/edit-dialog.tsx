import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Inspection } from "../../core/inspection/inspection.ts";
import type { InputOf, OutputOf } from "../../ops/contract.ts";
import { call } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useAction } from "../api/use-action.ts";
import { InspectionView } from "../inspection/inspection-view.tsx";
import { go, link } from "../router.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Field } from "../ui/form.tsx";
import { Empty, ErrorNote } from "../ui/states.tsx";
import { bodyToSave, laidOut } from "./edit-text.ts";

export function EditDialog({ detail, onClose }: { detail: OutputOf<"failure">; onClose(): void }): VNode {
  const { id, revision } = detail.failure;
  const { editable: original = "", savedAs } = detail.message;
  const shown = useMemo(() => laidOut(original), [original]);
  const [body, setBody] = useState(shown);
  const [type, setType] = useState("");
  const [reason, setReason] = useState("");
  const [preview, setPreview] = useState<{ body: string; type: string; result: Inspection }>();
  const action = useAction();
  const result = preview?.body === body && preview.type === type ? preview.result : undefined;
  const edit = (): InputOf<"edit"> => ({
    id,
    revision,
    body: bodyToSave(original, body),
    type: type.trim() || undefined,
  });

  // On a narrow screen the answer is below the fold.
  const answer = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    if (preview || action.error) answer.current?.firstElementChild?.scrollIntoView({ block: "center" });
  }, [preview, action.error]);

  async function tryOut(): Promise<void> {
    setPreview({ body, type, result: (await call("edit", { ...edit(), dryRun: true })).message });
  }

  async function save(): Promise<void> {
    await call("edit", { ...edit(), reason: reason.trim() || undefined });
    onClose();
    go(link("failures", id));
    announce("changed");
  }

  const passes = result?.items.every(({ fault }) => !fault);
  const actions = (
    <>
      <small class="grow">The original is kept beside the edit.</small>
      <button type="submit" class={passes ? undefined : "primary"}>
        Dry run
      </button>
      <button
        type="button"
        class={passes ? "primary" : undefined}
        disabled={!result || action.isBusy}
        onClick={() => action.run(save)}
      >
        {passes === false ? "Save and retry anyway" : "Save and retry"}
      </button>
    </>
  );
  return (
    <Dialog
      title="Edit and retry"
      isWide
      holdsEdit={body !== shown || type !== "" || reason !== ""}
      onClose={onClose}
      onSubmit={() => action.run(tryOut)}
      actions={actions}
    >
      <div class="halves">
        <div class="stack">
          <Field label="Body" hint={savedAs && `Shown as data, and saved in ${savedAs}.`}>
            <textarea
              rows={18}
              spellcheck={false}
              value={body}
              onInput={(event) => setBody(event.currentTarget.value)}
            />
          </Field>
          <div class="fields">
            <Field label="New tag" hint="Name or Name@version. Blank keeps the tag.">
              <input value={type} onInput={(event) => setType(event.currentTarget.value)} />
            </Field>
            <Field label="Reason" hint="Kept in the history.">
              <input value={reason} maxLength={1000} onInput={(event) => setReason(event.currentTarget.value)} />
            </Field>
          </div>
        </div>
        <div ref={answer} class="stack">
          <ErrorNote error={action.error} />
          {result ? (
            <InspectionView inspection={result} showsResultFirst />
          ) : (
            <Empty icon="playground" title="Try it first">
              A dry run shows what would come out. It stores and publishes nothing.
            </Empty>
          )}
        </div>
      </div>
    </Dialog>
  );
}
