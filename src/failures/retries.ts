import type { Fault } from "../base/fault.ts";
import type { Message } from "../core/messages/message.ts";
import type { Failure } from "../io/stores/failure.ts";
import type { FailureWrite } from "../io/stores/failure-store.ts";
import { type CrashEvidence, crashLoopFault, crashVerdict, DEATHS_TO_ISOLATE } from "./crash-loop.ts";
import { failedAgain, progressOf, type Request, requested, revise, waitingFault } from "./lifecycle.ts";
import { deathsOf, type RetryResults, ROUND_BYTES, type RoundSetup, retryRound } from "./retry-round.ts";
import { withMessages } from "./stored-messages.ts";

export type { RetryResults };

export interface RetrySetup extends RoundSetup {
  /** The addresses of the sources whose failures this process may try. */
  sources: readonly string[];
  /** The ids that this process is working on. A stall may let their claims lapse, but nobody has died. */
  underWay: Set<ReadonlySet<string>>;
  crashLimit: number;
  isStopping(): boolean;
}

/**
 * Tries each of these sources' failures once, those of one ordering key in their line's order.
 * One that still has an earlier failure before it is set to wait.
 */
export async function retry(given: readonly Failure[], setup: RetrySetup, request?: Request): Promise<RetryResults> {
  const outcomes: RetryResults = new Map();
  let left = given.filter(({ source }) => setup.sources.includes(source));
  const ids = new Set(left.map(({ id }) => id));
  const onSettled = (id: string, outcome: Fault | null | undefined): void => {
    ids.delete(id);
    if (outcome !== undefined) outcomes.set(id, outcome);
  };
  setup.underWay.add(ids);
  try {
    while (left.length > 0 && !setup.isStopping()) {
      const ready = await inTurn(left, setup);
      left = left.filter((failure) => !ready.includes(failure));
      // A person is owed an answer for each, so their turn is waited for here while the line moves.
      if (left.length > 0 && (!request || ready.length === 0)) {
        await setup.persist(left.map((failure) => waiting(failure, request)));
        for (const { id } of left.splice(0)) onSettled(id, undefined);
      }
      await tryAll(ready, setup, request, onSettled);
    }
  } finally {
    setup.underWay.delete(ids);
  }
  return outcomes;
}

/** Whether it may be what ends the process, and is therefore tried with no other retry beside it. */
export function isSuspect(failure: Failure): boolean {
  return evidenceOf(failure).isSuspect;
}

function evidenceOf(failure: Failure): CrashEvidence {
  const deaths = deathsOf(failure);
  return { isSuspect: deaths >= DEATHS_TO_ISOLATE, isolatedDeaths: Math.max(0, deaths - DEATHS_TO_ISOLATE) };
}

/** Those with no earlier failure in their line. */
async function inTurn(all: readonly Failure[], { failures, sources }: RetrySetup): Promise<readonly Failure[]> {
  const firsts = new Set<string | undefined>();
  for (const source of sources) {
    const keys = new Set(all.flatMap((failure) => (failure.source === source && failure.orderKey) || []));
    if (keys.size > 0) for (const id of await failures.firstInLine(source, [...keys])) firsts.add(id);
  }
  return all.filter(({ id, orderKey }) => orderKey === undefined || firsts.has(id));
}

function waiting(failure: Failure, request: Request | undefined): FailureWrite {
  const changes = { state: "waiting", fault: waitingFault(failure.fault), dueAt: undefined } as const;
  return request
    ? requested(failure, changes, request)
    : revise(failure, { ...changes, progress: progressOf(failure) });
}

async function tryAll(
  ready: readonly Failure[],
  setup: RetrySetup,
  request: Request | undefined,
  onSettled: (id: string, outcome: Fault | null | undefined) => void,
): Promise<void> {
  let round = new Map<Failure, Message>();
  let bytes = 0;
  for await (const [failure, message] of withMessages(setup.failures, ready)) {
    if (setup.isStopping()) return;
    const verdict = crashVerdict(evidenceOf(failure), setup.crashLimit);
    if (verdict === "crash-loop") onSettled(failure.id, await giveUp(failure, message, setup));
    else if (verdict === "suspect") await retryRound(new Map([[failure, message]]), setup, undefined, onSettled);
    else {
      round.set(failure, message);
      bytes += message.body.length;
    }
    if (bytes < ROUND_BYTES) continue;
    await retryRound(round, setup, request, onSettled);
    [round, bytes] = [new Map(), 0];
  }
  if (round.size > 0 && !setup.isStopping()) await retryRound(round, setup, request, onSettled);
}

async function giveUp(failure: Failure, message: Message, setup: RetrySetup): Promise<Fault | undefined> {
  const fault = crashLoopFault(evidenceOf(failure), failure.fault);
  const [isApplied] = await setup.persist([
    failedAgain(
      failure,
      { message, fault, progress: failure.progress, release: failure.release },
      setup.retryPolicyFor,
    ),
  ]);
  return isApplied ? fault : undefined;
}
