import { z } from "zod";
import { FAULT_CODES } from "../../base/fault.ts";
import { faultShape } from "../../base/fault-shape.ts";

export const FAILURE_STATES = ["failed", "retrying", "parked", "waiting", "archived", "resolved"] as const;
export type FailureState = (typeof FAILURE_STATES)[number];
export const UNRESOLVED_STATES: readonly FailureState[] = ["failed", "retrying", "parked", "waiting"];

/** Every state in which the store is a message's only place. */
export const KEPT_STATES: readonly FailureState[] = [...UNRESOLVED_STATES, "archived"];

export const timeShape = z.number().describe("Milliseconds since the epoch.");

const progressShape = z
  .object({
    confirmed: z.array(z.string()).describe("Ids of the destinations that confirmed it."),
    handled: z.boolean().describe("Whether its handler has succeeded."),
    messageId: z.string().optional().describe("The id its output carries, which is the same at every destination."),
    owedHandler: z.string().optional().describe("The type whose handler has to succeed before it is published."),
    mayLackHandler: z
      .boolean()
      .optional()
      .describe("A person has allowed a process without that handler to publish it."),
    item: z.string().optional().describe("Its number in the batch that it came in; empty when it came alone."),
    origin: z.string().optional().describe("After a hand-over: the source among whose messages its twins are."),
    hasAssignedId: z.boolean().optional().describe("The broker made up its id."),
    isRequested: z.boolean().optional().describe("A person replayed or edited it, so it is never a duplicate."),
  })
  .describe("What earlier attempts achieved, so that a later one does not repeat it.");

const historyEntryShape = z.object({
  at: timeShape,
  action: z.enum([
    "failed",
    "replayed",
    "edited",
    "archived",
    "restored",
    "imported",
    "revealed",
    "reassigned",
    "resolved",
    "split",
    "dropped",
  ]),
  by: z.string().optional().describe("Absent when a worker did it by itself."),
  detail: z.string().optional(),
});

/** All that is known of a failure, except its message. */
export const failureShape = z.object({
  id: z.string().describe("Sorts by the time of the first failure."),
  revision: z.string().describe("Made anew for each write."),
  state: z.enum(FAILURE_STATES),
  fault: faultShape.describe("The latest."),
  progress: progressShape,
  source: z.string().describe("The address of the source it came from."),
  attempts: z.number().describe("Tries that count against the retry policy."),
  firstFailedAt: timeShape,
  lastFailedAt: timeShape,
  release: z.string().optional().describe("The release that was active when it last failed."),
  dueAt: timeShape.optional().describe("While retrying: when it is next tried."),
  isClaimed: z.boolean().optional().describe("While retrying: a worker is trying it now."),
  deaths: z.number().optional().describe("While retrying: how many processes in a row have died trying it."),
  resolvedAt: timeShape.optional(),
  ending: z
    .enum(["split", "duplicate"])
    .optional()
    .describe(
      "When resolved without going through: its items are failures of their own now, or its twin went through.",
    ),
  archivedFrom: z.enum(FAILURE_STATES).optional().describe("While archived: the state that it had."),
  bytes: z.number().optional().describe("The size of the body. Absent in failures from store format 1."),
  edits: z.number().optional().describe("How many edited messages are kept beside the original."),
  orderKey: z.string().optional().describe("A digest of its ordering key."),
  history: z.array(historyEntryShape).optional().describe("Only ever added to. Absent until something has happened."),
});

export const causeShape = z.object({
  id: z.string(),
  code: z.enum(FAULT_CODES),
  type: z.string().optional(),
  version: z.string().optional(),
  path: z.string().describe("With * for each array index."),
  overflow: z.literal(true).optional().describe("Set on the group that takes a code's causes beyond the hundredth."),
});

export const failureGroupShape = causeShape.extend({
  counts: z.record(z.enum(FAILURE_STATES), z.number()),
  firstSeenAt: timeShape.describe(
    "When its oldest unresolved failure first failed; with none, its oldest of any state.",
  ),
  lastSeenAt: timeShape.describe(
    "When its newest unresolved failure first failed; with none, its newest of any state.",
  ),
  lastFailedAt: timeShape.describe("The last time that anything failed with this cause, retries and replays included."),
  values: z
    .array(z.object({ value: z.string(), count: z.number() }))
    .describe("The 20 most frequent offending values of its unresolved failures, the most frequent first."),
  newestId: z.string().optional().describe("The id of its newest unresolved failure."),
  message: z.string().optional().describe("The error of that failure, shortened."),
  release: z
    .string()
    .optional()
    .describe("The release that was active when it last went from no unresolved failure to one."),
  history: z
    .array(z.object({ at: timeShape, count: z.number() }))
    .optional()
    .describe(
      "Its unresolved failures by when they first failed, oldest first, without empty periods. Each `at` starts a " +
        "minute in the hour of `lastFailedAt` and the hour before, and an hour in the three days before those.",
    ),
});

export const sourceCountsShape = z.object({
  address: z.string(),
  counts: z.record(z.enum(FAILURE_STATES), z.number()),
});

export type SourceCounts = z.output<typeof sourceCountsShape>;
export type Progress = z.output<typeof progressShape>;
export type HistoryEntry = z.output<typeof historyEntryShape>;
export type Failure = z.output<typeof failureShape>;
export type Cause = z.output<typeof causeShape>;
export type FailureGroup = z.output<typeof failureGroupShape>;
