import type { VNode } from "preact";
import type { ReleaseInfo } from "../../rollouts/shapes.ts";
import { call } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useAction } from "../api/use-action.ts";
import { go, link } from "../router.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Field, numberIn, textIn } from "../ui/form.tsx";
import { ErrorNote } from "../ui/states.tsx";
import { ReasonField } from "./controls.tsx";

const NUMBERS = [
  { name: "shadowPercent", label: "Shadow sample, %", hint: "0 skips the shadow.", max: 100, step: "any" },
  { name: "stageMessages", label: "Messages per stage", hint: "Giving either minimum sets both.", step: "1" },
  { name: "stageSeconds", label: "Seconds per stage", step: "any" },
  { name: "maxFailingPercent", label: "Newly failing allowed, %", hint: "More rolls it back.", max: 100, step: "any" },
];

function stagesIn(text: string | undefined): number[] | undefined {
  const stages = text
    ?.split(/[\s,%]+/)
    .filter(Boolean)
    .map(Number);
  if (stages?.some(Number.isNaN)) throw new Error(`Stages are percentages such as “1, 10, 50, 100”, not “${text}”.`);
  return stages;
}

export function StartDialog({ release, onClose }: { release: ReleaseInfo; onClose(): void }): VNode {
  const action = useAction();
  async function start(form: FormData): Promise<void> {
    await call("startRollout", {
      ...Object.fromEntries(NUMBERS.map(({ name }) => [name, numberIn(form, name)])),
      release: release.id,
      stages: stagesIn(textIn(form, "stages")),
      reason: textIn(form, "reason"),
    });
    onClose();
    go(link("rollouts"));
    scrollTo(0, 0);
    announce("changed");
  }
  const button = (
    <button type="submit" class="primary" disabled={action.isBusy}>
      Start rollout
    </button>
  );
  return (
    <Dialog
      title="Start a rollout"
      onClose={onClose}
      onSubmit={(form) => action.run(() => start(form))}
      actions={button}
    >
      <p>
        Release <code>{release.id}</code>
        {release.note && `: ${release.note}`}
      </p>
      <p class="muted">A setting left blank comes from the worker config, or is the default.</p>
      <Field label="Canary stages, %" hint="Rising shares of the traffic, such as 1, 10, 50, 100.">
        <input name="stages" />
      </Field>
      <div class="fields">
        {NUMBERS.map(({ name, label, hint, max, step }) => (
          <Field key={name} label={label} hint={hint}>
            <input name={name} type="number" min="0" max={max} step={step} />
          </Field>
        ))}
      </div>
      <ReasonField />
      <ErrorNote error={action.error} />
    </Dialog>
  );
}
