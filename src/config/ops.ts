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
    .describe("The port to listen on, or 0 for a free one. By default 8080, or a free one if that is taken."),
  host: z
    .string()
    .min(1)
    .optional()
    .describe("The address to bind; 127.0.0.1 by default. Any address but loopback needs a token."),
  token: token.describe("The bearer token for full access."),
  viewerToken: token.describe("The bearer token for read-only access."),
  readOnly: z.boolean().optional().describe("Gives everyone read-only access. Off by default."),
  allowedHosts: z
    .array(z.string().min(1))
    .optional()
    .describe("Host names to answer to. Loopback is always allowed, and any IP address once there is a token."),
});

export type OpsSettings = z.output<typeof opsSettingsShape>;
