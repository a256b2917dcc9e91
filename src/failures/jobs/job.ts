import { z } from "zod";
import { causeShape, timeShape } from "../../io/stores/failure.ts";
import { filterShape } from "../filter.ts";

export const jobRequestShape = z.strictObject({
  action: z.enum(["replay", "archive", "restore"]),
  filter: filterShape
    .prefault({})
    .describe("Replay and archive take failed and parked messages, restore archived ones."),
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
      causeShape.extend({ count: z.number(), message: z.string(), example: z.string().describe("A failure's id.") }),
    )
    .describe("Why messages failed again: up to 20 causes, most frequent first."),
});

export type JobRequest = z.output<typeof jobRequestShape>;
export type Job = z.output<typeof jobShape>;

export function isFor(job: Job, sources: readonly string[]): boolean {
  return job.source === undefined || sources.includes(job.source);
}

export function isOpen({ state }: Job): boolean {
  return state === "queued" || state === "running";
}
