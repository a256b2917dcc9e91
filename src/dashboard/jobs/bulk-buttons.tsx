import { createContext, type VNode } from "preact";
import { useContext } from "preact/hooks";
import type { Filter } from "../../failures/filter.ts";
import type { Job } from "../../failures/jobs/job.ts";
import { useIsOperator } from "../api/session.ts";
import { capital } from "../format.ts";

export interface Bulk {
  action: Job["action"];
  filter: Filter;
  /** The filter in words. */
  subject: string;
}

/** Opens the dialog. It belongs to the page, because a job that succeeds takes its own button away. */
export const OpenBulk = createContext<(bulk: Bulk) => void>(() => {});

const TONES: Partial<Record<Job["action"], string>> = { archive: "", delete: "risky" };
const KEYS: Partial<Record<Job["action"], string>> = { replay: "r", archive: "a", restore: "a" };

function actionsFor({ state }: Filter): Job["action"][] {
  if (state === "archived") return ["restore"];
  if (state === "resolved") return [];
  return state === "waiting" ? ["archive"] : ["archive", "replay"];
}

/** Delete is offered for a list, which has a `scope`, and for single messages. */
export function BulkButtons(props: Omit<Bulk, "action"> & { scope?: string; isSmall?: boolean }): VNode | undefined {
  const { filter, subject, scope, isSmall } = props;
  const open = useContext(OpenBulk);
  if (!useIsOperator()) return undefined;
  return (
    <>
      {scope && <small class="narrow-only">{capital(scope)}</small>}
      {[...(scope || filter.ids ? ["delete" as const] : []), ...actionsFor(filter)].map((action) => (
        <button
          key={action}
          type="button"
          class={`${isSmall ? "small" : ""} ${TONES[action] ?? (isSmall ? "accented" : "primary")}`}
          aria-label={scope && `${capital(action)} ${scope}…`}
          data-key={KEYS[action]}
          onClick={() => open({ action, filter, subject })}
        >
          <span>
            {capital(action)}
            {scope && <span class="wide-only"> {scope}</span>}…
          </span>
        </button>
      ))}
    </>
  );
}
