import { z } from "zod";
import { FAULT_CODES, type Fault } from "./fault.ts";

export const faultShape = z.object({
  code: z.enum(FAULT_CODES),
  message: z.string(),
  type: z.string().optional(),
  version: z.string().optional(),
  path: z.string(),
  found: z.string().optional(),
  expected: z.string().optional(),
  remedy: z.string().optional(),
  retryable: z.boolean().optional(),
}) satisfies z.ZodType<Fault>;
