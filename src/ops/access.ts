import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import type { OpsSettings } from "../config/ops.ts";
import { shorten } from "../core/json/stringify.ts";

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

export function hasTokens({ token, viewerToken, users }: OpsSettings): boolean {
  return Boolean(token || viewerToken || users?.length);
}

export function needsSignIn(settings: OpsSettings): boolean {
  return hasTokens(settings) || settings.proxy !== undefined;
}

/** Throws a Denied for a name that is not ours, as when a foreign page has pointed its own name at this address. */
export function checkHost(settings: OpsSettings, { host = "" }: IncomingHttpHeaders): void {
  const name = host
    .toLowerCase()
    .replace(/:\d+$/, "")
    .replace(/^\[(.*)\]$/, "$1");
  const isListed = [settings.host, ...(settings.allowedHosts ?? [])].some((each) => each?.toLowerCase() === name);
  if (isListed || isLoopback(name) || (isIP(name) !== 0 && needsSignIn(settings))) return;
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
    const remedy = site === "same-origin" ? ". Behind a proxy, add its host name to ops.allowedHosts" : "";
    throw new Denied(403, `Requests from other sites are refused${remedy}`);
  }
}
