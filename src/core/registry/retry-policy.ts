import { z } from "zod";

const YEAR_MS = 365 * 24 * 3600_000;
const delayShape = z.int().nonnegative().max(YEAR_MS).optional();

/** No key has a default here, so that a type's policy can override the worker's key by key. */
export const retryPolicyShape = z.strictObject({
  attempts: z.int().positive().optional().describe("The number of attempts, including the first; 10 by default."),
  initialDelayMs: delayShape.describe("The wait before the first retry; 1000 by default."),
  maxDelayMs: delayShape.describe("The longest wait between attempts; 300000 by default."),
  factor: z.number().min(1).optional().describe("Each wait is this many times the one before; 2 by default."),
  jitter: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("Each wait is shortened at random by up to this fraction; 0.2 by default."),
});

export type RetryPolicy = z.output<typeof retryPolicyShape>;

/** The wait after `attemptsMade` tries, or undefined when the policy allows no more. */
export function retryDelayMs(policy: RetryPolicy, attemptsMade: number, chance = Math.random()): number | undefined {
  const { attempts = 10, initialDelayMs = 1000, maxDelayMs = 300_000, factor = 2, jitter = 0.2 } = policy;
  if (attemptsMade >= attempts) return undefined;
  const growth = Math.min(factor ** (attemptsMade - 1), YEAR_MS);
  return Math.round(Math.min(initialDelayMs * growth, maxDelayMs) * (1 - jitter * chance));
}
