import { z } from "zod";

const framing = z.enum(["bare", "single-object"]);

export const avroKey = z
  .strictObject({
    read: framing
      .optional()
      .describe(
        "How a body is read that starts with C3 01, when it fits its schema both with that mark as data and without.",
      ),
    write: framing
      .optional()
      .describe("Whether format: avro writes the value alone (the default), or after its schema's fingerprint."),
  })
  .describe("How the type is read and written as Avro.");

declare module "../../registry/settings.ts" {
  interface CodecSettings {
    avro?: z.output<typeof avroKey>;
  }
}
