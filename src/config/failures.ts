import { z } from "zod";
import { keyOptionsShape } from "../core/messages/key-options.ts";

export const failureSettingsShape = z.strictObject({
  retentionDays: z.number().nonnegative().default(7).describe("How long resolved failures are kept."),
  replayRate: z
    .number()
    .nonnegative()
    .default(2000)
    .describe("The most messages that a replay sends each second, or 0 for no limit."),
  searchKeys: z
    .array(keyOptionsShape)
    .max(20)
    .default([])
    .describe("Keys that a search finds at once, besides message ids, correlation ids and the ordering key."),
  claimMs: z
    .int()
    .min(300)
    .max(3600_000)
    .default(15_000)
    .describe("How long after a worker dies another one takes over its retries and bulk actions."),
});

export type FailureSettings = z.output<typeof failureSettingsShape>;

export const DEFAULT_CRASH_LIMIT = 3;

const days = z.number().nonnegative().optional();

export const retentionShape = z.strictObject({
  archivedDays: days.describe("How long a failure is kept after it was archived."),
  releaseDays: days.describe("How long a release is kept after it was last pushed or used, unless it is still needed."),
  reportDays: days.describe("How long a rollout's report is kept after the rollout ended."),
});

export type RetentionSettings = z.output<typeof retentionShape>;
