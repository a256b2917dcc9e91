import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../api/client.ts";
import { announce } from "../api/events.ts";
import { useIsOperator } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { SLOW_MS, useQuery } from "../api/use-query.ts";
import { countIn } from "../causes/groups.ts";
import { counted } from "../format.ts";
import { Dialog } from "../ui/dialog.tsx";
import { ErrorNote, Note } from "../ui/states.tsx";

/** Says which failures this config leaves alone, and offers to take them over. */
export function OtherSources(): VNode {
  const others = (useQuery("sources", {}, SLOW_MS).data ?? []).filter((source) => !source.isOwn && countIn(source) > 0);
  const [chosen, setChosen] = useState<string>();
  const isOperator = useIsOperator();
  return (
    <>
      {others.map((source) => (
        <Note
          key={source.address}
          tone="warn"
          title={`${counted(countIn(source), "failure")} came from another source`}
          action={
            isOperator && (
              <button type="button" class="small" onClick={() => setChosen(source.address)}>
                Take over…
              </button>
            )
          }
        >
          Only a config that reads <code>{source.address}</code> retries, replays or edits them.
        </Note>
      ))}
      {chosen && <TakeOver from={chosen} onClose={() => setChosen(undefined)} />}
    </>
  );
}

function TakeOver({ from, onClose }: { from: string; onClose(): void }): VNode {
  const action = useAction();
  const reassign = (): void =>
    action.run(async () => {
      await call("reassign", { from });
      announce("changed");
      onClose();
    });
  const confirm = (
    <button type="submit" class="primary" disabled={action.isBusy}>
      Take over
    </button>
  );
  return (
    <Dialog title="Take over another source's failures" onClose={onClose} onSubmit={reassign} actions={confirm}>
      <p>
        Every failure from <code>{from}</code> will go to this config's handlers and destinations. That is right after
        renaming a queue, and wrong for the failures of an unrelated worker.
      </p>
      <ErrorNote error={action.error} />
    </Dialog>
  );
}
