import type { Failure, FailureStore } from "../store/failure-store.ts";
import { type RetrySetup, retry } from "./retries.ts";

const CHUNK = 100;

export interface ReplayCounts {
  selected: number;
  succeeded: number;
  failed: number;
}

/** The groups' failed and parked messages, a chunk at a time. Whatever fails from now on is left out. */
export async function* selectFailures(failures: FailureStore, groupIds: readonly string[]): AsyncGenerator<Failure[]> {
  const startedAt = Date.now();
  for (const groupId of groupIds) {
    for (const state of ["failed", "parked"] as const) {
      let chunk = await failures.list(groupId, state, CHUNK);
      for (; chunk.length > 0; chunk = await failures.list(groupId, state, CHUNK, chunk.at(-1)?.id)) {
        yield chunk.filter(({ lastFailedAt }) => lastFailedAt < startedAt);
      }
    }
  }
}

/** Publishes those that pass now, and tells how many did. The others stay, with their new fault. */
export async function replayChunk(chunk: readonly Failure[], setup: RetrySetup): Promise<number> {
  for (let left = chunk; left.length > 0; ) {
    const tried = await retry(left, setup);
    left = tried.length === 0 ? [] : left.filter(({ id }) => !tried.includes(id));
  }
  const after = await Promise.all(chunk.map(({ id }) => setup.failures.get(id)));
  return after.filter((failure) => failure?.state === "resolved").length;
}

/** Tells how many would pass, and has no effects. */
export async function rehearseChunk(chunk: readonly Failure[], { failures, reprocessor }: RetrySetup): Promise<number> {
  let passing = 0;
  for (const { id } of chunk) {
    const message = await failures.message(id);
    if (message && reprocessor.rehearse(message).length === 0) passing++;
  }
  return passing;
}
