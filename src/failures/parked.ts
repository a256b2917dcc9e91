import { setImmediate as nextTurn } from "node:timers/promises";
import type { Failure, FailureGroup, FailureStore, FailureWrite } from "../store/failure-store.ts";
import { awaitsRegistry, revise } from "./lifecycle.ts";
import type { Reprocessor } from "./reprocessor.ts";

const CHUNK = 100;

/** Makes the parked failures that the registry now knows due at once. A cause it still lacks costs one rehearsal. */
export async function releaseParked(
  failures: FailureStore,
  reprocessor: Reprocessor,
  isStopped: () => boolean,
): Promise<void> {
  const isKnown = async ({ id }: Failure): Promise<boolean> => {
    const message = await failures.message(id);
    return message !== undefined && !reprocessor.rehearse(message).some(awaitsRegistry);
  };

  const releaseGroup = async ({ id, overflow }: FailureGroup): Promise<void> => {
    const [sample] = await failures.list(id, "parked", 1);
    if (!sample || (!overflow && !(await isKnown(sample)))) return;
    let after: string | undefined;
    while (!isStopped()) {
      const chunk = await failures.list(id, "parked", CHUNK, after);
      if (chunk.length === 0) return;
      const writes: FailureWrite[] = [];
      for (const failure of chunk) {
        // An overflow group mixes causes, so no member speaks for the others.
        if (overflow && !(await isKnown(failure))) continue;
        writes.push(revise(failure, { state: "retrying", dueAt: failure.firstFailedAt }));
      }
      await failures.write(writes);
      after = chunk.at(-1)?.id;
      await nextTurn();
    }
  };

  for (const group of await failures.groups()) {
    if (group.counts.parked > 0 && !isStopped()) await releaseGroup(group);
  }
}
