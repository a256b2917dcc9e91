import { z } from "zod";
import { withVersions } from "../settings.ts";

const layout = z.strictObject({
  message: z
    .string()
    .min(1)
    .optional()
    .describe("The message in the .proto file. By default, the one named like the type, or the only one."),
  dropUnknownFields: z
    .boolean()
    .optional()
    .describe("Drops the fields that the .proto lacks as a body is read, instead of keeping them under $unknown."),
  keepUnknownEnums: z
    .boolean()
    .optional()
    .describe("Reads an enum's number that has no name as that number, instead of failing."),
  keepNonFinite: z
    .boolean()
    .optional()
    .describe('Reads and writes such floats as the texts "NaN", "Infinity" and "-Infinity", whatever nonFinite says.'),
});

export const protobufKey = withVersions(layout).describe("How the type is read and written as Protobuf.");

export type ProtobufLayout = z.output<typeof layout>;

declare module "../settings.ts" {
  interface BuiltInTypeKeys {
    protobuf?: z.input<typeof protobufKey>;
  }
}
