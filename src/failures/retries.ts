import { within } from "../deadline.ts";
import type { Fault } from "../fault.ts";
import type { Message } from "../messages/message.ts";
import type { Failure } from "../store/failure.ts";
import type { FailureStore, FailureWrite } from "../store/failure-store.ts";
import { failedAgain, firstFailure, type RetryPolicyFor, resolved, revise, waitingFault } from "./lifecycle.ts";
import type { Reprocessor, Setback } from "./reprocessor.ts";
import { withMessages } from "./stored-messages.ts";

const ROUND_BYTES = 16 * 1024 * 1024;
const SETTLE_MS = 100;
/** A claim that lapsed this often is tried alone, and after three more it is given up. */
const SUSPECT_DEATHS = 2;
const MOST_DEATHS = SUSPECT_DEATHS + 3;

export interface RetrySetup {
  failures: FailureStore;
  reprocessor: Reprocessor;
  retryPolicyFor: RetryPolicyFor;
  claimMs: number;
  /** What each round of this process is working on, by id. A stall may let its claims lapse, but nobody has died. */
  underWay: Set<ReadonlyMap<string, Failure>>;
  /** Repeats a write until the store takes it, or rejects because the process is stopping. */
  persist(writes: readonly FailureWrite[]): Promise<boolean[]>;
}

/** By failure id: the new fault, or null when it went through. One that someone else changed first is absent. */
export type Outcomes = Map<string, Fault | null>;

/**
 * Tries each failure once. `by` names the person who asked for it, which starts its attempts anew.
 * To claim a failure is to move its due time ahead, so the claims of a process that dies simply fall due again.
 */
export async function retry(due: readonly Failure[], setup: RetrySetup, by?: string): Promise<Outcomes> {
  const outcomes: Outcomes = new Map();
  let round = new Map<Failure, Message>();
  let bytes = 0;
  for await (const [failure, message] of withMessages(setup.failures, await inTurn(due, setup, by))) {
    if (deathsOf(failure) >= SUSPECT_DEATHS) {
      await retrySuspect(failure, message, setup, outcomes);
      continue;
    }
    round.set(failure, message);
    bytes += message.body.length;
    if (bytes < ROUND_BYTES) continue;
    await retryRound(round, setup, by, outcomes);
    [round, bytes] = [new Map(), 0];
  }
  if (round.size > 0) await retryRound(round, setup, by, outcomes);
  return outcomes;
}

/** A failure that is taken over while claimed has been left by a process that died. */
function deathsOf({ isClaimed, deaths = 0 }: Failure): number {
  return isClaimed ? deaths + 1 : 0;
}

async function retrySuspect(failure: Failure, message: Message, setup: RetrySetup, outcomes: Outcomes): Promise<void> {
  if (deathsOf(failure) < MOST_DEATHS) return retryRound(new Map([[failure, message]]), setup, undefined, outcomes);
  const { type, version } = failure.fault;
  const fault: Fault = {
    code: "CRASH_LOOP",
    message: `The process died ${MOST_DEATHS} times in a row while this message was being retried`,
    type,
    version,
    path: "",
    remedy: "Find what ends the process, such as a handler that exits, before you replay it.",
  };
  const [isApplied] = await setup.persist([
    failedAgain(failure, { message, fault, progress: failure.progress }, setup.retryPolicyFor),
  ]);
  if (isApplied) outcomes.set(failure.id, fault);
}

/** Those with no earlier failure in their line. The others are set to wait. */
async function inTurn(
  due: readonly Failure[],
  { failures, persist }: RetrySetup,
  by?: string,
): Promise<readonly Failure[]> {
  const keys = due.flatMap(({ orderKey }) => orderKey ?? []);
  if (keys.length === 0) return due;
  const firsts = new Set(await failures.firstInLine(keys));
  const early = due.filter(({ id, orderKey }) => orderKey !== undefined && !firsts.has(id));
  const wait = (failure: Failure): FailureWrite =>
    revise(
      failure,
      { state: "waiting", fault: waitingFault(failure.fault), dueAt: undefined },
      by === undefined ? undefined : { action: "replayed", by },
    );
  if (early.length > 0) await persist(early.map(wait));
  return due.filter((failure) => !early.includes(failure));
}

async function retryRound(
  round: ReadonlyMap<Failure, Message>,
  setup: RetrySetup,
  by: string | undefined,
  outcomes: Outcomes,
): Promise<void> {
  const held = new Map(Array.from(round.keys(), (failure) => [failure.id, failure]));
  setup.underWay.add(held);
  await attemptAll(round, held, setup, by, outcomes).finally(() => setup.underWay.delete(held));
}

/** Keeps in `held` the failures that it has claimed and not yet settled. */
async function attemptAll(
  round: ReadonlyMap<Failure, Message>,
  held: Map<string, Failure>,
  { reprocessor, retryPolicyFor, claimMs, persist }: RetrySetup,
  by: string | undefined,
  outcomes: Outcomes,
): Promise<void> {
  const messages = new Map(Array.from(round, ([{ id }, message]) => [id, message]));
  let claimedAt = 0;
  const claim = async (wanted: Iterable<Failure>, isRenewal: boolean): Promise<void> => {
    claimedAt = Date.now();
    const dueAt = claimedAt + claimMs;
    const writes = Array.from(wanted, (failure) => {
      if (isRenewal) return revise(failure, { dueAt });
      const claimed = { state: "retrying", dueAt, isClaimed: true, deaths: deathsOf(failure) || undefined } as const;
      return by === undefined
        ? revise(failure, claimed)
        : revise(failure, { ...claimed, attempts: 0 }, { action: "replayed", by });
    });
    const applied = await persist(writes);
    held.clear();
    for (const [index, { failure }] of writes.entries()) if (applied[index]) held.set(failure.id, failure);
  };
  await claim(round.keys(), false);

  /** Undefined for an attempt that the worker's closing cut short. */
  const ended = new Map<string, Setback[] | undefined>();
  const attempts = Promise.all(
    Array.from(held.values(), async ({ id, progress }) => {
      ended.set(id, await reprocessor.attempt(messages.get(id) as Message, progress).catch(() => undefined));
    }),
  );
  while (held.size > 0) {
    await within<unknown>(SETTLE_MS, attempts, () => {});
    const finished = [...held.values()].filter(({ id }) => ended.has(id));
    const writes = finished.flatMap((failure) =>
      settle(failure, messages.get(failure.id) as Message, ended.get(failure.id), retryPolicyFor),
    );
    if (writes.length > 0) await persist(writes);
    for (const { id } of finished) {
      held.delete(id);
      const setbacks = ended.get(id);
      if (setbacks) outcomes.set(id, setbacks[0]?.fault ?? null);
    }
    if (held.size > 0 && Date.now() - claimedAt > claimMs / 3) await claim(held.values(), true);
  }
}

function settle(
  failure: Failure,
  message: Message,
  setbacks: Setback[] | undefined,
  policyFor: RetryPolicyFor,
): FailureWrite[] {
  if (!setbacks) return [revise(failure, { state: "retrying", dueAt: Date.now() + SETTLE_MS })];
  const [only] = setbacks;
  if (only && setbacks.length === 1 && only.message.body.equals(message.body))
    return [failedAgain(failure, only, policyFor)];
  // Items of a batch go on as failures of their own, so that its other items are not sent again.
  const items = setbacks.map((setback) => firstFailure(setback, failure.source, policyFor, failure.orderKey));
  return [...items, resolved(failure)];
}
