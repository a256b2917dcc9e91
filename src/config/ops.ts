import { BlockList, isIP } from "node:net";
import { z } from "zod";

const SHORTEST_SECRET = 16;
const WIDEST_RANGE = 8;
/** A browser sends these itself, and a proxy passes them on. */
const CALLERS_HEADERS = ["x-upcaster-user", "authorization", "cookie", "host", "origin", "referer", "user-agent"];

/** An empty one counts as absent, so that `${OPS_TOKEN:-}` works. */
const token = z.string().regex(/^[\x21-\x7e]*$/, "expected printable ASCII with no spaces");
const userName = z.string().trim().normalize("NFC").min(1).max(100);

const userShape = z.strictObject({
  name: userName.describe("Recorded as verified with all that the user does."),
  token: token.min(1, "is empty; give the user a token, or remove the user").describe("The user's own bearer token."),
  role: z.enum(["viewer", "operator"]).describe("A viewer has read-only access."),
});

const proxyShape = z
  .strictObject({
    userHeader: z
      .string()
      .toLowerCase()
      .regex(/^[\w-]+$/, "expected a header's name, such as x-forwarded-user")
      .refine(
        (name) => !CALLERS_HEADERS.includes(name),
        "is set by the caller, who could give any name; use the header that the proxy sets, such as x-forwarded-user",
      )
      .describe("The header in which the proxy names the user, such as x-forwarded-user."),
    addresses: z
      .array(z.string().superRefine(checkRange))
      .min(1)
      .optional()
      .describe("The IP addresses or ranges, such as 10.0.4.0/24, from which the proxy connects."),
    secret: token
      .min(SHORTEST_SECRET, `needs ${SHORTEST_SECRET} characters or more; make one with openssl rand -hex 16`)
      .optional()
      .describe("What the proxy sends in the header x-upcaster-proxy-secret. With addresses, both must fit."),
    operators: z.array(userName).optional().describe("The names with full access; `*` is everyone who signs in."),
    viewers: z.array(userName).optional().describe("The names with read-only access; `*` is everyone who signs in."),
  })
  .refine(
    ({ addresses, secret }) => addresses || secret !== undefined,
    "needs addresses or a secret; without them anyone could send the header",
  );

export const opsSettingsShape = z
  .strictObject({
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
      .describe("The address to bind; 127.0.0.1 by default. Any address but loopback needs a token, users or a proxy."),
    token: token.optional().describe("The bearer token for full access."),
    viewerToken: token.optional().describe("The bearer token for read-only access."),
    users: z
      .array(userShape)
      .optional()
      .describe("Named users, each with a name, a token and a role: viewer or operator."),
    proxy: proxyShape.optional().describe("A sign-in proxy whose word on the user's name is believed."),
    readOnly: z.boolean().optional().describe("Gives everyone read-only access. Off by default."),
    otherFleets: z
      .record(z.string().normalize("NFC"), z.enum(["viewer", "operator"]))
      .optional()
      .describe("The store's other fleets that this fleet's users may open, each with the highest role. `*` is all."),
    allowedHosts: z
      .array(z.string().min(1))
      .optional()
      .describe("Host names to answer to. Loopback is always allowed, and any IP address once there is a token."),
    basePath: z
      .string()
      .regex(/^(\/[\w~-][\w.~-]*)*\/?$/, "expected a path such as /upcaster")
      .refine((path) => !/^\/(api|assets)(\/|$)/.test(path), "cannot start with /api or /assets, which are in use")
      .optional()
      .describe("The path prefix under which a proxy serves the dashboard, such as /upcaster."),
  })
  .superRefine(({ token: shared, viewerToken, users = [], proxy }, context) => {
    const refuse = (path: PropertyKey[], message: string): void => context.addIssue({ code: "custom", path, message });
    const taken = [shared, viewerToken, proxy?.secret];
    for (const [index, user] of users.entries()) {
      if (user.token && taken.includes(user.token))
        refuse(["users", index, "token"], "is used twice, so it proves no name; give each user a token of their own");
      taken.push(user.token);
    }
    if (proxy?.secret && [shared, viewerToken].includes(proxy.secret))
      refuse(["proxy", "secret"], "is also a token, whose holders could give any name; use another secret");
    if (proxy && !proxy.operators?.length && !proxy.viewers?.length && !shared && !viewerToken && users.length === 0)
      refuse(["proxy"], "lets nobody in; list names, or *, under operators or viewers");
  });

export type OpsSettings = z.output<typeof opsSettingsShape>;
export type ProxySettings = z.output<typeof proxyShape>;

/** `range` is an address, or a network in CIDR form. */
export function isInRange(address: string, range: string): boolean {
  const familyOf = (ip: string): "ipv4" | "ipv6" => (isIP(ip) === 4 ? "ipv4" : "ipv6");
  const [network = "", bits = isIP(network) === 4 ? 32 : 128] = range.split("/");
  const list = new BlockList();
  list.addSubnet(network, Number(bits), familyOf(network));
  return list.check(address, familyOf(address));
}

function checkRange(range: string, context: z.RefinementCtx): void {
  const [, network = "", bits] = /^([^/%]*)(?:\/(\d+))?$/.exec(range) ?? [];
  if (!isIP(network) || Number(bits) > (isIP(network) === 4 ? 32 : 128)) {
    context.addIssue("expected an IP address or a range, such as 10.0.4.7 or 10.0.4.0/24");
    return;
  }
  // An IPv6 range can hold every IPv4 address.
  if (Number(bits) < WIDEST_RANGE || ["0.0.0.0", "255.255.255.255"].some((end) => isInRange(end, range)))
    context.addIssue("would trust anyone; give the address that the proxy connects from, or use a secret");
}
