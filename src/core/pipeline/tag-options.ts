import { z } from "zod";
import { POINTER_SYNTAX } from "../json/pointer.ts";
import { versionShape } from "../registry/version.ts";

const pointer = z.string().min(1).regex(POINTER_SYNTAX, "expected a JSON Pointer, such as /meta/type");

const pattern = z
  .string()
  .refine((text) => text.split("{version}").length === 2, "expected {version} once, as in {type}.v{version}")
  .refine((text) => text.split(/\{type\}|\*/).length <= 4, "expected {type} and * at most three times in all");

function oneOrMore(item: z.ZodString): z.ZodType<string[], string | string[]> {
  return z
    .union([item, z.array(item).min(1)], "expected a string or a list of them")
    .transform((value) => [value].flat());
}

export const tagOptionsShape = z.strictObject({
  type: z.string().min(1).optional().describe("The type of every message, whatever its tags say."),
  version: versionShape.optional().describe("The version of every message, whatever its tags say."),
  typePath: pointer.optional().describe("The body field that holds the type name."),
  versionPath: pointer.optional().describe("The body field that holds the version. It is rewritten at each step."),
  payloadPath: pointer
    .optional()
    .describe("Where the payload is inside an envelope. A string there, or on the way, that holds JSON is parsed."),
  rowBefore: z
    .enum(["migrate", "omit"])
    .optional()
    .describe(
      "Whether the earlier row of a Debezium update is migrated and sent as a header (the default), or left out.",
    ),
  typeHeader: z.string().min(1).optional().describe("The header that holds the type name."),
  versionHeader: z.string().min(1).optional().describe("The header that holds the version."),
  producer: oneOrMore(z.string().min(1))
    .optional()
    .describe('The only conventions to expect, such as spring or celery, or "none". They are detected by default.'),
  pattern: oneOrMore(pattern)
    .optional()
    .describe("How type names carry the version, such as `{type}.v{version}`. `*` matches any other text."),
  candidates: z
    .array(z.string().min(1))
    .min(1)
    .refine((names) => new Set(names).size === names.length, "expected each name once")
    .optional()
    .describe("The types that an untagged message may be. Exactly one must fit."),
});

export type TagOptions = z.output<typeof tagOptionsShape>;
