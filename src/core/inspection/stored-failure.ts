import type { Fault } from "../../base/fault.ts";

/** As much of a stored failure as showing its message needs. */
export interface StoredFailure {
  fault: Fault;
  progress: { item?: string; messageId?: string };
  deaths?: number;
  edits?: number;
  history?: readonly { action: string; detail?: string }[];
}

/** How the message of a CRASH_LOOP starts, which is all that the history keeps of it. */
const DEATH = /^The (?:worker|process) died/;

/** Whether decoding a stored message may end this process, as it has ended others. `edition` is the latest by default. */
export function mayKill({ fault, deaths, history = [], edits = 0 }: StoredFailure, edition = edits): boolean {
  if (fault.code === "CRASH_LOOP" || deaths) return true;
  const details = history.flatMap(({ action, detail = "" }) => (action === "failed" ? detail : []));
  // One that waits for its turn has not been tried since. Of earlier editions, the history does not say which it was.
  return (edition < edits ? details : fault.code === "WAITING" ? details.slice(-1) : []).some((detail) =>
    DEATH.test(detail),
  );
}
