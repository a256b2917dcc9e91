import { getHeapStatistics } from "node:v8";
import { z } from "zod";
import { FaultError } from "./fault.ts";

const MIB = 1024 * 1024;
/** Three bytes of JSON, `{},`, can take about this much once they are parsed, migrated and built. */
const HEAP_BYTES_PER_OBJECT = 400;
const OBJECTS_THAT_FIT = Math.floor(getHeapStatistics().heap_size_limit / HEAP_BYTES_PER_OBJECT);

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
  objects: z
    .int()
    .positive()
    .optional()
    .describe("Most objects, arrays and long numbers in a JSON body. By default, as many as the heap has room for."),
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

export function mostObjects(limits: Limits): number {
  return limits.objects ?? OBJECTS_THAT_FIT;
}

export function tooManyObjects(limits: Limits): FaultError {
  return limitExceeded("The number of objects, arrays and long numbers", "objects", {
    ...limits,
    objects: mostObjects(limits),
  });
}
