import type { JsonValue } from "../json/value.ts";
import type { StepEffects, Transform } from "./operation.ts";

/** Stands between the steps and their data, to see what they do with it. */
export interface StepWatcher {
  apply(effects: StepEffects, transform: Transform, data: JsonValue): JsonValue;
  /** Whether a `when` holds at its next place. */
  decide(holds: () => boolean): boolean;
}

let current: StepWatcher | undefined;

export function currentWatcher(): StepWatcher | undefined {
  return current;
}

export function watching<T>(watcher: StepWatcher | undefined, work: () => T): T {
  const outer = current;
  current = watcher;
  try {
    return work();
  } finally {
    current = outer;
  }
}
