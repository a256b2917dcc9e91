import type { Fault } from "../base/fault.ts";
import type { Inspection } from "../core/inspection/inspection.ts";
import { MASKED } from "../core/masking/mask.ts";
import type { Job } from "../failures/jobs/job.ts";
import { historyOf } from "../failures/lifecycle.ts";
import type { Cause, Failure, FailureGroup } from "../io/stores/failure.ts";
import type { Rollout, RolloutStatus } from "../rollouts/shapes.ts";
import { withoutExample } from "../runtime/audit-log.ts";

// What may be shown of a fleet whose sensitive marks are not known: nothing that came out of a message. Even a path can
// hold a key of the payload. Each function names what it keeps, so a field that is added later is withheld.

const WITHHELD = "Withheld, since this fleet's sensitive marks are not known here";

function pick<T, Key extends keyof T>(whole: T, ...keys: Key[]): Pick<T, Key> {
  return Object.fromEntries(keys.map((key) => [key, whole[key]])) as Pick<T, Key>;
}

/** A type or version that the registry lacks is the message's own text. */
function placeOf({ code, type, version, path }: Cause | Fault): Omit<Cause, "id"> {
  const known = code === "UNKNOWN_TYPE" ? {} : code === "UNKNOWN_VERSION" ? { type } : { type, version };
  return { code, ...known, path: path && `/${MASKED}` };
}

export function withheldGroup(group: FailureGroup): FailureGroup {
  const kept = pick(
    group,
    "id",
    "overflow",
    "counts",
    "firstSeenAt",
    "lastSeenAt",
    "lastFailedAt",
    "release",
    "history",
  );
  return { ...kept, ...placeOf(group), values: [] };
}

export function withheldFailure(failure: Failure): Failure {
  return {
    ...pick(failure, "id", "revision", "state", "source", "attempts", "firstFailedAt", "lastFailedAt", "dueAt"),
    ...pick(failure, "isClaimed", "resolvedAt", "ending", "archivedFrom", "bytes", "edits", "release"),
    fault: { ...placeOf(failure.fault), message: WITHHELD },
    progress: pick(failure.progress, "confirmed", "handled"),
    history: historyOf(failure).map((entry) => pick(entry, "at", "action", "by")),
  };
}

export function withheldMessage({ bytes = 0 }: Failure): Inspection {
  return {
    properties: {},
    headers: {},
    raw: { form: "withheld", text: "", isCut: false, bytes },
    isMasked: false,
    items: [],
  };
}

export function withheldJob(job: Job): Job {
  const { search, value } = job.filter;
  return {
    ...pick(job, "id", "action", "dryRun", "rate", "keepGoing", "skipHandler", "by", "source", "state", "createdAt"),
    ...pick(job, "finishedAt", "total", "examined", "succeeded", "failed", "skipped"),
    ...pick(job, "limit", "release", "passAlready", "unpatched", "patchedBefore", "leftovers"),
    ...pick(job, "confirmedBefore", "notSentTo", "ofOtherSources"),
    patch: job.patch && MASKED,
    reason: job.state === "stopped" ? WITHHELD : job.reason,
    filter: {
      ...pick(job.filter, "group", "code", "type", "source", "state", "ids", "since", "until"),
      search: search && MASKED,
      value: value && MASKED,
    },
    causes: job.causes.map((cause) => ({
      ...pick(cause, "id", "count", "example", "isUnpatched"),
      ...placeOf(cause),
      message: WITHHELD,
    })),
  };
}

export function withheldStatus(status: RolloutStatus): RolloutStatus {
  const { report, rollout } = status;
  return {
    ...pick(status, "state", "active", "waitingFor", "problems"),
    rollout: rollout && withheldRollout(rollout),
    storedFailures: status.storedFailures && withheldJob(status.storedFailures),
    report: report && {
      stages: report.stages,
      types: report.types.map((each) => ({
        ...pick(each, "type", "version", "counts", "published", "deliveries", "firstTakenAt"),
        fields: {},
        examples: [],
      })),
    },
  };
}

export function withheldRollout(rollout: Rollout): Rollout {
  return {
    ...pick(
      rollout,
      "id",
      "candidate",
      "previous",
      "state",
      "percents",
      "stage",
      "stageStartedAt",
      "settings",
      "approved",
    ),
    events: rollout.events.map(withoutExample),
  };
}
