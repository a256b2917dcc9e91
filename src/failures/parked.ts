import { setImmediate as nextTurn } from "node:timers/promises";
import type { Failure } from "../store/failure.ts";
import type { FailureStore } from "../store/failure-store.ts";
import { awaitsRegistry, revise } from "./lifecycle.ts";
import type { Reprocessor } from "./reprocessor.ts";
import { withMessages } from "./stored-messages.ts";

const CHUNK = 100;

/** Makes the parked failures that the registry now knows due at once. A cause it still lacks costs one rehearsal. */
export async function releaseParked(
  failures: FailureStore,
  reprocessor: Reprocessor,
  isStopped: () => boolean,
): Promise<void> {
  const known = async (parked: readonly Failure[]): Promise<Failure[]> => {
    const found: Failure[] = [];
    for await (const [failure, message] of withMessages(failures, parked)) {
      if (!reprocessor.rehearse(message).some(awaitsRegistry)) found.push(failure);
    }
    return found;
  };

  for (const { id: group, counts, overflow } of await failures.groups()) {
    if (counts.parked === 0) continue;
    const read = async (limit: number, cursor?: string): Promise<Failure[]> =>
      failures.get(await failures.ids([{ group, state: "parked" }], { limit, cursor }));
    // An overflow group mixes causes, so no member speaks for the others.
    if (!overflow && (await known(await read(1))).length === 0) continue;
    for (let chunk = await read(CHUNK); chunk.length > 0 && !isStopped(); chunk = await read(CHUNK, chunk.at(-1)?.id)) {
      const freed = (overflow ? await known(chunk) : chunk).filter(({ state }) => state === "parked");
      await failures.write(freed.map((each) => revise(each, { state: "retrying", dueAt: each.firstFailedAt })));
      await nextTurn();
    }
  }
}
