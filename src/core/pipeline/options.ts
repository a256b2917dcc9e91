import { z } from "zod";
import { limitsShape } from "../../base/limits.ts";
import { decodeOptionsShape } from "../codecs/settings.ts";
import { tagOptionsShape } from "./tag-options.ts";

/** How messages are read. These are keys of a worker config, and options of `createConverter`. */
export const pipelineOptionsShape = z.strictObject({
  tag: tagOptionsShape.prefault({}).describe("Where a message's type and version are."),
  coerce: z
    .boolean()
    .default(false)
    .describe('Converts values that the schema would refuse, such as "23" to 23, where nothing is lost.'),
  limits: limitsShape.prefault({}).describe("A message that exceeds one of these fails as LIMIT_EXCEEDED."),
  ...decodeOptionsShape.shape,
});

export type PipelineOptions = z.output<typeof pipelineOptionsShape>;
export type PipelineOptionsInput = z.input<typeof pipelineOptionsShape>;
