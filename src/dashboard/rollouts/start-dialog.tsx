import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { RolloutSettings } from "../../config/rollouts.ts";
import type { ReleaseInfo } from "../../rollouts/shapes.ts";
import { call } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useAction } from "../api/use-action.ts";
import { SLOW_MS, useQuery } from "../api/use-query.ts";
import { go, link } from "../router.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Field, numberIn, textIn } from "../ui/form.tsx";
import { ErrorNote, Loaded } from "../ui/states.tsx";
import { ReasonField } from "./controls.tsx";
import { ReleaseChanges } from "./release-changes.tsx";

const NUMBERS = [
  { name: "shadowPercent", label: "Shadow sample, %", hint: "0 skips the shadow.", max: 100, step: "any" },
  { name: "maxFailingPercent", label: "Newly failing allowed, %", hint: "More rolls it back.", max: 100, step: "any" },
  {
    name: "stageMessages",
    label: "Messages per stage",
    hint: "0 if you give only seconds.",
    max: undefined,
    step: "1",
  },
  {
    name: "stageSeconds",
    label: "Seconds per stage",
    hint: "0 if you give only messages.",
    max: undefined,
    step: "any",
  },
] as const;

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
  const detail = useQuery("release", { id: release.id }, SLOW_MS);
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
      <Loaded query={detail}>{(data) => <ReleaseChanges detail={data} />}</Loaded>
      <Settings defaults={detail.data?.rolloutDefaults} />
      <ReasonField />
      <ErrorNote error={action.error} />
    </Dialog>
  );
}

/** A blank field shows the value that it stands for. */
function Settings({ defaults }: { defaults?: RolloutSettings }): VNode {
  const [given, setGiven] = useState<Partial<Record<keyof RolloutSettings, string>>>({});
  const blanks =
    given.stageMessages || given.stageSeconds ? { ...defaults, stageMessages: 0, stageSeconds: 0 } : defaults;
  const hinted = (value: string | number | undefined, hint: string): string =>
    value === undefined ? hint : `${hint} Default: ${value}`;
  const stages = defaults?.stages.join(", ");
  return (
    <>
      <Field label="Canary stages, %" hint={hinted(stages, "Rising shares of the traffic.")}>
        <input name="stages" placeholder={stages} />
      </Field>
      <div class="fields">
        {NUMBERS.map(({ name, label, hint, max, step }) => (
          <Field key={name} label={label} hint={hinted(defaults?.[name], hint)}>
            <input
              name={name}
              type="number"
              min="0"
              max={max}
              step={step}
              placeholder={blanks?.[name]?.toString()}
              onInput={({ currentTarget }) => setGiven({ ...given, [name]: currentTarget.value })}
            />
          </Field>
        ))}
      </div>
    </>
  );
}
