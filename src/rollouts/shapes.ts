import { z } from "zod";
import { rolloutSettingsShape } from "../config/rollouts.ts";
import { differenceShape } from "../core/inspection/inspection.ts";
import { jobShape } from "../failures/jobs/job.ts";
import { timeShape } from "../io/stores/failure.ts";

/** How the candidate's result compares. `upgraded` is the same output taken to a later version, `changed` any other. */
export const OUTCOMES = ["same", "upgraded", "changed", "newlyFailing", "newlyFixed", "stillFailing"] as const;
export type Outcome = (typeof OUTCOMES)[number];

const countsShape = z.record(z.enum(OUTCOMES), z.number());
const stateShape = z.enum(["shadow", "canary", "paused", "completed", "rolled-back"]);

export const releaseInfoShape = z.object({
  id: z.string(),
  pushedAt: timeShape,
  pushedAgainAt: timeShape.optional(),
  by: z.string(),
  note: z.string().optional(),
  types: z.number().describe("How many types it holds."),
});

const releaseChangeShape = z.object({
  change: z.enum(["added", "changed", "removed"]),
  part: z.enum(["type", "version", "schema", "migration", "settings", "code", "file"]),
  subject: z.string().describe('A type, a Type@version, a file, or "extensions".'),
  differences: z.array(differenceShape).describe("Within a changed schema, JSON or YAML file; the first 50."),
});

export const releaseDetailShape = z.object({
  id: z.string(),
  active: z.string().nullable().describe("The id of the release that it is compared with."),
  changes: z.array(releaseChangeShape),
  rolloutDefaults: rolloutSettingsShape.describe("The settings of a rollout that names none."),
});

export const auditEntryShape = z.object({
  at: timeShape,
  by: z.string().describe('A person, or "gate".'),
  action: z.enum(["pushed", "started", "advanced", "paused", "resumed", "completed", "rolled-back"]),
  release: z.string(),
  reason: z.string().optional(),
});

export const rolloutShape = z.object({
  id: z.string(),
  candidate: z.string(),
  previous: z.string().describe("The release that was active at the start."),
  state: stateShape,
  percents: z.array(z.number()).describe("The candidate's share in each stage. 0 is the shadow."),
  stage: z.number().describe("An index into `percents`."),
  stageStartedAt: timeShape,
  settings: rolloutSettingsShape,
  approved: z.array(z.string()).describe("Each Type@version whose changed output a person has approved."),
  events: z.array(auditEntryShape).describe("Oldest first. The last one gives the reason for the state."),
});

const exampleShape = z.object({
  outcome: z.enum(OUTCOMES),
  messageId: z.string().optional(),
  differences: z.array(differenceShape),
  error: z.string().optional().describe("The fault of the release that fails it."),
});

const attemptsShape = z.object({
  confirmed: z.number(),
  failed: z.number().describe("Planned, and then failed by the handler or a destination."),
});

const deliveriesShape = z.object({ candidate: attemptsShape, active: attemptsShape });

const typeReportShape = z.object({
  type: z.string(),
  version: z.string().describe("As sent; empty when it is unknown."),
  counts: countsShape,
  fields: z.record(z.string(), z.number()).describe("Messages that differ, by path. * stands for array indexes."),
  examples: z.array(exampleShape),
  published: z.object({ count: z.number(), firstAt: timeShape, lastAt: timeShape }).optional(),
  deliveries: z.array(deliveriesShape).optional().describe("What became of each release's live messages, by stage."),
  firstTakenAt: timeShape.optional().describe("When the candidate was first given one to deliver."),
  deliveryError: z.string().optional().describe("The candidate's latest failure after planning."),
});

/** What the fleet has seen of a candidate. `published` is what went out under it. */
const reportShape = z.object({ stages: z.array(countsShape), types: z.array(typeReportShape) });

export const rolloutStatusShape = z.object({
  state: z.enum(["idle", ...stateShape.options]),
  active: z.string().nullable().describe("The id of the active release."),
  rollout: rolloutShape.optional().describe("The one under way, or the last."),
  report: reportShape.optional(),
  storedFailures: jobShape.optional().describe("The latest dry run of all stored failures against the candidate."),
  waitingFor: z.array(z.string()).describe("What keeps the stage from ending."),
  problems: z.array(z.string()).describe("Why running workers cannot run a release as it was pushed."),
});

export type Counts = z.output<typeof countsShape>;
export type Attempts = z.output<typeof attemptsShape>;
export type Deliveries = z.output<typeof deliveriesShape>;
export type ReleaseInfo = z.output<typeof releaseInfoShape>;
export type ReleaseChange = z.output<typeof releaseChangeShape>;
export type ReleaseDetail = z.output<typeof releaseDetailShape>;
export type AuditEntry = z.output<typeof auditEntryShape>;
export type Rollout = z.output<typeof rolloutShape>;
export type Example = z.output<typeof exampleShape>;
export type TypeReport = z.output<typeof typeReportShape>;
export type Report = z.output<typeof reportShape>;
export type RolloutStatus = z.output<typeof rolloutStatusShape>;
