import { z } from "zod";
import { decodeOptionsShape } from "../codecs/settings.ts";
import { limitsShape } from "../limits.ts";
import { tagOptionsShape } from "./tag-options.ts";

/** How messages are read. These are keys of a worker config, and options of `createConverter`. */
export const readingOptionsShape = z.strictObject({
  tag: tagOptionsShape.prefault({}).describe("Where a message's type and version are."),
  coerce: z
    .boolean()
    .default(false)
    .describe('Respells values that the schema would refuse, such as "23" as 23, where nothing is lost.'),
  limits: limitsShape.prefault({}).describe("Past these, a message fails as LIMIT_EXCEEDED."),
  ...decodeOptionsShape.shape,
});

export type ReadingOptions = z.output<typeof readingOptionsShape>;
export type ReadingOptionsInput = z.input<typeof readingOptionsShape>;
