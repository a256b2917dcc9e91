import { within } from "../../base/timers.ts";

const PATIENCE_MS = 3000;

/** The action's result, or undefined when it fails or a broker keeps it waiting. */
export function orUndefinedAfterTimeout<T>(action: () => Promise<T>): Promise<T | undefined> {
  const outcome = action().catch(() => undefined);
  return within(PATIENCE_MS, outcome, () => undefined, { keepsAlive: false });
}
