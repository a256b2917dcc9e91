import type { VNode } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import type { Failure } from "../../io/stores/failure.ts";
import type { OutputOf } from "../../ops/contract.ts";
import { call } from "../api/client.ts";
import { useTimes } from "../api/events.ts";
import { useIsOperator } from "../api/session.ts";
import { useAction } from "../api/use-action.ts";
import { useQuery } from "../api/use-query.ts";
import { ENDING_MEANINGS, STATE_MEANINGS } from "../causes/groups.ts";
import { capital, count, size, tag } from "../format.ts";
import { FaultNote } from "../inspection/fault-note.tsx";
import { InspectionView } from "../inspection/inspection-view.tsx";
import { BulkButtons } from "../jobs/bulk-buttons.tsx";
import { link, type PageLocation } from "../router.ts";
import { StateBadge } from "../ui/badge.tsx";
import { Choices } from "../ui/choices.tsx";
import { Facts } from "../ui/facts.tsx";
import { Card, PageHead } from "../ui/layout.tsx";
import { ErrorNote, Loaded, Note } from "../ui/states.tsx";
import { Time } from "../ui/time.tsx";
import { Timeline } from "../ui/timeline.tsx";
import { EditDialog } from "./edit-dialog.tsx";
import { listLink } from "./list-place.ts";

type Detail = OutputOf<"failure">;

export function FailurePage({ id, pageLocation }: { id: string; pageLocation: PageLocation }): VNode {
  const { edition } = pageLocation.params;
  const query = useQuery("failure", { id, edition }, ({ failure }) => (failure.state === "retrying" ? 700 : 5000));
  // Each reveal is recorded, so it is not polled: it is shown as it was until something changes.
  const [revealed, setRevealed] = useState<Detail>();
  const [editing, setEditing] = useState<Detail>();
  const changes = useTimes("changed");
  useLayoutEffect(() => setRevealed(undefined), [changes, edition]);
  const isOperator = useIsOperator();
  const revealing = useAction();
  const reveal = (): void => revealing.run(async () => setRevealed(await call("reveal", { id })));

  const detail = revealed ?? query.data;
  const name = detail?.message.properties.messageId ?? id;
  return (
    <>
      <PageHead
        back={{ href: listLink(id), title: "Failures" }}
        title={
          <>
            {name} {detail && <StateBadge state={detail.failure.state} />}
          </>
        }
        hint={detail && meaningOf(detail.failure)}
        actions={isOperator && detail && <Actions detail={detail} name={name} onEdit={() => setEditing(detail)} />}
      />
      <Loaded query={{ ...query, data: detail }}>
        {({ failure, message, edition: shown }) => (
          <div class="with-aside">
            <div class="stack">
              <FaultNote fault={failure.fault} isPast={failure.state === "resolved"} />
              {Boolean(failure.edits) && (
                <Choices
                  label="Edition"
                  pageLocation={pageLocation}
                  param="edition"
                  current={`${shown}`}
                  choices={editions(failure)}
                />
              )}
              {message.isMasked && (
                <Note
                  tone="info"
                  title="Sensitive values are masked"
                  action={
                    isOperator &&
                    shown === (failure.edits ?? 0) && (
                      <button type="button" class="small" disabled={revealing.isBusy} onClick={reveal}>
                        Reveal
                      </button>
                    )
                  }
                >
                  {isOperator && "Reveal them to read or edit the message. Its history records that you did."}
                </Note>
              )}
              <ErrorNote error={revealing.error} />
              <InspectionView inspection={message} known={failure.fault} />
            </div>
            <Aside failure={failure} />
          </div>
        )}
      </Loaded>
      {editing && <EditDialog detail={editing} onClose={() => setEditing(undefined)} />}
    </>
  );
}

function meaningOf({ state, ending }: Failure): string {
  if (ending) return ENDING_MEANINGS[ending];
  return state === "resolved" ? "Delivered in the end." : STATE_MEANINGS[state];
}

function editions({ edits = 0 }: Failure): [string, string][] {
  return Array.from({ length: edits + 1 }, (_, index) => [`${index}`, index === 0 ? "Original" : `Edit ${index}`]);
}

function Actions({ detail, name, onEdit }: { detail: Detail; name: string; onEdit(): void }): VNode {
  const { id, state } = detail.failure;
  const { editable, isMasked } = detail.message;
  const obstacle = isMasked
    ? "Reveal the masked values first."
    : "Only text or readable data of up to 1 MiB can be edited.";
  return (
    <>
      {state !== "resolved" && (
        <button
          type="button"
          data-key="e"
          disabled={editable === undefined}
          title={editable === undefined ? obstacle : undefined}
          onClick={onEdit}
        >
          Edit and retry…
        </button>
      )}
      <BulkButtons filter={{ ids: [id], state }} subject={`Message ${name}`} />
    </>
  );
}

function Aside({ failure }: { failure: Failure }): VNode {
  const { id, fault, source, attempts, dueAt, isClaimed, bytes, progress, lastFailedAt, history = [] } = failure;
  const sameKind = link("failures", undefined, { code: fault.code, type: fault.type });
  return (
    <div class="stack">
      <Card title="Details" actions={<a href={sameKind}>Similar →</a>}>
        <div class="padded">
          <Facts
            facts={Object.entries({
              Type: tag(fault),
              Source: <code>{source}</code>,
              Size: bytes !== undefined && size(bytes),
              Attempts: count(attempts),
              "Last failed": <Time at={lastFailedAt} />,
              "Next try": isClaimed ? "under way" : dueAt !== undefined && <Time at={dueAt} />,
              "Confirmed by": progress.confirmed.length > 0 && progress.confirmed.join(", "),
              Handler: progress.handled && "has run",
              "Failure id": <code>{id}</code>,
            })}
          />
        </div>
      </Card>
      <Card title="History">
        <Timeline entries={history.map((entry) => ({ ...entry, title: capital(entry.action) })).reverse()} />
      </Card>
    </div>
  );
}
