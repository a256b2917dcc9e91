import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { InputOf } from "../../ops/contract.ts";
import type { Rollout } from "../../rollouts/shapes.ts";
import { call } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useIsOperator } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Field, textIn } from "../ui/form.tsx";
import { ErrorNote } from "../ui/states.tsx";

type Steer = InputOf<"steerRollout">["action"];

const STEERS: Record<Steer, { title: string; effect: string }> = {
  pause: {
    title: "Pause",
    effect: "The rollout goes no further until someone resumes it. The candidate keeps its present share.",
  },
  resume: { title: "Resume", effect: "The rollout goes on. This approves the changed output that the report shows." },
  advance: {
    title: "Next stage",
    effect:
      "This stage ends now, without waiting for its minimum of messages or time. After the last stage, the candidate is active.",
  },
  promote: {
    title: "Promote",
    effect: "The candidate becomes the active release for all traffic, skipping any stages left.",
  },
  rollback: {
    title: "Roll back",
    effect: "All traffic returns to the previous release. What the candidate has published stays published.",
  },
};

function steersFor({ state, candidate }: Rollout, active: string | null): Steer[] {
  if (state === "rolled-back") return [];
  if (state === "completed") return candidate === active ? ["rollback"] : [];
  return state === "paused" ? ["resume", "promote", "rollback"] : ["pause", "advance", "promote", "rollback"];
}

export function Controls({ rollout, active }: { rollout: Rollout; active: string | null }): VNode | undefined {
  const [chosen, setChosen] = useState<{ steer: Steer; rollout: string }>();
  if (!useIsOperator()) return undefined;
  return (
    <div class="row">
      {steersFor(rollout, active).map((steer) => (
        <button
          key={steer}
          type="button"
          class={steer === "resume" ? "primary" : steer === "rollback" ? "risky" : undefined}
          onClick={() => setChosen({ steer, rollout: rollout.id })}
        >
          {STEERS[steer].title}…
        </button>
      ))}
      {chosen && <SteerDialog {...chosen} onClose={() => setChosen(undefined)} />}
    </div>
  );
}

export function ReasonField(): VNode {
  return (
    <Field label="Reason" hint="Kept in the audit trail.">
      <input name="reason" maxLength={1000} />
    </Field>
  );
}

function SteerDialog({ steer, rollout, onClose }: { steer: Steer; rollout: string; onClose(): void }): VNode {
  const { title, effect } = STEERS[steer];
  const action = useAction();
  async function confirm(form: FormData): Promise<void> {
    await call("steerRollout", { action: steer, rollout, reason: textIn(form, "reason") });
    onClose();
    announce("changed");
  }
  const button = (
    <button type="submit" class={steer === "rollback" ? "risky" : "primary"} disabled={action.isBusy}>
      {title}
    </button>
  );
  return (
    <Dialog
      title={`Rollout: ${title}`}
      onClose={onClose}
      onSubmit={(form) => action.run(() => confirm(form))}
      actions={button}
    >
      <p>{effect}</p>
      <ReasonField />
      <ErrorNote error={action.error} />
    </Dialog>
  );
}
