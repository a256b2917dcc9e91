import { z } from "zod";
import { keyOptionsShape } from "../core/messages/key-options.ts";

/** No key has a default here, so that one rollout can override the config key by key. */
export const rolloutOptionsShape = z.strictObject({
  stages: z
    .array(z.number().positive().max(100))
    .min(1)
    .max(20)
    .refine((stages) => stages.every((each, index) => each > (stages[index - 1] ?? 0)), "expected rising percentages")
    .optional()
    .describe("The percentages of the canary stages; 1, 10, 50 and 100 by default."),
  shadowPercent: z
    .number()
    .min(0)
    .max(100)
    .optional()
    .describe("The percentage of messages compared in the shadow stage; 5 by default. 0 skips that stage."),
  stageMessages: z
    .int()
    .nonnegative()
    .optional()
    .describe("The fewest messages to compare in each stage; 1000 by default, or 0 if only stageSeconds is set."),
  stageSeconds: z
    .number()
    .nonnegative()
    .optional()
    .describe("The shortest time in each stage; 60 by default, or 0 if only stageMessages is set."),
  maxFailingPercent: z
    .number()
    .min(0)
    .max(100)
    .optional()
    .describe("The rollout is rolled back when a higher percentage of messages newly fails; 0 by default."),
  key: keyOptionsShape
    .optional()
    .describe(
      "Messages with the same key go to the same release. Give one of path, header and property; the message id by default.",
    ),
});

export const rolloutSettingsShape = rolloutOptionsShape.required();

export type RolloutOptions = z.output<typeof rolloutOptionsShape>;
export type RolloutSettings = z.output<typeof rolloutSettingsShape>;

/** The two minimums of a stage are one choice: whoever gives either one decides both. */
export function rolloutSettings(configured: RolloutOptions, given: RolloutOptions): RolloutSettings {
  const minimums = [given, configured].find((each) => (each.stageMessages ?? each.stageSeconds) !== undefined);
  return {
    stages: given.stages ?? configured.stages ?? [1, 10, 50, 100],
    shadowPercent: given.shadowPercent ?? configured.shadowPercent ?? 5,
    stageMessages: minimums ? (minimums.stageMessages ?? 0) : 1000,
    stageSeconds: minimums ? (minimums.stageSeconds ?? 0) : 60,
    maxFailingPercent: given.maxFailingPercent ?? configured.maxFailingPercent ?? 0,
    key: given.key ?? configured.key ?? { property: "messageId" },
  };
}
