import { isUtf8 } from "node:buffer";
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { isInRange, type OpsSettings, type ProxySettings } from "../config/ops.ts";
import { shorten } from "../core/json/stringify.ts";
import { claimedActor, verifiedActor } from "../fleet/actor.ts";
import { Denied, hasTokens, needsSignIn } from "./access.ts";
import type { Role } from "./contract.ts";
import type { Caller } from "./handlers.ts";

const SECRET_HEADER = "x-upcaster-proxy-secret";

/** Who is asking, and in which role. Throws a Denied for someone who has none. */
export function callerOf(settings: OpsSettings, request: IncomingMessage): Caller {
  const { headers } = request;
  const given = /^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1] ?? "";
  const user = settings.users?.find(({ token }) => isSecret(given, token));
  const name = user?.name ?? (settings.proxy && nameFromProxy(settings.proxy, request));
  const role = needsSignIn(settings)
    ? (user?.role ?? roleOfName(settings.proxy, name) ?? roleOfToken(settings, given))
    : "operator";
  if (!role) throw refusal(settings, name, given);
  return { role: settings.readOnly ? "viewer" : role, by: name ? verifiedActor(name) : claimedName(headers) };
}

function nameFromProxy({ userHeader, addresses, secret }: ProxySettings, request: IncomingMessage): string | undefined {
  // The connection's own address: a forwarded one is only somebody's word.
  const { remoteAddress = "" } = request.socket;
  if (addresses && !addresses.some((range) => isInRange(remoteAddress, range))) return undefined;
  if (secret !== undefined && !isSecret(String(request.headers[SECRET_HEADER]), secret)) return undefined;
  const [written = "", ...more] = request.headersDistinct[userHeader] ?? [];
  if (more.length > 0) throw new Denied(403, `The header ${userHeader} came twice; the proxy must replace it, not add`);
  const bytes = Buffer.from(written, "latin1");
  return (isUtf8(bytes) ? bytes.toString() : written).normalize("NFC") || undefined;
}

/** A name that is spelled out counts before `*`. */
function roleOfName(proxy: ProxySettings | undefined, name: string | undefined): Role | undefined {
  if (!proxy || !name) return undefined;
  const listedAs = (entry: string): Role | undefined =>
    proxy.viewers?.includes(entry) ? "viewer" : proxy.operators?.includes(entry) ? "operator" : undefined;
  return listedAs(name) ?? listedAs("*");
}

function roleOfToken({ token, viewerToken }: OpsSettings, given: string): Role | undefined {
  return isSecret(given, token) ? "operator" : isSecret(given, viewerToken) ? "viewer" : undefined;
}

function refusal(settings: OpsSettings, name: string | undefined, given: string): Denied {
  if (hasTokens(settings))
    return new Denied(401, given ? "The token is wrong" : "This needs a token, sent as Authorization: Bearer TOKEN");
  return new Denied(
    403,
    name
      ? `${JSON.stringify(shorten(name))} is in neither ops.proxy.operators nor ops.proxy.viewers`
      : "Sign in through the proxy. If you did, it named no user, or does not fit ops.proxy's addresses or secret",
  );
}

/** Whoever has a shared token may give any name, so it is a label and no proof. */
function claimedName({ "x-upcaster-user": written }: IncomingHttpHeaders): string {
  try {
    return claimedActor(shorten(decodeURIComponent(String(written ?? "")).trim(), 100)) || "operator";
  } catch {
    return claimedActor(shorten(String(written), 100));
  }
}

function isSecret(given: string, secret: string | undefined): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return Boolean(secret) && timingSafeEqual(digest(given), digest(secret as string));
}
