import { setTimeout as delay } from "node:timers/promises";
import type { ByteBudget } from "../base/byte-budget.ts";
import type { Fault } from "../base/fault.ts";
import { within } from "../base/timers.ts";
import type { Mask } from "../core/masking/mask.ts";
import type { Message } from "../core/messages/message.ts";
import { weighed } from "../core/messages/weight.ts";
import type { Failure } from "../io/stores/failure.ts";
import type { FailureStore, FailureWrite } from "../io/stores/failure-store.ts";
import { maskOfOtherEditions } from "./editions.ts";
import {
  awaitsRegistry,
  dropped,
  failedAgain,
  firstFailure,
  historyOf,
  progressOf,
  type Request,
  type RetryPolicyFor,
  requested,
  resolved,
  revise,
  split,
} from "./lifecycle.ts";
import type { Searcher } from "./matching.ts";
import { patchEntries } from "./patch/patch.ts";
import type { FailedAttempt, Reprocessor } from "./reprocessor.ts";

export const ROUND_BYTES = 16 * 1024 * 1024;
const SETTLE_MS = 100;

export interface RoundSetup {
  failures: FailureStore;
  reprocessor: Reprocessor;
  searcher: Searcher;
  retryPolicyFor: RetryPolicyFor;
  claimMs: number;
  /** Shared by all rounds. No attempt starts while it is spent. */
  inFlight: ByteBudget;
  /** Repeats a write until the store takes it, or rejects because the process is stopping. */
  persist(writes: readonly FailureWrite[]): Promise<boolean[]>;
}

/** By failure id: the new fault, or null when it went through. One that someone else changed first, or that was cut short, is absent. */
export type RetryResults = Map<string, Fault | null>;

/** Undefined when the attempt was rejected. */
type Result = FailedAttempt[] | "duplicate" | undefined;

/** A failure that is taken over while claimed has been left by a process that died. */
export function deathsOf({ isClaimed, deaths = 0 }: Failure): number {
  return isClaimed ? deaths + 1 : 0;
}

/**
 * Claims the failures, tries them side by side, and stores each outcome soon after it is known.
 * To claim a failure is to move its due time ahead, so the claims of a process that dies simply fall due again.
 */
export async function retryRound(
  round: ReadonlyMap<Failure, Message>,
  { failures, reprocessor, searcher, retryPolicyFor, claimMs, inFlight, persist }: RoundSetup,
  request: Request | undefined,
  onSettled: (id: string, outcome: Fault | null | undefined) => void,
): Promise<void> {
  const messages = new Map(Array.from(round, ([{ id }, message]) => [id, message]));
  const masks = new Map<string, Mask | undefined>();
  for (const failure of round.keys())
    if (failure.edits) masks.set(failure.id, await maskOfOtherEditions(failures, failure, searcher()));
  const held = new Map<string, Failure>();
  let claimedAt = 0;
  const claim = async (wanted: Iterable<Failure>, isRenewal: boolean): Promise<void> => {
    claimedAt = performance.now();
    const dueAt = Date.now() + claimMs;
    const writes = Array.from(wanted, (failure) => {
      if (isRenewal) return revise(failure, { dueAt });
      const claimed = { state: "retrying", dueAt, isClaimed: true, deaths: deathsOf(failure) || undefined } as const;
      return request
        ? requested(failure, claimed, request)
        : revise(failure, { ...claimed, progress: progressOf(failure) });
    });
    const applied = await persist(writes);
    held.clear();
    for (const [index, { failure }] of writes.entries()) if (applied[index]) held.set(failure.id, failure);
  };
  await claim(round.keys(), false);

  const ended = new Map<string, Result>();
  const unstarted = [...held.values()];
  const attempts: Promise<void>[] = [];
  const attempt = async ({ id, progress, orderKey, fault, firstFailedAt }: Failure): Promise<void> => {
    // A retry falls due at its own time, and a key has its line. The rest were set going together, oldest first.
    const keepsOrder = orderKey === undefined && (request !== undefined || awaitsRegistry(fault));
    const message = messages.get(id) as Message;
    const { started, weight } = weighed(message, () =>
      reprocessor.attempt(message, progress, { orderKey, keepsOrder, firstFailedAt, mask: masks.get(id) }),
    );
    inFlight.take(weight);
    ended.set(id, await started.catch(() => undefined));
    inFlight.giveBack(weight);
  };
  while (held.size > 0) {
    while (unstarted.length > 0 && !inFlight.isSpent) {
      const next = unstarted.shift() as Failure;
      if (held.has(next.id)) attempts.push(attempt(next));
    }
    const isRunning = attempts.length > ended.size || [...held.keys()].some((id) => ended.has(id));
    await (isRunning ? within<unknown>(SETTLE_MS, Promise.all(attempts), () => {}) : delay(SETTLE_MS));
    const finished = [...held.values()].filter(({ id }) => ended.has(id));
    const writes = finished.flatMap((failure) => settle(failure, ended.get(failure.id), retryPolicyFor));
    if (writes.length > 0) await persist(writes);
    for (const { id } of finished) {
      held.delete(id);
      onSettled(id, outcomeOf(ended.get(id)));
    }
    if (held.size > 0 && performance.now() - claimedAt > claimMs / 3) await claim(held.values(), true);
  }
}

function outcomeOf(result: Result): Fault | null | undefined {
  if (result === undefined || result === "duplicate") return result && null;
  const [first] = result;
  return first?.isCutShort && !first.isItem ? undefined : (first?.fault ?? null);
}

function settle(failure: Failure, result: Result, policyFor: RetryPolicyFor): FailureWrite[] {
  if (result === "duplicate") return [dropped(failure)];
  const [first] = result ?? [];
  if (!result || (first?.isCutShort && !first.isItem))
    return [revise(failure, { state: "retrying", dueAt: Date.now(), progress: first?.progress ?? failure.progress })];
  if (!first) return [resolved(failure)];
  if (!first.isItem) return [failedAgain(failure, first, policyFor)];
  // Items of a batch go on as failures of their own, so that its other items are not sent again.
  const patches = patchEntries(failure);
  const items = result.map((failed, index) => {
    const write = firstFailure(failed, failure.source, policyFor);
    // What is made of a patched message has had the patch too.
    if (patches.length > 0) write.failure.history = [...patches, ...historyOf(write.failure)];
    return { ...write, itemOf: { id: failure.id, index } };
  });
  return [...items, split(failure, first.fault, items.length)];
}
