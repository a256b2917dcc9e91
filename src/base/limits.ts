import { z } from "zod";
import { FaultError } from "./fault.ts";

const MIB = 1024 * 1024;

export const limitsShape = z.strictObject({
  bodyBytes: z
    .int()
    .positive()
    .default(16 * MIB)
    .describe("The largest body accepted, as sent."),
  expandedBytes: z
    .int()
    .positive()
    .default(64 * MIB)
    .describe("The largest size once decompressed, or once shared references are copied."),
  objects: z
    .int()
    .positive()
    .optional()
    .describe(
      "The most objects, arrays and long numbers in a message. By default, as many as memoryBytes has room for.",
    ),
  memoryBytes: z
    .int()
    .positive()
    .optional()
    .describe("The most memory that converting one message is estimated to take. By default, most of the heap."),
  patternMs: z
    .int()
    .positive()
    .optional()
    .describe(
      "The most time for one message's patterns, beyond an allowance for the length of its texts. 1000 by default.",
    ),
  expressionSteps: z
    .int()
    .positive()
    .optional()
    .describe("The most steps of work for one message's expressions. 10,000,000 by default."),
  batchItems: z
    .int()
    .positive()
    .default(10_000)
    .describe("The most items in one message, those of batches within batches included."),
  depth: z.int().positive().max(1000).default(256).describe("The deepest nesting of objects and arrays."),
});

export type Limits = z.output<typeof limitsShape>;

export const DEFAULT_LIMITS: Limits = limitsShape.parse({});

/** `what` completes "… is over the limit", such as "The nesting depth". */
export function limitExceeded(what: string, limit: keyof Limits, limits: Limits): FaultError {
  return new FaultError("LIMIT_EXCEEDED", `${what} is over the limit of ${limits[limit]}`, {
    expected: `at most ${limits[limit]}`,
    remedy: `Raise limits.${limit} if such messages are expected.`,
  });
}
