import { randomBytes } from "node:crypto";
import type { Fault } from "../fault.ts";
import type { Failure, FailureWrite } from "../store/failure-store.ts";
import type { Setback } from "./reprocessor.ts";
import { type RetryPolicy, retryDelayMs } from "./retry-policy.ts";

export type RetryPolicyFor = (type: string | undefined) => RetryPolicy;

const PROCESS_MARK = randomBytes(6).toString("hex");
const IDS_PER_MILLISECOND = 36 ** 3;
let idTime = 0;
let idCount = 0;

/** Unique across processes, and rising within one even when the clock steps back. */
function nextId(): string {
  if (Date.now() > idTime || ++idCount === IDS_PER_MILLISECOND) {
    idTime = Math.max(Date.now(), idTime + 1);
    idCount = 0;
  }
  return idTime.toString(36).padStart(9, "0") + idCount.toString(36).padStart(3, "0") + PROCESS_MARK;
}

export function awaitsRegistry({ code }: Fault): boolean {
  return code === "UNKNOWN_TYPE" || code === "UNKNOWN_VERSION";
}

export function firstFailure(setback: Setback, source: string, policyFor: RetryPolicyFor): FailureWrite {
  const id = nextId();
  const verdict = judge(setback, 1, policyFor);
  const failure = { id, revision: id, source, firstFailedAt: verdict.lastFailedAt, ...verdict };
  return { failure, message: setback.message };
}

export function revise(failure: Failure, changes: Partial<Failure>): FailureWrite {
  return { failure: { ...failure, ...changes, revision: nextId() }, replaces: failure.revision };
}

export function failedAgain(failure: Failure, setback: Setback, policyFor: RetryPolicyFor): FailureWrite {
  // Waiting for the registry spends none of the attempts that a passing fault is allowed.
  return revise(failure, judge(setback, awaitsRegistry(failure.fault) ? 1 : failure.attempts + 1, policyFor));
}

export function resolved(failure: Failure): FailureWrite {
  return revise(failure, { state: "resolved", resolvedAt: Date.now(), dueAt: undefined });
}

type Verdict = Pick<Failure, "state" | "fault" | "progress" | "attempts" | "lastFailedAt" | "dueAt">;

function judge({ fault, progress }: Setback, attempts: number, policyFor: RetryPolicyFor): Verdict {
  const verdict = { fault, progress, attempts, lastFailedAt: Date.now(), dueAt: undefined };
  if (awaitsRegistry(fault)) return { ...verdict, state: "parked" };
  const wait = fault.retryable ? retryDelayMs(policyFor(fault.type), attempts) : undefined;
  if (wait === undefined) return { ...verdict, state: "failed" };
  return { ...verdict, state: "retrying", dueAt: verdict.lastFailedAt + wait };
}
