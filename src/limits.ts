import { z } from "zod";
import { FaultError } from "./fault.ts";

const MIB = 1024 * 1024;

export const limitsShape = z.strictObject({
  bodyBytes: z
    .int()
    .positive()
    .default(16 * MIB)
    .describe("Largest body accepted, as sent."),
  expandedBytes: z
    .int()
    .positive()
    .default(64 * MIB)
    .describe("Largest size once decompressed, or once shared references are copied."),
  batchItems: z.int().positive().default(10_000).describe("Most items in one batch."),
  depth: z.int().positive().max(1000).default(256).describe("Deepest nesting of objects and arrays."),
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
