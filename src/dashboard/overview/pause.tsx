import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { PauseStatus } from "../../fleet/shapes.ts";
import { describeStanding, laggards } from "../../fleet/standing.ts";
import { call } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useIsOperator } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { LIVE_MS, useQuery } from "../api/use-query.ts";
import { counted, moment } from "../format.ts";
import { ReasonField } from "../rollouts/controls.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { textIn } from "../ui/form.tsx";
import { ErrorNote, Note } from "../ui/states.tsx";
import { Time } from "../ui/time.tsx";

const FOLLOWING_MS = 500;
const MOST_NAMED = 3;

const ACTIONS = {
  pause: {
    title: "Pause",
    effect:
      "Every worker finishes what it has in flight and takes nothing new, also after a restart. Messages wait at their source, and automatic retries wait too. Your replays and edits still go out.",
  },
  resume: { title: "Resume", effect: "Every worker takes messages again, and runs the retries that have come due." },
};

type Action = keyof typeof ACTIONS;

export function usePauseStatus(): PauseStatus | undefined {
  return useQuery("pauseStatus", {}, (status) => (laggards(status).length > 0 ? FOLLOWING_MS : LIVE_MS)).data;
}

/** For every page. */
export function PauseBanner(): VNode | undefined {
  const status = usePauseStatus();
  if (!status?.pause) return undefined;
  const { by, at, reason } = status.pause;
  const doubtful = status.workers.filter(({ standing }) => standing !== "stopped");
  const stopped = status.workers.length - doubtful.length;
  const named = [...laggards(status), ...doubtful.filter(({ standing }) => standing === "silent")];
  return (
    <Note tone="warn" title="The fleet is paused" action={<PauseButton action="resume" />}>
      <div>
        By {by}, <Time at={at} /> ({moment(at)}){reason ? `: ${reason}` : "."}
      </div>
      {stopped > 0 && <div>{counted(stopped, "worker")} stopped.</div>}
      {named.slice(0, MOST_NAMED).map((worker) => (
        <div key={worker.id}>
          <code>{worker.id}</code> {describeStanding(worker)}.
        </div>
      ))}
      {named.length > MOST_NAMED && <div>And {named.length - MOST_NAMED} more.</div>}
    </Note>
  );
}

export function PauseButton({ action }: { action: Action }): VNode | undefined {
  const [isOpen, setOpen] = useState(false);
  if (!useIsOperator()) return undefined;
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        {ACTIONS[action].title} the fleet…
      </button>
      {isOpen && <PauseDialog action={action} onClose={() => setOpen(false)} />}
    </>
  );
}

function PauseDialog({ action, onClose }: { action: Action; onClose(): void }): VNode {
  const { title, effect } = ACTIONS[action];
  const { run, isBusy, error } = useAction();
  async function confirm(form: FormData): Promise<void> {
    await call(action, { reason: textIn(form, "reason") });
    onClose();
    announce("changed");
  }
  const button = (
    <button type="submit" class="primary" disabled={isBusy}>
      {title}
    </button>
  );
  return (
    <Dialog
      title={`${title} the fleet`}
      onClose={onClose}
      onSubmit={(form) => run(() => confirm(form))}
      actions={button}
    >
      <p>{effect}</p>
      <ReasonField />
      <ErrorNote error={error} />
    </Dialog>
  );
}
