import { z } from "zod";

export const WEBHOOK_FORMATS = ["text", "discord", "teams", "json"] as const;

/** An empty one counts as absent, so that `${WEBHOOK_URL:-}` works. The error never quotes it. */
const webAddress = z
  .string()
  .trim()
  .refine(
    (text) => text === "" || (/^https?:\/\/\S+$/i.test(text) && URL.canParse(text)),
    "expected a URL that starts with https:// or http://",
  );

const webhookShape = z.strictObject({
  url: webAddress.describe("Where to POST. It is a secret, so write it as a variable. An empty one is skipped."),
  format: z
    .enum(WEBHOOK_FORMATS)
    .optional()
    .describe("The body to send. By default discord or teams for their hosts, and text for any other."),
});

export const notificationSettingsShape = z.strictObject({
  webhooks: z
    .array(webhookShape)
    .default([])
    .describe("Where notifications go: each has a url, and may have a format of text, discord, teams or json."),
  dashboardUrl: webAddress
    .refine((text) => !/^[^/]*\/\/[^/]*@/.test(text), "is posted to the chat, so it cannot hold a user or password")
    .optional()
    .describe("The dashboard's public address, with any path prefix. Without it, notifications have no links."),
  intervalSeconds: z
    .number()
    .nonnegative()
    .default(60)
    .describe("The shortest time between two messages. What happens meanwhile is summed up in the next."),
  spikeFailures: z
    .int()
    .positive()
    .default(100)
    .describe("A spike is at least this many failures in a minute, and three times the usual number."),
  stalledSeconds: z
    .number()
    .nonnegative()
    .default(30)
    .describe("How long a worker must stay not ready before that is reported."),
});

export type NotificationSettings = z.output<typeof notificationSettingsShape>;
