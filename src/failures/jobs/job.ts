import { z } from "zod";
import { differenceShape } from "../../core/inspection/inspection.ts";
import { causeShape, timeShape } from "../../io/stores/failure.ts";
import { type Filter, filterShape } from "../filter.ts";

export const jobRequestShape = z.strictObject({
  action: z.enum(["replay", "archive", "restore", "delete"]),
  filter: filterShape
    .prefault({})
    .describe(
      "Replay and archive take failed and parked messages, restore archived ones, and delete those in any state.",
    ),
  all: z.boolean().optional().describe("Needed for a delete with no filter."),
  limit: z.int().positive().optional().describe("Take only this many: the oldest that the filter selects."),
  patch: z
    .string()
    .min(1)
    .max(100_000)
    .optional()
    .describe(
      "For a replay: a migration's steps, applied as an edit to each message. JSON text, so numbers stay exact.",
    ),
  reveal: z.boolean().optional().describe("Let the patch reach masked values. That is audited as a reveal."),
  release: z
    .string()
    .min(1)
    .optional()
    .describe("For the dry run of a replay: a release to try in place of the active one."),
  auditReason: z.string().max(1000).optional().describe("Kept in the audit log."),
  dryRun: z.boolean().default(false).describe("Count what would happen; publish and change nothing."),
  rate: z.number().nonnegative().optional().describe("Replayed messages a second, or 0 for no limit."),
  keepGoing: z.boolean().default(false).describe("Go on even when most of a replay fails again."),
  skipHandler: z
    .boolean()
    .optional()
    .describe("Publish even where an owed handler is missing, as after removing it for good."),
});

/** A bulk action on stored failures. */
export const jobShape = z.object({
  ...jobRequestShape.shape,
  id: z.string(),
  by: z.string(),
  source: z.string().optional().describe("The source whose workers may run it."),
  state: z.enum(["queued", "running", "completed", "cancelled", "stopped"]),
  reason: z.string().optional().describe("Why it was cancelled or stopped itself."),
  createdAt: timeShape,
  finishedAt: timeShape.optional(),
  total: z.number().describe("The failures to look at, counted at the start."),
  examined: z.number().describe("Those looked at so far. A search selects only some of them."),
  succeeded: z.number(),
  failed: z.number(),
  skipped: z
    .number()
    .describe("Those that wait for their turn, that someone else changed first, or whose state rules the action out."),
  causes: z
    .array(
      causeShape.extend({
        count: z.number(),
        message: z.string(),
        example: z.string().describe("A failure's id."),
        isUnpatched: z.literal(true).optional().describe("The patch could not be applied to these."),
      }),
    )
    .describe("Why messages failed again: up to 20 causes, most frequent first."),
  unpatched: z
    .number()
    .optional()
    .describe("Of `failed`, those that the patch could not be applied to. They stay as they were."),
  patchedBefore: z.number().optional().describe("Those that had had this patch, and are replayed without it."),
  confirmedBefore: z
    .number()
    .optional()
    .describe("Patched messages that a destination had confirmed already. It keeps the old data."),
  notSentTo: z.array(z.string()).optional().describe("Those destinations."),
  preview: z
    .array(z.object({ id: z.string(), differences: z.array(differenceShape), passes: z.boolean() }))
    .optional()
    .describe("For the dry run of a patch: what it changes in the first few messages, masked."),
  passAlready: z
    .number()
    .optional()
    .describe("Of `succeeded` with another release, those that pass the active one too."),
  ofOtherSources: z.number().optional().describe("Matches that a delete leaves, since they came from another source."),
  leftovers: z
    .array(z.string())
    .optional()
    .describe("After a delete or its dry run: where copies may remain, and what to do about it."),
});

export type JobRequest = z.output<typeof jobRequestShape>;
export type Job = z.output<typeof jobShape>;

export function isFor(job: Job, sources: readonly string[]): boolean {
  return job.source === undefined || sources.includes(job.source);
}

export function isOpen({ state }: Job): boolean {
  return state === "queued" || state === "running";
}

export function isNarrowed({ unmasked: _where, ...filter }: Filter): boolean {
  return Object.values(filter).some((value) => value !== undefined);
}

export function erases({ action, dryRun }: Job): boolean {
  return action === "delete" && !dryRun;
}

/** How many failures it has counted. */
export function selectedBy({ succeeded, failed, skipped }: Job): number {
  return succeeded + failed + skipped;
}
