import { z } from "zod";
import { faultShape } from "../../base/fault-shape.ts";

/** Data travels as text, so that no reader rounds its numbers. */
const excerptShape = z.object({
  text: z.string().describe("Indented JSON, or a body's own text."),
  marked: z.tuple([z.number(), z.number()]).optional().describe("The offending field's first and last line, from 0."),
  isCut: z.boolean().describe("Whether there was more than is shown."),
});

export const differenceShape = z.object({
  path: z.string(),
  before: z.string().optional().describe("JSON text; absent when the field was."),
  after: z.string().optional(),
});

const stepShape = z.object({
  toVersion: z.string(),
  operation: z.string().describe("The operation as written, in JSON."),
  differences: z.array(differenceShape),
  after: excerptShape.optional().describe("Absent when this step failed. Before it is the last step's, or `decoded`."),
  isSkipped: z.boolean().optional().describe("Set when its `when` is true nowhere in the message."),
  emitted: z
    .object({ type: z.string(), count: z.number(), first: z.array(excerptShape) })
    .optional()
    .describe("The messages that it makes, of which up to 20 are shown."),
  ends: z.boolean().optional().describe("Set when the message goes no further."),
});

const itemShape = z.object({
  type: z.string().optional(),
  fromVersion: z.string().optional(),
  version: z.string().optional(),
  decoded: excerptShape.optional().describe("Absent when the body cannot be read."),
  steps: z.array(stepShape),
  output: excerptShape.optional().describe("The message at its newest version."),
  ending: z.enum(["discarded", "replaced"]).optional().describe("Set when a step ends it, so that it has no output."),
  fault: faultShape.optional().describe("Absent when it passes today's registry."),
});

/** One message, and its way through today's registry. */
export const inspectionShape = z.object({
  properties: z.record(z.string(), z.string()),
  headers: z.record(z.string(), z.string()),
  raw: excerptShape.extend({ form: z.enum(["text", "hex", "withheld"]), bytes: z.number() }),
  isMasked: z.boolean().describe("Whether sensitive values are hidden."),
  isUnread: z.boolean().optional().describe("Set when it was not decoded, since it has ended a process before."),
  editable: z
    .string()
    .optional()
    .describe("The text to start an edit from. Absent when masked, unreadable bytes or over 1 MiB."),
  savedAs: z.string().optional().describe("Set when `editable` is JSON data, which is saved in this format."),
  items: z.array(itemShape).describe("One, or the first 20 of a batch. None when it is unread."),
});

export type Excerpt = z.output<typeof excerptShape>;
export type Difference = z.output<typeof differenceShape>;
export type InspectedItem = z.output<typeof itemShape>;
export type Inspection = z.output<typeof inspectionShape>;
