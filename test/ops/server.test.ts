import { get } from "node:http";
import { expect, test } from "vitest";
import { ROUTES } from "../../src/ops/contract.ts";
import { startCli } from "../support/cli.ts";
import { client, enumRegistry, numbered, project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const statusOf = (url, headers) =>
  new Promise((resolve, reject) =>
    get(url, { headers }, (response) => resolve(response.resume().statusCode)).on("error", reject),
  );

test("refuses a public address with no token", async () => {
  const shop = project(enumRegistry(["A"]), { ops: { host: "0.0.0.0", port: 0, token: "" } });
  await expect(shop.start()).rejects.toThrow(/ops.host: 0.0.0.0 .* needs ops.token/);
});

test("refuses foreign hosts and other sites, and sends a strict policy", async () => {
  const { url } = await project(enumRegistry(["A"]), { ops: { port: 0, allowedHosts: ["ops.example"] } }).start();
  const hosts = ["localhost:1", "ops.example", "other.example", "127.0.0.1.other.example"];
  expect(await Promise.all(hosts.map((host) => statusOf(`${url}api/groups`, { host })))).toEqual([200, 200, 403, 403]);
  const post = async (headers) =>
    (await fetch(`${url}api/jobs`, { method: "POST", body: '{"action":"archive"}', headers })).status;
  const json = { "content-type": "application/json" };
  const attempts = [
    { ...json, origin: url.slice(0, -1) },
    { ...json, origin: "http://other.example" },
    { ...json, origin: "null" },
    { ...json, "sec-fetch-site": "cross-site" },
    {},
  ];
  expect(await Promise.all(attempts.map(post))).toEqual([200, 403, 403, 403, 415]);
  expect((await fetch(url)).headers.get("content-security-policy")).toMatch(/^default-src 'none'/);
});

test("a token is needed for data, and a viewer changes nothing", async () => {
  const { url, api } = await project(enumRegistry(["A"]), {
    ops: { port: 0, token: "operate", viewerToken: "look" },
  }).start();
  const [operator, viewer, stranger] = ["operate", "look", "guess"].map((token) =>
    client(url, { authorization: `Bearer ${token}`, "x-upcaster-user": "On%20call" }),
  );
  await expect(api("groups")).rejects.toThrow(/^401/);
  await expect(stranger.api("groups")).rejects.toThrow(/^401 The token is wrong/);
  expect(await viewer.api("session")).toMatchObject({ role: "viewer" });
  for (const [name, { method }] of Object.entries(ROUTES)) {
    if (method === "POST" && name !== "playground")
      await expect(viewer.api(name, { id: "x", action: "pause" })).rejects.toThrow(/^403/);
  }
  const paths = ["api/export", "metrics", "healthz"];
  expect(await Promise.all(paths.map((path) => statusOf(url + path, { authorization: "Bearer look" })))).toEqual([
    403, 200, 200,
  ]);
  expect(await Promise.all(paths.map((path) => statusOf(url + path, {})))).toEqual([401, 401, 200]);
  expect(await operator.job({ action: "archive" })).toMatchObject({ by: "On call" });
});

test("names what is wrong with a request, and describes every route", async () => {
  const { url, api } = await project(enumRegistry(["A"])).start();
  await expect(api("startJob", { action: "shred" })).rejects.toThrow(/^400 action: expected one of/);
  await expect(api("failure", { id: "none" })).rejects.toThrow('404 There is no failure "none"');
  const { paths } = await (await fetch(`${url}api/openapi.json`)).json();
  const described = Object.values(paths).flatMap((methods) =>
    Object.values(methods).map(({ operationId }) => operationId),
  );
  expect(described.sort()).toEqual([...Object.keys(ROUTES), "export", "import"].sort());
});

test("counts traffic for the dashboard and Prometheus, with labels that messages cannot grow", async () => {
  const shop = project({ ...enumRegistry(["A"]), "schemas/T/type.json": { deprecated: [1] } });
  const { url, api, until } = await shop.start();
  shop.drop(
    Array.from({ length: 60 }, (_, at) => record(at < 50 ? "T@1" : `Unknown${at}`, { s: 0 }, { appId: `app${at}` })),
  );
  await until("parked", 10);
  await waitFor(async () => (await api("overview")).points.reduce((sum, { delivered }) => sum + delivered, 0) === 50);
  const traffic = await api("traffic");
  expect([traffic.length, traffic.reduce((sum, { count }) => sum + count, 0)]).toEqual([21, 50]);
  expect((await api("overview")).workers).toMatchObject([
    { state: "consuming", delivered: 50, queues: [{ depth: 0 }, {}] },
  ]);
  expect((await api("type", { id: "T" })).versions).toMatchObject([
    { status: "deprecated" },
    { schema: '{"type":"object"}' },
  ]);
  const lines = (await (await fetch(`${url}metrics`)).text()).split("\n");
  expect(lines).toEqual(
    expect.arrayContaining([
      'upcaster_delivered_total{type="T",version="1"} 50',
      'upcaster_failed_total{code="UNKNOWN_TYPE",type="(other)"} 10',
      'upcaster_latency_seconds_bucket{le="+Inf"} 50',
      'upcaster_stored_failures{state="parked"} 10',
    ]),
  );
  expect(await statusOf(`${url}readyz`)).toBe(200);
});

test("the dashboard alone replays when no worker runs", async () => {
  const shop = project(enumRegistry(["A"]));
  shop.drop(numbered(3, () => ({ s: 1 })));
  await shop.drain();
  shop.write(enumRegistry(["A", "B"]));
  const { output } = startCli(["dashboard", "--config", "worker.json"], { cwd: shop.dir });
  const { job } = client((await waitFor(() => output.stdout)).trim());
  expect(await job({ action: "replay" })).toMatchObject({ succeeded: 3 });
  expect(shop.outputs()).toHaveLength(3);
});
