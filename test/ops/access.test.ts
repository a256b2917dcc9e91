import { createServer, request } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { checkShape, describeProblem } from "../../src/base/problems.ts";
import { workerConfigShape } from "../../src/config/config.ts";
import { client, enumRegistry, project } from "../support/fleet.ts";

const SECRET = "0123456789abcdef";
const start = (ops) => project(enumRegistry(["A"]), { ops: { port: 0, ...ops } }).start();
const session = (url, headers) => client(url, headers).api("session");

/** Serves `target` under /ops/upcaster for a signed-in user, as a reverse proxy would. */
async function proxyFor(target, { strips }) {
  const server = createServer((incoming, outgoing) => {
    if (!incoming.url.startsWith("/ops/upcaster")) return outgoing.writeHead(404).end();
    const path = strips ? incoming.url.replace(/^\/ops\/upcaster\/?/, "/") : incoming.url;
    const headers = { ...incoming.headers, "x-forwarded-user": "on-call", "x-upcaster-proxy-secret": SECRET };
    const forwarded = request(new URL(path, target), { method: incoming.method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(forwarded);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test("a viewer can neither search masked values nor read what an operator wrote of them", async () => {
  const { url } = await start({ token: "act", viewerToken: "look" });
  const [operator, viewer] = ["act", "look"].map((token) => client(url, { authorization: `Bearer ${token}` }));
  const filter = { search: "4111-2222", unmasked: true };
  const patch = '[{"op":"set","path":"/pan","value":"4111-2222"}]';
  const { id } = await operator.job({ action: "replay", filter, patch, dryRun: true });
  await expect(viewer.api("failures", filter)).rejects.toThrow(/^403/);
  expect(JSON.stringify(await operator.api("job", { id }))).toContain("4111-2222");
  expect(
    JSON.stringify([await viewer.api("job", { id }), await viewer.api("jobs"), await viewer.api("auditLog")]),
  ).not.toContain("4111-2222");
});

test("a user's token proves a name, which no header overrides or imitates", async () => {
  const users = [
    { name: "on-call", token: "one", role: "operator" },
    { name: "support", token: "two", role: "viewer" },
  ];
  const { url, api } = await start({ token: "shared", users });
  const as = (token, name) => client(url, { authorization: `Bearer ${token}`, "x-upcaster-user": name });
  await expect(api("session")).rejects.toThrow(/^401/);
  expect(await as("two", "on-call").api("session")).toMatchObject({ user: "support", role: "viewer" });
  await expect(as("two", "on-call").job({ action: "archive" })).rejects.toThrow(/^403/);
  await as("one", "support").job({ action: "archive" });
  await as("shared", "on-call").job({ action: "archive" });
  await as("shared", "on-call%20(verified)").job({ action: "archive" });
  const { entries } = await as("two", "").api("auditLog");
  expect(entries.map(({ by, verified }) => [by, verified]).reverse()).toEqual([
    ["on-call", true],
    ["on-call", false],
    ["on-call (unverified)", false],
  ]);
});

test("a proxy's name counts only from its addresses and with its secret", async () => {
  const proxy = { userHeader: "X-Forwarded-User", operators: ["on-call", "bereitschaft-süd"], viewers: ["support"] };
  const named = (name, secret = SECRET) => ({ "x-forwarded-user": name, "x-upcaster-proxy-secret": secret });
  const near = await start({ proxy: { ...proxy, addresses: ["127.0.0.0/24"], secret: SECRET } });
  expect(await session(near.url, named("on-call"))).toMatchObject({ user: "on-call", role: "operator" });
  expect(await session(near.url, named("support"))).toMatchObject({ user: "support", role: "viewer" });
  const asUtf8 = Buffer.from("bereitschaft-süd").toString("latin1");
  expect(await session(near.url, named(asUtf8))).toMatchObject({ user: "bereitschaft-süd" });
  await expect(session(near.url, named("sales"))).rejects.toThrow(/^403 "sales" is in neither/);
  for (const headers of [named("on-call", "wrong"), named(""), {}])
    await expect(session(near.url, headers)).rejects.toThrow(/^403 Sign in through the proxy/);
  const twice = await new Promise((resolve) =>
    request(`${near.url}api/session`, { headers: named(["on-call", "support"]) }, resolve).end(),
  );
  expect(twice.resume().statusCode).toBe(403);

  const far = await start({ viewerToken: "look", proxy: { ...proxy, addresses: ["127.0.0.2"] } });
  const claim = { ...named("on-call"), "x-forwarded-for": "127.0.0.2" };
  await expect(session(far.url, claim)).rejects.toThrow(/^401/);
  const shown = await session(far.url, { ...claim, authorization: "Bearer look" });
  expect([shown.role, shown.user]).toEqual(["viewer", undefined]);
});

const proxy = { userHeader: "x-forwarded-user", operators: ["*"] };
const user = { name: "on-call", token: "hidden", role: "operator" };
test.each([
  [{ proxy }, "ops.proxy: needs addresses or a secret"],
  [{ proxy: { ...proxy, secret: "" } }, "ops.proxy.secret: needs 16 characters"],
  [{ proxy: { ...proxy, addresses: ["0.0.0.0/0"] } }, "ops.proxy.addresses[0]: would trust anyone"],
  [{ proxy: { ...proxy, addresses: ["::ffff:0:0/96"] } }, "would trust anyone"],
  [{ proxy: { ...proxy, addresses: ["10.0.0.0/33"] } }, "expected an IP address or a range"],
  [
    { proxy: { ...proxy, secret: SECRET, userHeader: "X-Upcaster-User" } },
    "ops.proxy.userHeader: is set by the caller",
  ],
  [{ proxy: { ...proxy, secret: SECRET, operators: [] } }, "ops.proxy: lets nobody in"],
  [{ proxy: { ...proxy, secret: SECRET }, viewerToken: SECRET }, "ops.proxy.secret: is also a token"],
  [{ users: [{ ...user, token: "" }] }, "ops.users[0].token: is empty"],
  [{ users: [user], token: "hidden" }, "ops.users[0].token: is used twice"],
  [{ basePath: "upcaster" }, "ops.basePath: expected a path such as /upcaster"],
])("refuses %j", (ops, message) => {
  const problems = [];
  checkShape(workerConfigShape, { ops }, { file: "" }, problems);
  expect(problems.map(describeProblem)).toEqual([expect.stringContaining(message)]);
  expect(problems[0].message).not.toMatch(/hidden|0123/);
});

test.each([true, false])("works under a path prefix, which the proxy strips: %s", async (strips) => {
  const { url } = await start({ basePath: "/ops/upcaster/", proxy: { ...proxy, secret: SECRET } });
  const origin = await proxyFor(url, { strips });
  const base = `${origin}/ops/upcaster`;
  for (const page of [base, `${base}/`, `${base}?fleet=x`]) {
    const assets = [...(await (await fetch(page)).text()).matchAll(/(?:src|href)="([^"]+)"/g)];
    const statuses = await Promise.all(assets.map(async ([, path]) => (await fetch(new URL(path, page))).status));
    expect(statuses).toEqual([200, 200, 200]);
  }
  const { servers } = await (await fetch(`${base}/api/openapi.json`)).json();
  expect((await fetch(`${origin}${servers[0].url}/api/export`)).status).toBe(200);
  const post = async (from) => {
    const headers = { "content-type": "application/json", origin: from };
    return (await fetch(`${base}/api/jobs`, { method: "POST", body: '{"action":"archive"}', headers })).status;
  };
  expect([await post(origin), await post("http://other.example")]).toEqual([200, 403]);
  expect((await (await fetch(`${base}/api/audit-log`)).json()).entries).toMatchObject([
    { action: "archive", by: "on-call", verified: true },
    { action: "export", by: "on-call", verified: true },
  ]);
  expect((await fetch(`${url}readyz`)).status).toBe(200);
});
