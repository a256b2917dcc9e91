import { z } from "zod";
import { POINTER_SYNTAX } from "../json/pointer.ts";

const pointer = z.string().min(1).regex(POINTER_SYNTAX, "expected a JSON Pointer, such as /orderId");

/** Where a message holds a key, such as the id of its order. */
export const keyOptionsShape = z.union(
  [
    z.strictObject({
      path: z
        .union([pointer, z.array(pointer).min(1)])
        .describe("A JSON Pointer into the body as sent. With a list, the first field that is present counts."),
    }),
    z.strictObject({ header: z.string().min(1).describe("The header that holds the key.") }),
    z.strictObject({
      property: z
        .enum(["messageId", "correlationId", "routingKey", "appId", "type", "recordKey"])
        .describe("The message property that holds the key."),
    }),
  ],
  "expected { path }, { header } or { property }",
);

export type KeyOptions = z.output<typeof keyOptionsShape>;
