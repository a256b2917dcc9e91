import { createHash } from "node:crypto";
import { unescape as percentDecoded } from "node:querystring";
import type { WorkerConfig } from "../config/config.ts";
import { bodyOf, type Format, type Sender } from "./body.ts";
import type { Digest } from "./notice.ts";

export const SEND_TIMEOUT_MS = 5000;

const FORMAT_BY_HOST: [RegExp, Format][] = [
  [/(^|\.)discord(app)?\.com$/, "discord"],
  [/\.(logic\.azure|powerplatform|webhook\.office)\.com$/, "teams"],
];

/** Its URL is a secret, and never leaves this class. */
export class Webhook {
  /** Its key in the config, for logs and errors. */
  readonly label: string;
  /** The same in every process that has this URL. */
  readonly id: string;
  readonly #url: URL;
  readonly #headers: Record<string, string> = { "content-type": "application/json; charset=utf-8" };
  readonly #format: Format;
  readonly #sender: Sender;

  constructor(label: string, address: string, format: Format | undefined, sender: Sender) {
    const url = new URL(address);
    if (url.username || url.password) {
      const credentials = percentDecoded(`${url.username}:${url.password}`);
      this.#headers.authorization = `Basic ${Buffer.from(credentials).toString("base64")}`;
      [url.username, url.password] = ["", ""];
    }
    this.label = label;
    this.id = createHash("sha256").update(url.href).digest("hex").slice(0, 16);
    this.#url = url;
    this.#format = format ?? usualFormat(url);
    this.#sender = sender;
  }

  /** Resolves with why it was not accepted, or with undefined. Never rejects. */
  async send(digest: Digest, signal?: AbortSignal): Promise<string | undefined> {
    const timeout = AbortSignal.timeout(SEND_TIMEOUT_MS);
    try {
      const { ok, status, body } = await fetch(this.#url, {
        method: "POST",
        headers: this.#headers,
        body: JSON.stringify(bodyOf(this.#format, digest, this.#sender)),
        redirect: "manual",
        signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
      });
      // The answer and the system's error text may both quote the URL.
      await body?.cancel().catch(() => {});
      return ok ? undefined : `it answered ${status}${this.#hintFor(status)}`;
    } catch (error) {
      if (timeout.aborted) return `it did not answer within ${SEND_TIMEOUT_MS / 1000} s`;
      const code = (error as { cause?: { code?: unknown } }).cause?.code;
      return `it cannot be reached${typeof code === "string" ? ` (${code})` : ""}`;
    }
  }

  #hintFor(status: number): string {
    if (status < 400) return "; give the URL that it redirects to";
    if (status === 400 || status === 415 || status === 422) return `; check that it takes format: ${this.#format}`;
    return [401, 403, 404, 410].includes(status) ? "; check that the URL is whole and has not been revoked" : "";
  }
}

/** Discord also has paths that take other tools' bodies. */
export function usualFormat({ hostname, pathname }: URL): Format {
  return (!pathname.endsWith("/slack") && FORMAT_BY_HOST.find(([host]) => host.test(hostname))?.[1]) || "text";
}

export function webhooksOf({ name, notifications }: Pick<WorkerConfig, "name" | "notifications">): Webhook[] {
  const sender = { fleet: name, dashboardUrl: notifications.dashboardUrl };
  return notifications.webhooks.flatMap(({ url, format }, index) =>
    url === "" ? [] : new Webhook(`notifications.webhooks[${index}]`, url, format, sender),
  );
}
