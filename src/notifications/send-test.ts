import { OperatorError } from "../base/operator-error.ts";
import type { WorkerConfig } from "../config/config.ts";
import { type Notice, quoted } from "./notice.ts";
import { webhooksOf } from "./webhook.ts";

/** Tries each webhook once, past the throttle. It needs no store. */
export async function sendTest(
  config: Pick<WorkerConfig, "name" | "notifications">,
  by: string,
): Promise<{ webhook: string; ok: boolean; error?: string }[]> {
  const webhooks = webhooksOf(config);
  if (webhooks.length === 0)
    throw new OperatorError("conflict", "The config has no webhook; add one with a url under notifications.webhooks");
  const text = `This is a test, sent by ${quoted(by)}.`;
  const notice: Notice = { kind: "test", at: Date.now(), text, page: "overview" };
  return Promise.all(
    webhooks.map(async (webhook) => {
      const error = await webhook.send({ notices: [notice], more: {} });
      return { webhook: webhook.label, ok: error === undefined, error };
    }),
  );
}
