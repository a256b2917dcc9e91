import { randomBytes } from "node:crypto";
import type { Fault } from "../base/fault.ts";
import { type RetryPolicy, retryDelayMs } from "../core/registry/retry-policy.ts";
import type { Failure, FailureState, HistoryEntry, Progress } from "../io/stores/failure.ts";
import type { FailureWrite } from "../io/stores/failure-store.ts";
import type { FailedAttempt } from "./reprocessor.ts";
import { idPrefixAt } from "./time-range.ts";

export type RetryPolicyFor = (type: string | undefined) => RetryPolicy;

const PROCESS_SUFFIX = randomBytes(6).toString("hex");
const IDS_PER_MILLISECOND = 36 ** 3;
let idTime = 0;
let idCount = 0;

/** Unique across processes, and rising within one even when the clock steps back. */
export function nextId(): string {
  if (Date.now() > idTime || ++idCount === IDS_PER_MILLISECOND) {
    idTime = Math.max(Date.now(), idTime + 1);
    idCount = 0;
  }
  return idPrefixAt(idTime) + idCount.toString(36).padStart(3, "0") + PROCESS_SUFFIX;
}

export function awaitsRegistry({ code }: Fault): boolean {
  return code === "UNKNOWN_TYPE" || code === "UNKNOWN_VERSION";
}

export function waitingFault({ type, version }: Pick<Fault, "type" | "version">): Fault {
  const message = "An earlier message with the same ordering key has not gone through yet";
  return { code: "WAITING", message, type, version, path: "", remedy: "Replay, edit or archive that message." };
}

export function firstFailure(failed: FailedAttempt, source: string, policyFor: RetryPolicyFor): FailureWrite {
  const { message, orderKey } = failed;
  const id = nextId();
  const verdict = judge(failed, 1, policyFor);
  const origin = { id, revision: id, source, firstFailedAt: verdict.lastFailedAt, bytes: message.body.length };
  return { failure: { ...origin, ...verdict, orderKey }, message, ...failed.indexing };
}

export type HistoryAction = Omit<HistoryEntry, "at">;

/** `action` is added to the history. A change of state ends any claim, unless `changes` makes a new one. */
export function revise(failure: Failure, changes: Partial<Failure>, action?: HistoryAction): FailureWrite {
  const history = action ? [...historyOf(failure), { at: Date.now(), ...action }] : failure.history;
  const claim = changes.state === undefined ? {} : { isClaimed: undefined, deaths: undefined };
  return { failure: { ...failure, ...claim, ...changes, history, revision: nextId() }, replaces: failure.revision };
}

/** The first failure is not written down until something else happens. */
export function historyOf({ history, firstFailedAt, fault }: Failure): HistoryEntry[] {
  return history ?? [{ at: firstFailedAt, action: "failed", detail: fault.message }];
}

