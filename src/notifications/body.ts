import type { WEBHOOK_FORMATS } from "../config/notifications.ts";
import { type Digest, KINDS, type Kind, type Notice, quoted } from "./notice.ts";

/** Discord takes 2,000 characters, and the last line needs room. */
const LONGEST_TEXT = 1700;
/** News that is older says when it happened. */
const FRESH_MS = 120_000;

export type Format = (typeof WEBHOOK_FORMATS)[number];

export interface Sender {
  fleet: string;
  dashboardUrl?: string;
}

/** Only the keys that the tool knows, since Google Chat refuses any other. */
export function bodyOf(format: Format, digest: Digest, sender: Sender): object {
  const lines = linesOf(digest, sender, (url) => (format === "teams" ? `[Open](${url})` : url));
  const text = lines.join("\n");
  if (format === "text") return { text };
  if (format === "discord") return { content: text, allowed_mentions: { parse: [] } };
  if (format === "json") {
    const notices = digest.notices.map(({ page, ...notice }) => ({ ...notice, url: linkTo(page, sender) }));
    return { text, fleet: sender.fleet, notices, more: digest.more };
  }
  const body = lines.map((line) => ({ type: "TextBlock", text: line, wrap: true }));
  const content = { type: "AdaptiveCard", version: "1.2", body };
  return { type: "message", attachments: [{ contentType: "application/vnd.microsoft.card.adaptive", content }] };
}

function linesOf({ notices, more }: Digest, sender: Sender, written: (url: string) => string): string[] {
  const linked = (text: string, page: string): string => {
    const url = linkTo(page, sender);
    return url ? `${text} ${written(url)}` : text;
  };
  const lines = [`Upcaster fleet ${quoted(sender.fleet)}`];
  const omitted: string[] = [];
  let length = 0;
  for (const kind of Object.keys(KINDS) as Kind[]) {
    let left = more[kind] ?? 0;
    for (const notice of notices.filter((each) => each.kind === kind)) {
      const line = linked(`• ${timeOf(notice)}${notice.text}`, notice.page);
      length += line.length + 1;
      if (length + linked("", "overview").length <= LONGEST_TEXT) lines.push(line);
      else left++;
    }
    if (left > 0) omitted.push(`${left} more ${KINDS[kind]}`);
  }
  return omitted.length > 0 ? [...lines, linked(`• And ${omitted.join(", ")}.`, "overview")] : lines;
}

function timeOf({ at }: Notice): string {
  return Date.now() - at < FRESH_MS ? "" : `${new Date(at).toISOString().slice(0, 16).replace("T", " ")} UTC: `;
}

function linkTo(page: string, { fleet, dashboardUrl }: Sender): string | undefined {
  if (!dashboardUrl) return undefined;
  const url = new URL(dashboardUrl);
  // The pages load their files by relative paths.
  if (!url.pathname.endsWith("/")) url.pathname += "/";
  url.searchParams.set("fleet", fleet);
  url.hash = `/${page}`;
  return url.href;
}
