import { randomBytes } from "node:crypto";
import type { Fault } from "../fault.ts";
import type { Failure, HistoryEntry } from "../store/failure.ts";
import type { FailureWrite } from "../store/failure-store.ts";
import type { Setback } from "./reprocessor.ts";
import { type RetryPolicy, retryDelayMs } from "./retry-policy.ts";

export type RetryPolicyFor = (type: string | undefined) => RetryPolicy;

const PROCESS_MARK = randomBytes(6).toString("hex");
const IDS_PER_MILLISECOND = 36 ** 3;
let idTime = 0;
let idCount = 0;

/** Unique across processes, and rising within one even when the clock steps back. */
export function nextId(): string {
  if (Date.now() > idTime || ++idCount === IDS_PER_MILLISECOND) {
    idTime = Math.max(Date.now(), idTime + 1);
    idCount = 0;
  }
  return idTime.toString(36).padStart(9, "0") + idCount.toString(36).padStart(3, "0") + PROCESS_MARK;
}

export function awaitsRegistry({ code }: Fault): boolean {
  return code === "UNKNOWN_TYPE" || code === "UNKNOWN_VERSION";
}

export function waitingFault({ type, version }: Pick<Fault, "type" | "version">): Fault {
  const message = "An earlier message with the same ordering key has not gone through yet";
  return { code: "WAITING", message, type, version, path: "", remedy: "Replay, edit or archive that message." };
}

export function firstFailure(
  setback: Setback,
  source: string,
  policyFor: RetryPolicyFor,
  orderKey?: string,
): FailureWrite {
  const { message } = setback;
  const id = nextId();
  const verdict = judge(setback, 1, policyFor);
  const origin = { id, revision: id, source, firstFailedAt: verdict.lastFailedAt, bytes: message.body.length };
  return { failure: { ...origin, ...verdict, orderKey }, message };
}

export type Deed = Omit<HistoryEntry, "at">;

/** `deed` is added to the history. A change of state ends any claim, unless `changes` makes a new one. */
export function revise(failure: Failure, changes: Partial<Failure>, deed?: Deed): FailureWrite {
  const history = deed ? [...historyOf(failure), { at: Date.now(), ...deed }] : failure.history;
  const claim = changes.state === undefined ? {} : { isClaimed: undefined, deaths: undefined };
  return { failure: { ...failure, ...claim, ...changes, history, revision: nextId() }, replaces: failure.revision };
}

/** The first failure is not written down until something else happens. */
export function historyOf({ history, firstFailedAt, fault }: Failure): HistoryEntry[] {
  return history ?? [{ at: firstFailedAt, action: "failed", detail: fault.message }];
}

export function failedAgain(failure: Failure, setback: Setback, policyFor: RetryPolicyFor): FailureWrite {
  // Waiting, for the registry or for its turn, spends none of the attempts that a passing fault is allowed.
  const hasWaited = awaitsRegistry(failure.fault) || failure.fault.code === "WAITING";
  const verdict = judge(setback, hasWaited ? 1 : failure.attempts + 1, policyFor);
  const isRoutine = failure.attempts > 0 && verdict.state === "retrying" && setback.fault.code === failure.fault.code;
  return revise(failure, verdict, isRoutine ? undefined : { action: "failed", detail: setback.fault.message });
}

export function resolved(failure: Failure): FailureWrite {
  return revise(failure, { state: "resolved", resolvedAt: Date.now(), dueAt: undefined }, { action: "resolved" });
}

export function archived(failure: Failure, by: string): FailureWrite {
  return revise(failure, { state: "archived", dueAt: undefined }, { action: "archived", by });
}

export function restored(failure: Failure, by: string): FailureWrite {
  return revise(failure, { state: awaitsRegistry(failure.fault) ? "parked" : "failed" }, { action: "restored", by });
}

type Verdict = Pick<Failure, "state" | "fault" | "progress" | "attempts" | "lastFailedAt" | "dueAt">;

function judge({ fault, progress }: Setback, attempts: number, policyFor: RetryPolicyFor): Verdict {
  const verdict = { fault, progress, attempts, lastFailedAt: Date.now(), dueAt: undefined };
  if (awaitsRegistry(fault)) return { ...verdict, state: "parked" };
  if (fault.code === "WAITING") return { ...verdict, state: "waiting" };
  const wait = fault.retryable ? retryDelayMs(policyFor(fault.type), attempts) : undefined;
  if (wait === undefined) return { ...verdict, state: "failed" };
  return { ...verdict, state: "retrying", dueAt: verdict.lastFailedAt + wait };
}
