import { z } from "zod";
import { POINTER_SYNTAX } from "../json/pointer.ts";
import { versionShape } from "../registry/settings.ts";

const pointer = z.string().min(1).regex(POINTER_SYNTAX, "expected a JSON Pointer, such as /meta/type");

export const tagOptionsShape = z.strictObject({
  type: z.string().min(1).optional().describe("The type of every message, whatever its tags say."),
  version: versionShape.optional().describe("The version of every message, whatever its tags say."),
  typePath: pointer.optional().describe("The body field that holds the type name."),
  versionPath: pointer.optional().describe("The body field that holds the version. It is rewritten at each step."),
  typeHeader: z.string().min(1).optional().describe("The header that holds the type name."),
  versionHeader: z.string().min(1).optional().describe("The header that holds the version."),
});

export type TagOptions = z.output<typeof tagOptionsShape>;
