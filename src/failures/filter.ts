import { z } from "zod";
import { FAULT_CODES } from "../base/fault.ts";
import { FAILURE_STATES } from "../io/stores/failure.ts";
import { readTime } from "./time-range.ts";

const time = z
  .string()
  .refine(
    (text) => readTime(text) !== undefined,
    "expected a time with its zone, such as 2026-03-01T02:30:00Z, or an age such as 90s, 15m, 2h or 7d",
  );

/** Which failures are meant. Every key narrows it; none means all. */
export const filterShape = z.strictObject({
  group: z.string().min(1).optional(),
  code: z.enum(FAULT_CODES).optional(),
  type: z.string().min(1).optional(),
  source: z.string().min(1).optional().describe("The address of the source that they came from."),
  state: z.enum(FAILURE_STATES).optional().describe("The unresolved states by default; a search lists all states."),
  search: z
    .string()
    .min(1)
    .max(1000)
    .optional()
    .describe(
      "Text in an id, a header or the body, in any case; or a field's exact value, as name=value or /pointer=value.",
    ),
  unmasked: z
    .union([z.boolean(), z.stringbool()])
    .optional()
    .describe("The search also looks in masked values and earlier editions. For operators only, and audited."),
  value: z.string().min(1).max(1000).optional().describe("The offending value, as its group shows it."),
  since: time.optional().describe('First failed at or after this: an RFC 3339 time, or an age such as "2h".'),
  until: time.optional().describe("First failed before this time or age."),
  ids: z.array(z.string().min(1)).min(1).max(1000).optional().describe("Ids of failures."),
});

export type Filter = z.output<typeof filterShape>;

/** What the audit log says of a search with `unmasked`. It leaves out the text, which is the sensitive value. */
export const UNMASKED_SEARCH = { action: "search", detail: "in masked values" };
