import { z } from "zod";
import { versionShape } from "../../registry/version.ts";

const ID = /^(?:0|[1-9]\d{0,9}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/;

export const confluentKey = z
  .strictObject({
    ids: z
      .record(z.string(), versionShape)
      .superRefine((ids, context) => {
        for (const id of Object.keys(ids).filter((each) => !ID.test(each) || Number(each) >= 2 ** 32))
          context.addIssue({
            code: "custom",
            path: [id],
            message: "expected an id such as 17, or a GUID in lower case",
          });
      })
      .describe('The version that each schema id or GUID stands for, as in { "17": "2" }.'),
    read: z
      .enum(["framed", "bare"])
      .optional()
      .describe("How a body is read that starts like a frame and is also valid without one."),
  })
  .describe("The type's schemas in a Confluent-compatible schema registry.");

export type ConfluentSettings = z.output<typeof confluentKey>;

declare module "../settings.ts" {
  interface BuiltInTypeKeys {
    confluent?: z.input<typeof confluentKey>;
  }
}
