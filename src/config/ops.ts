import { z } from "zod";

/** An empty one counts as absent, so that `${OPS_TOKEN:-}` works. */
const token = z
  .string()
  .regex(/^[\x21-\x7e]*$/, "expected printable ASCII with no spaces")
  .optional();

export const opsSettingsShape = z.strictObject({
  port: z
    .int()
    .min(0)
    .max(65_535)
    .optional()
    .describe("0 takes a free port. By default 8080, or a free one if that is taken."),
  host: z
    .string()
    .min(1)
    .optional()
    .describe("The address to bind; 127.0.0.1 by default. Any but loopback needs a token."),
  token: token.describe("The bearer token of operators."),
  viewerToken: token.describe("The bearer token of those who may only look."),
  readOnly: z.boolean().optional().describe("Nobody may change anything."),
  allowedHosts: z
    .array(z.string().min(1))
    .optional()
    .describe("Host names to answer to, beside localhost and IP addresses."),
});

export type OpsSettings = z.output<typeof opsSettingsShape>;
