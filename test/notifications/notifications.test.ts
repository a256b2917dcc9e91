import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { writeHeartbeat } from "../../src/fleet/heartbeats.ts";
import { roomWarning } from "../../src/fleet/store-room.ts";
import { TimelineWriter } from "../../src/fleet/timeline.ts";
import { openStore } from "../../src/io/stores/open.ts";
import { bodyOf } from "../../src/notifications/body.ts";
import { quoted, withNotices } from "../../src/notifications/notice.ts";
import { usualFormat } from "../../src/notifications/webhook.ts";
import { serveAlone } from "../../src/ops/standalone.ts";
import { quietLog } from "../store/samples.ts";
import { enumRegistry, numbered, project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";
import { chatServer, recordingLog } from "./support.ts";

const FIELDS = Array.from({ length: 18 }, (_, index) => `f${index}`);
const REGISTRY = {
  "schemas/T/v1.schema.json": {
    type: "object",
    properties: Object.fromEntries(FIELDS.map((field) => [field, { type: "integer" }])),
    additionalProperties: { type: "integer" },
  },
};
const wrongAt = (field) => record("T@1", { [field]: "private value" });
const HEARTBEAT = { host: "h", pid: 1, startedAt: 1, state: "consuming", inFlight: 0, queues: [], problems: [] };

function fleetTelling(chat, { notifications = {}, files = REGISTRY, ...config } = {}) {
  const webhooks = [{ url: chat.url }, { url: "" }];
  const settings = { webhooks, intervalSeconds: 0, stalledSeconds: 0.2, ...notifications };
  const fleet = project(files, { name: "shop", logLevel: "silent", notifications: settings, ...config });
  return {
    ...fleet,
    async state() {
      const store = await openStore({ path: "var/shop.db" }, { baseDir: fleet.dir, name: "shop", log: quietLog });
      onTestFinished(() => store.close());
      return store.state;
    },
    async dashboard() {
      const server = await serveAlone([join(fleet.dir, "worker.json")], 0);
      onTestFinished(() => server.close());
    },
  };
}

test("18 causes make one message for a whole fleet, and what the throttle holds back comes later", async () => {
  const chat = await chatServer();
  const notifications = { intervalSeconds: 1, dashboardUrl: "https://ops.example/upcaster" };
  const fleet = fleetTelling(chat, { notifications });
  fleet.drop(FIELDS.map(wrongAt));
  const { until } = await fleet.start();
  await fleet.dashboard();
  const first = await chat.told(/New cause/);
  expect(first.match(/New cause/g)).toHaveLength(10);
  expect(first).toMatch(
    /`INVALID` in `T v1` at `\/f\d+`, 1 so far. https:\/\/ops.example\/upcaster\/\?fleet=shop#\/failures\?group=\w+\n/,
  );
  expect(first).toContain("And 8 more about new causes");

  fleet.drop([wrongAt("private key"), record("private.Type@1", {}), wrongAt("f0")]);
  await until("failed", 20);
  await chat.told(/a type that the registry lacks/);
  await chat.told(/at `\/…`/);
  expect(
    chat
      .accepted()
      .slice(1)
      .join()
      .match(/New cause/g),
  ).toHaveLength(2);
  expect(JSON.stringify(chat.posts)).not.toContain("private");
});

test("a webhook that hangs or fails slows no message, is logged without its URL, and loses nothing", async () => {
  const [chat, log] = [await chatServer(500), recordingLog()];
  const fleet = fleetTelling(chat);
  const { worker } = await fleet.start({ log });
  fleet.drop([wrongAt("f0")]);
  await waitFor(() => log.lines.some((line) => /not accepted.*webhooks\[0\].*answered 500.*"attempts":2/.test(line)));
  chat.status = 0;
  await waitFor(() => chat.posts.some(({ status }) => status === 0));
  fleet.drop(numbered(3, () => ({})));
  await waitFor(() => fleet.outputs().length === 3);
  await worker.stop();
  expect(log.lines.join()).not.toMatch(/s3cret|did not answer/);

  chat.status = 200;
  fleet.drop([wrongAt("f1")]);
  await fleet.drain();
  expect(chat.accepted().join().match(/f\d/g)).toEqual(["f0", "f1"]);
});

test("a lone dashboard reports a stalled worker, the death of the last one, and a spike, each once", async () => {
  const chat = await chatServer();
  const fleet = fleetTelling(chat);
  const state = await fleet.state();
  await fleet.dashboard();
  const obstacle = "a destination is unavailable: private words";
  await writeHeartbeat(state, { ...HEARTBEAT, id: "w1", seenAt: Date.now() + 60_000, obstacle });
  await chat.told(/`w1` is stalled: a destination is unavailable\.$/);
  await writeHeartbeat(state, { ...HEARTBEAT, id: "w1", seenAt: Date.now() - 11_000 });
  await chat.told(/`w1` is gone without a clean stop.*No worker is left/);
  await new TimelineWriter(state).add(Date.now() - 10_000, { delivered: 0, failed: 150, latencyCounts: [] });
  await chat.told(/Spike: 150 messages/);
  expect(chat.posts).toHaveLength(3);
});

test("a rollout's pause and rollback are told without their reasons, and a name cannot ping", async () => {
  const chat = await chatServer();
  const files = { ...enumRegistry(["A"]), ...enumRegistry(["A", "B"], "next") };
  const fleet = fleetTelling(chat, { files, releases: "managed" });
  await fleet.printed(["release", "push", "schemas"]);
  const { id } = await fleet.ask("release", "push", "next");
  const { api } = await fleet.start();
  await api("startRollout", { release: id });
  await fleet.ask("rollout", "pause", "--by", "`<!channel>@here", "--reason", "private");
  await api("steerRollout", { action: "rollback", reason: "private" });
  await chat.told(new RegExp(`${id}\` was rolled back`));
  expect(chat.accepted().join()).toContain("was paused by `???channel? at here`");
  expect(chat.accepted().join()).not.toContain("private");
});

test("a store that is filling up says so in the API, doctor, a metric, the log and a notification", async () => {
  const [chat, log] = [await chatServer(), recordingLog()];
  const fleet = fleetTelling(chat, { storeWarningBytes: 1000 });
  const { api, url } = await fleet.start({ log });
  const warning = expect.stringContaining("The store is filling up");
  expect(await api("store")).toMatchObject({ bytes: expect.any(Number), warning });
  expect((await fleet.ask("doctor")).checks).toContainEqual({ subject: "store", level: "warning", message: warning });
  expect(await (await fetch(`${url}metrics`)).text()).toMatch(/store_bytes{part="used"} \d+[\s\S]*store_filling_up 1/);
  await chat.told(/filling up/);
  expect(log.lines).toContainEqual(warning);

  const MB = 1024 * 1024;
  const [file, redis] = [{ store: { path: "a.db" } }, { store: { url: "redis://a" } }];
  expect(roomWarning({ bytes: MB, freeBytes: 100 * MB }, file)).toContain("room on its disk");
  expect(roomWarning({ bytes: MB, freeBytes: 100 * MB }, redis)).toBeUndefined();
  expect(roomWarning({ bytes: 80 * MB, freeBytes: 20 * MB }, redis)).toContain("maxmemory");
  expect(roomWarning({ bytes: 8000 * MB }, redis)).toBeUndefined();
});

test("a test notification says what each webhook answered", async () => {
  const [good, gone] = [await chatServer(), await chatServer(404)];
  const webhooks = [{ url: good.url.replace("//", "//bot:p%40ss@") }, { url: gone.url, format: "discord" }];
  const fleet = fleetTelling(good, { notifications: { webhooks } });
  const answer = await fleet.ask("notifications", "test", "--by", "on-call");
  expect(answer).toMatchObject({ ok: false, results: [{ ok: true }, { error: expect.stringContaining("404") }] });
  expect(JSON.stringify(answer)).not.toContain("s3cret");
  const text = "Upcaster fleet `shop`\n• This is a test, sent by `on-call`.";
  expect(good.posts[0].body).toEqual({ text });
  expect(good.posts[0].headers.authorization).toBe(`Basic ${btoa("bot:p@ss")}`);
  expect(gone.posts[0].body).toEqual({ content: text, allowed_mentions: { parse: [] } });

  fleet.reconfigure({ notifications: { webhooks: [{ url: "hooks/s3cret" }] } });
  await expect(fleet.ask("notifications", "test")).rejects.toThrow(/webhooks\[0\].url: expected a URL [^3]*$/);
});

test("each tool gets its own body, and a long one fits Discord and still counts everything", () => {
  const formats = [
    "discord.com/api/webhooks/1/a",
    "discord.com/api/webhooks/1/a/slack",
    "a.logic.azure.com",
    "a.example",
  ];
  expect(formats.map((each) => usualFormat(new URL(`https://${each}`)))).toEqual(["discord", "text", "teams", "text"]);
  const notice = (kind) => ({ kind, at: Date.now(), text: quoted("x".repeat(500)).repeat(2), page: "overview" });
  const digest = withNotices({ notices: [], more: {} }, [...Array(30).fill(notice("cause")), notice("worker")]);
  const sender = { fleet: "shop", dashboardUrl: "https://ops.example" };
  const { content } = bodyOf("discord", digest, sender);
  expect(content.length).toBeLessThan(2000);
  expect(content.match(/• `/g).length + Number(/And (\d+) more/.exec(content)[1])).toBe(31);
  expect(bodyOf("teams", digest, sender).attachments[0].content.body[1].text).toMatch(/\[Open\]\(https:.*overview\)$/);
  expect(bodyOf("json", digest, sender)).toMatchObject({ fleet: "shop", more: { cause: 20 } });
});