/** What earlier attempts achieved and owe. This makes up for what store format 2 did not record. */
export function progressOf(failure: Failure): Progress {
  const { progress, fault } = failure;
  // Destinations at one address were told apart as ADDRESS and ADDRESS#2, by position. Such a confirm proves nothing now.
  const refusals = [fault.message, ...historyOf(failure).map(({ detail }) => detail)]
    .join()
    .split(/#\d+ refused the message/);
  const isShared = (id: string): boolean =>
    refusals.slice(0, -1).some((before) => before.endsWith(id)) ||
    progress.confirmed.some((each) => each.startsWith(`${id}#`));
  const confirmed = progress.confirmed.filter((id) => !isShared(id));
  const owedHandler = progress.owedHandler ?? (fault.code === "HANDLER_FAILED" ? fault.type : undefined);
  return { ...progress, confirmed, owedHandler };
}

/** A person's wish that a failure be tried again. */
export interface Request {
  by: string;
  skipHandler?: boolean | undefined;
}

export function progressOnRequest(failure: Failure, { skipHandler }: Request): Progress {
  return { ...progressOf(failure), mayLackHandler: skipHandler || undefined, isRequested: true };
}

/** Starts its attempts anew. */
export function requested(failure: Failure, changes: Partial<Failure>, request: Request): FailureWrite {
  const action = {
    action: "replayed",
    by: request.by,
    detail: request.skipHandler ? "even without its handler" : undefined,
  } as const;
  return revise(failure, { ...changes, attempts: 0, progress: progressOnRequest(failure, request) }, action);
}

export function failedAgain(failure: Failure, failed: FailedAttempt, policyFor: RetryPolicyFor): FailureWrite {
  // Waiting, for the registry or for its turn, spends none of the attempts that a temporary error is allowed.
  const hasWaited = awaitsRegistry(failure.fault) || failure.fault.code === "WAITING";
  const verdict = judge(failed, hasWaited ? 1 : failure.attempts + 1, policyFor);
  const isRoutine = failure.attempts > 0 && verdict.state === "retrying" && failed.fault.code === failure.fault.code;
  // A replay that finds it still unknown leaves it as it was: it goes on by itself, and may then be a duplicate.
  if (verdict.state === "parked" && !failure.edits) verdict.progress = { ...verdict.progress, isRequested: undefined };
  const changes = { ...verdict, orderKey: failed.orderKey ?? failure.orderKey };
  return revise(failure, changes, isRoutine ? undefined : { action: "failed", detail: failed.fault.message });
}

export function resolved(failure: Failure): FailureWrite {
  return revise(failure, ended(), { action: "resolved" });
}

export function dropped(failure: Failure): FailureWrite {
  const detail = "A message with the same id has gone through";
  return revise(failure, { ...ended(), ending: "duplicate" }, { action: "dropped", detail });
}

/** For a batch. `fault` is that of the first item that did not go through. */
export function split(failure: Failure, fault: Fault, count: number): FailureWrite {
  const detail = count === 1 ? "1 item is now a failure of its own" : `${count} items are now failures of their own`;
  return revise(failure, { ...ended(), ending: "split", fault }, { action: "split", detail });
}

function ended(): Partial<Failure> {
  return { state: "resolved", resolvedAt: Date.now(), dueAt: undefined };
}

export function archived(failure: Failure, by: string): FailureWrite {
  return revise(
    failure,
    { state: "archived", archivedFrom: failure.state, dueAt: undefined },
    { action: "archived", by },
  );
}

export function restored(failure: Failure, by: string): FailureWrite {
  const changes = { ...revived(failure.archivedFrom, failure.fault), archivedFrom: undefined };
  return revise(failure, changes, { action: "restored", by });
}

/** The state to go on in for one that had `state`. Where that is not known, the fault tells. */
export function revived(state: FailureState | undefined, fault: Fault): Pick<Failure, "state" | "dueAt"> {
  if (state === "retrying") return { state, dueAt: Date.now() };
  if (state === "resolved") return { state: "failed", dueAt: undefined };
  if (fault.code === "WAITING") return { state: "waiting", dueAt: undefined };
  return { state: awaitsRegistry(fault) ? "parked" : "failed", dueAt: undefined };
}

type Verdict = Pick<Failure, "state" | "fault" | "progress" | "attempts" | "lastFailedAt" | "release" | "dueAt">;

function judge(
  { fault, progress, release, isCutShort, isLeftToWorker }: FailedAttempt,
  attempts: number,
  policyFor: RetryPolicyFor,
): Verdict {
  const verdict = { fault, progress, attempts, lastFailedAt: Date.now(), release, dueAt: undefined };
  if (isCutShort || isLeftToWorker)
    return { ...verdict, state: "retrying", attempts: attempts - 1, dueAt: verdict.lastFailedAt };
  if (awaitsRegistry(fault)) return { ...verdict, state: "parked" };
  if (fault.code === "WAITING") return { ...verdict, state: "waiting" };
  const wait = fault.retryable ? retryDelayMs(policyFor(fault.type), attempts) : undefined;
  if (wait === undefined) return { ...verdict, state: "failed" };
  return { ...verdict, state: "retrying", dueAt: verdict.lastFailedAt + wait };
}
