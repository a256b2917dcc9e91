import { setTimeout as delay } from "node:timers/promises";
import type { Message } from "../messages/message.ts";
import type { Failure, FailureStore, FailureWrite } from "../store/failure-store.ts";
import { failedAgain, firstFailure, type RetryPolicyFor, resolved, revise } from "./lifecycle.ts";
import type { Reprocessor, Setback } from "./reprocessor.ts";

const CHUNK = 100;
const CHUNK_BYTES = 16 * 1024 * 1024;
const SETTLE_MS = 100;

export interface RetrySetup {
  failures: FailureStore;
  reprocessor: Reprocessor;
  retryPolicyFor: RetryPolicyFor;
  claimMs: number;
  /** Repeats a write until the store takes it, or rejects because the worker is stopping. */
  persist(writes: readonly FailureWrite[]): Promise<boolean[]>;
}

/** Tries one chunk of due failures, and tells whether any was due. */
export async function retryDue(setup: RetrySetup): Promise<boolean> {
  const due = await setup.failures.due(Date.now(), CHUNK);
  if (due.length > 0) await retry(due, setup);
  return due.length > 0;
}

/**
 * Tries the first of `due` that fit in memory, and returns their ids. To claim a failure is to move its due time ahead,
 * so the claims of a process that dies simply fall due again.
 */
export async function retry(due: readonly Failure[], setup: RetrySetup): Promise<string[]> {
  const { failures, reprocessor, retryPolicyFor, claimMs, persist } = setup;
  const messages = await loadMessages(failures, due);

  const held = new Map<string, Failure>();
  let claimedAt = 0;
  const claim = async (wanted: readonly Failure[]): Promise<void> => {
    claimedAt = Date.now();
    const writes = wanted.map((failure) => revise(failure, { state: "retrying", dueAt: claimedAt + claimMs }));
    const applied = await persist(writes);
    held.clear();
    for (const [index, { failure }] of writes.entries()) if (applied[index]) held.set(failure.id, failure);
  };
  await claim(due.filter(({ id }) => messages.has(id)));

  /** Undefined for an attempt that the worker's closing cut short. */
  const outcomes = new Map<string, Setback[] | undefined>();
  const attempts = Promise.all(
    Array.from(held.values(), async ({ id, progress }) => {
      outcomes.set(id, await reprocessor.attempt(messages.get(id) as Message, progress).catch(() => undefined));
    }),
  );
  while (held.size > 0) {
    await Promise.race([attempts, delay(SETTLE_MS)]);
    const finished = [...held.values()].filter(({ id }) => outcomes.has(id));
    const writes = finished.flatMap((failure) =>
      settle(failure, messages.get(failure.id) as Message, outcomes.get(failure.id), retryPolicyFor),
    );
    if (writes.length > 0) await persist(writes);
    for (const { id } of finished) held.delete(id);
    if (held.size > 0 && Date.now() - claimedAt > claimMs / 3) await claim([...held.values()]);
  }
  return [...messages.keys()];
}

async function loadMessages(failures: FailureStore, due: readonly Failure[]): Promise<Map<string, Message>> {
  const messages = new Map<string, Message>();
  let bytes = 0;
  for (const { id } of due) {
    const message = await failures.message(id);
    if (message) messages.set(id, message);
    bytes += message?.body.length ?? 0;
    if (bytes >= CHUNK_BYTES) break;
  }
  return messages;
}

function settle(
  failure: Failure,
  message: Message,
  setbacks: Setback[] | undefined,
  policyFor: RetryPolicyFor,
): FailureWrite[] {
  if (!setbacks) return [revise(failure, { dueAt: Date.now() + SETTLE_MS })];
  const [only] = setbacks;
  if (only && setbacks.length === 1 && only.message.body.equals(message.body))
    return [failedAgain(failure, only, policyFor)];
  // Items of a batch go on as failures of their own, so that its other items are not sent again.
  return [...setbacks.map((setback) => firstFailure(setback, failure.source, policyFor)), resolved(failure)];
}
