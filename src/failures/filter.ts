import { z } from "zod";
import { FAULT_CODES } from "../base/fault.ts";
import { FAILURE_STATES } from "../io/stores/failure.ts";

/** Which failures are meant. Every key narrows it; none means all. */
export const filterShape = z.strictObject({
  group: z.string().min(1).optional(),
  code: z.enum(FAULT_CODES).optional(),
  type: z.string().min(1).optional(),
  source: z.string().min(1).optional().describe("The address of the source that they came from."),
  state: z.enum(FAILURE_STATES).optional().describe("The unresolved states by default."),
  search: z.string().min(1).max(1000).optional().describe("Text in an id, a header or the body, in any case."),
  ids: z.array(z.string().min(1)).min(1).max(1000).optional().describe("Ids of failures."),
});

export type Filter = z.output<typeof filterShape>;
