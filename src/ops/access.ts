import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import type { OpsSettings } from "../config/ops.ts";
import { shorten } from "../core/json/stringify.ts";
import type { Role } from "./contract.ts";

export class Denied extends Error {
  readonly statusCode: 401 | 403;

  constructor(statusCode: 401 | 403, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

export function hasTokens({ token, viewerToken }: OpsSettings): boolean {
  return Boolean(token || viewerToken);
}

/** Throws a Denied for a name that is not ours, as when a foreign page has pointed its own name at this address. */
export function checkHost(settings: OpsSettings, { host = "" }: IncomingHttpHeaders): void {
  const name = host
    .toLowerCase()
    .replace(/:\d+$/, "")
    .replace(/^\[(.*)\]$/, "$1");
  const isListed = [settings.host, ...(settings.allowedHosts ?? [])].some((each) => each?.toLowerCase() === name);
  if (isListed || isLoopback(name) || (isIP(name) !== 0 && hasTokens(settings))) return;
  throw new Denied(403, `The host name ${JSON.stringify(shorten(name))} is not in ops.allowedHosts`);
}

/** Throws a Denied when a browser says that another site's page made the request. */
export function checkSameSite(
  { allowedHosts = [] }: OpsSettings,
  { origin, host, "sec-fetch-site": site }: IncomingHttpHeaders,
): void {
  const from = origin !== undefined && URL.canParse(origin) ? new URL(origin) : undefined;
  const isOurs = origin === undefined || from?.host === host || allowedHosts.includes(from?.hostname ?? "");
  if (!isOurs || (site !== undefined && site !== "same-origin" && site !== "none")) {
    throw new Denied(403, "Requests from other sites are refused");
  }
}

/** Throws a Denied when a token is needed and this is none. */
export function roleOf(settings: OpsSettings, { authorization = "" }: IncomingHttpHeaders): Role {
  const given = /^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? "";
  if (!hasTokens(settings) || isToken(given, settings.token)) return settings.readOnly ? "viewer" : "operator";
  if (isToken(given, settings.viewerToken)) return "viewer";
  throw new Denied(
    401,
    given === "" ? "This needs a token, sent as Authorization: Bearer TOKEN" : "The token is wrong",
  );
}

/** Whoever has the token may give any name, so it is a label for the audit trail and no proof. */
export function actorOf({ "x-upcaster-user": written }: IncomingHttpHeaders): string {
  try {
    return shorten(decodeURIComponent(String(written ?? "")).trim(), 100) || "operator";
  } catch {
    return shorten(String(written), 100);
  }
}

function isToken(given: string, token: string | undefined): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return Boolean(token) && timingSafeEqual(digest(given), digest(token as string));
}
