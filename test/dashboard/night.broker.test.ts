import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { jsonLines, runCli } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";
import { publishWith, takeAllWith, withChannel } from "../support/outside-clients.ts";
import { freePorts } from "../support/servers.ts";
import { waitFor } from "../support/wait.ts";
import {
  accessibilityProblems,
  click,
  fleetWith,
  idsOf,
  migrationWith,
  order,
  orders,
  registryWith,
  shows,
  startWorker,
  useBrowser,
} from "./support.ts";

const openPage = useBrowser();
const USERS = [{ name: "on-call", token: "on-call-token", role: "operator" }];

const EVENING = [
  ...orders("cancelled", 120, { status: 3 }),
  ...orders("no-quantity", 60, { lines: [{ sku: "A", qty: 0 }] }),
  ...orders("comma", 40, { total: "1,50" }),
  ...orders("no-lines", 30, { lines: [] }),
  ...orders("dated", 20, { placedAt: "2026-01-02" }),
  order("erased", { status: 3, email: "leaving@example.com" }),
];

function payments(method, first, count) {
  return Array.from({ length: count }, (_, index) => ({
    id: `payment-${first + index}`,
    type: "shop.PaymentReceived@1",
    body: `{"orderId":${first + index},"ledger":9007199254740993,"method":"${method}"}`,
  }));
}

/** A chat tool's webhook. */
async function startChat() {
  const texts = [];
  const server = createServer(async (request, response) => {
    texts.push((await json(request)).text);
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}/`, texts };
}

/** Runs the messages through a worker whose clock is behind, so that their causes have stopped growing. */
async function failEarlier({ source, file }, minutes, items) {
  const clock = folderWith({ "clock.cjs": `const { now } = Date; Date.now = () => now() - ${minutes * 60_000};` });
  await publishWith(source, items);
  await runCli(["run", file, "--drain"], { nodeArgs: ["--require", join(clock, "clock.cjs")] });
}

test("an operator's night, from the notification to the audit log", { timeout: 300_000 }, async () => {
  const [chat, [port]] = await Promise.all([startChat(), freePorts(1)]);
  const billing = fleetWith();
  const shop = fleetWith(
    {
      releases: "managed",
      rollout: { stages: [5, 25, 100], stageMessages: 200 },
      ops: { port, users: USERS, otherFleets: { [billing.name]: "viewer" } },
      notifications: {
        webhooks: [{ url: "${CHAT_URL:-}" }],
        dashboardUrl: `http://127.0.0.1:${port}/`,
        intervalSeconds: 1,
      },
    },
    migrationWith((names) => names.slice(0, 3)),
  );
  const push = async (dir) =>
    JSON.parse((await runCli(["release", "push", dir, "--config", shop.file, "--json"])).stdout).id;
  const active = await push(shop.schemas);
  await publishWith(billing.source, orders("billed", 7, { status: 9 }));
  const [candidate] = await Promise.all([
    push(registryWith(migrationWith((names) => names))),
    failEarlier(shop, 120, EVENING).then(() => failEarlier(shop, 5, orders("no-sku", 15, { lines: [{ qty: 1 }] }))),
    runCli(["run", billing.file, "--drain"]),
  ]);
  const byCard = payments("CARD", 700_100, 8);
  await publishWith(shop.source, byCard);
  await startWorker(shop, { env: { CHAT_URL: chat.url } });

  // The notification leads to its cause, through the sign-in.
  const notice = await waitFor(() => chat.texts.find((text) => text.includes("shop.PaymentReceived")));
  expect(notice).not.toMatch(/CARD/);
  const causeUrl = /New cause: .*PaymentReceived.* (http\S+)/.exec(notice)[1];
  const { page, complaints } = await openPage(causeUrl);
  const [main, dialog, title] = [
    page.getByRole("main"),
    page.getByRole("dialog"),
    page.getByRole("heading", { level: 1 }),
  ];
  const region = (name) => page.getByRole("region", { name, exact: true });
  const follow = (name, within = page) => within.getByRole("link", { name }).click();
  const visit = (name) => follow(name, page.getByRole("navigation", { name: "Pages" }));
  const [messages, causes] = [region("Messages"), region(/^Causes?$/).getByRole("listitem")];
  const growing = causes.filter({ hasText: "shop.PaymentReceived" });
  const check = async (view) => expect.soft(await accessibilityProblems(page), view).toEqual([]);

  await page.getByLabel("Token").fill("on-call-token");
  await check("sign-in");
  expect(complaints.splice(0)).toEqual([expect.stringContaining("401")]);
  await click(page, "Sign in");
  await shows(region("Cause"), /8 .* INVALID shop.PaymentReceived@1 at \/method/);

  // The smallest cause comes first, because it is the one that grows.
  const byWire = payments("WIRE", 700_200, 3);
  await publishWith(shop.source, byWire);
  await follow("All causes");
  await shows(region("Causes"), /297 failures from 7 causes .* Show all 7/);
  await shows(causes.first(), new RegExp(`^11 .* Growing .* at /method .*"CC".* under release ${active.slice(0, 8)}`));
  expect(await growing.getByRole("img", { name: /^11 failures in the last/ }).count()).toBe(1);
  const sizes = () => causes.locator(".amount strong").allInnerTexts();
  expect(await sizes()).toEqual(["11", "121", "60", "40", "30", "15"]);
  await click(region("Causes"), "Show all 7");
  await expect.poll(sizes).toEqual(["11", "121", "60", "40", "30", "20", "15"]);
  expect(await causes.filter({ hasText: "Growing" }).count()).toBe(1);
  await check("failures");
  await follow("WIRE", growing);
  await shows(messages, /3 found/);
  expect((await messages.getByRole("link").allInnerTexts()).sort()).toEqual(idsOf(byWire));
  await check("value");

  // One message is found by a field, and mended by hand.
  await follow("Clear filters");
  await shows(messages, "50 of 297");
  const search = page.getByRole("searchbox");
  await search.fill("orderId=700200");
  await search.press("Enter");
  await shows(messages, /1 found.* payment-700200/);
  expect(await messages.locator("mark").allInnerTexts()).toEqual(["700200"]);
  await check("search");
  await follow("payment-700200");
  await shows(page.locator("mark"), '"method": "WIRE"');
  await check("failure");
  await page.goBack();
  await shows(messages, /1 found.* payment-700200/);
  expect(await search.inputValue()).toBe("orderId=700200");

  await follow("payment-700200");
  await click(main, "Edit and retry…");
  const body = dialog.getByLabel("Body");
  const laidOut = '{\n  "orderId": 700200,\n  "ledger": 9007199254740993,\n  "method": "WIRE"\n}';
  expect(await body.inputValue()).toBe(laidOut);
  await body.fill(laidOut.replace("WIRE", "CC"));
  await click(dialog, "Dry run");
  await shows(dialog, '"method": "card"');
  await page.keyboard.press("Escape");
  await shows(dialog, "Discard this edit?");
  await check("edit");
  await click(dialog, "Keep editing");
  await page.goBack();
  await click(dialog, "Keep editing");
  expect(await body.inputValue()).toBe(laidOut.replace("WIRE", "CC"));
  await page.goBack();
  await click(dialog, "Discard");
  await shows(messages, /1 found.* payment-700200 .* Failed/);

  await follow("payment-700200");
  await click(main, "Edit and retry…");
  await body.fill(laidOut.replace("WIRE", "BT"));
  await click(dialog, "Dry run");
  await click(dialog, "Save and retry");
  await shows(title, "payment-700200 Resolved");
  expect(await takeAllWith(shop.destination)).toMatchObject([
    { id: "payment-700200", body: '{"orderId":700200,"ledger":9007199254740993,"method":"bank-transfer"}' },
  ]);

  // While the fleet is paused, new messages stay at the broker and replays still go out.
  await visit("Overview");
  await shows(main, "Unresolved failures 296");
  await check("overview");
  await click(main, "Pause the fleet…");
  await dialog.getByLabel("Reason").fill("Payments keep failing");
  await check("pause");
  await click(dialog, "Pause");
  await shows(main, /The fleet is paused By on-call \(verified\).* Payments keep failing 1 worker stopped/);
  await publishWith(shop.source, [order("patient"), ...payments("WIRE", 700_300, 1)]);

  await page.goto(causeUrl);
  await shows(growing, /Found "CARD" ×8 "WIRE" ×2/);
  await follow("CARD", growing);
  await shows(messages, "8 found");
  async function previewPatch() {
    await click(messages, "Replay all matches…");
    await shows(dialog, "Would pass 0");
    await click(dialog, "Add a patch…");
    await dialog.getByLabel("Patch").fill(JSON.stringify([{ op: "compute", path: "/method", expr: "'CC'" }]));
    await click(dialog, "Preview the patch");
    await shows(dialog, /Would fail again 0 .* What the patch changes .* \/method "CARD" → "CC"/);
  }
  await previewPatch();
  await dialog.getByLabel("Only the oldest").fill("3");
  await click(dialog, "Preview the patch");
  await shows(dialog, /Would pass 3 .* Patch and replay 3 messages/);
  await check("patch");
  expect(await takeAllWith(shop.destination)).toEqual([]);
  await click(dialog, "Patch and replay 3 messages");
  await shows(dialog, /Replay Completed .* Delivered 3/);
  await check("replayed");
  await click(dialog, "Done");
  const oldest = await takeAllWith(shop.destination);
  expect(idsOf(oldest)).toEqual(idsOf(byCard.slice(0, 3)));

  await shows(messages, "5 found");
  await previewPatch();
  await click(dialog, "Patch and replay 5 messages");
  await shows(dialog, /Replay Completed .* Delivered 5/);
  await follow("Open its page");
  await shows(main, /Replay Completed 7 of 7 looked at, 2 did not match Delivered 5 .* on-call \(verified\)/);
  await check("job");
  const patched = [...oldest, ...(await takeAllWith(shop.destination))];
  expect(patched.map(({ body }) => body).sort()).toEqual(byCard.map(({ body }) => body.replace("CARD", "card")));
  await page.goto(causeUrl);
  await shows(growing, /^2 .* Found "WIRE" ×2/);
  expect(await growing.innerText()).not.toContain("CARD");

  const queue = await withChannel(shop.source.url, (channel) => channel.checkQueue(shop.source.queue));
  expect(queue).toMatchObject({ messageCount: 2, consumerCount: 0 });
  await click(main, "Resume the fleet…");
  await check("resume");
  await click(dialog, "Resume");
  await shows(growing, /^3 .* Found "WIRE" ×3/);
  expect(await waitFor(async () => (await takeAllWith(shop.destination))[0])).toMatchObject({ id: "patient" });

  // The largest cause needs a release.
  await visit("Rollouts");
  await click(region("Releases").getByRole("row", { name: candidate }), "Roll out…");
  await shows(
    dialog,
    /What it changes .* Changed Migration .*shop.OrderPlaced.*CANCELLED.* Default: 5, 25, 100 .* Default: 200/,
  );
  await check("start");
  await click(dialog, "Start rollout");
  await shows(region("Rollout"), `${active} → ${candidate}`);
  await click(region("Stored failures"), /^Dry.run/);
  await shows(region("Stored failures"), /Completed .* Would be fixed 121 Would fail again 168/);
  await check("rollout");
  await click(region("Rollout"), "Promote…");
  await dialog.getByLabel("Reason").fill("It mends the cancelled orders");
  await check("promote");
  await click(dialog, "Promote");
  await shows(main, `The active release is ${candidate}`);

  // A buyer asks for their data, and for its erasure.
  await visit("Failures");
  await search.fill("email=leaving@example.com");
  await search.press("Enter");
  await shows(messages, /1 found.* erased/);
  const [download] = await Promise.all([page.waitForEvent("download"), click(main, "Export")]);
  const exported = jsonLines(readFileSync(await download.path(), "utf8"));
  expect(exported).toMatchObject([{ properties: { messageId: "erased" }, body: EVENING.at(-1).body }]);
  await click(messages, "Delete all matches…");
  await dialog.getByLabel("Reason").fill("Erasure request");
  expect(await dialog.getByRole("button", { name: "Delete 1 message for good" }).isDisabled()).toBe(true);
  await dialog.getByLabel("Type 1 to confirm").fill("1");
  await check("delete");
  await click(dialog, "Delete 1 message for good");
  await shows(dialog, /Delete Completed .* Deleted 1/);
  await click(dialog, "Done");
  await page.reload();
  await shows(messages, "No failure fits these filters");

  await follow("Clear filters");
  await click(causes.filter({ hasText: "MIGRATION_FAILED" }), "Replay…");
  await shows(dialog, "Would pass 120");
  await dialog.getByLabel("Only the oldest").fill("10");
  await click(dialog, "Dry run again");
  await click(dialog, "Replay 10 messages");
  await shows(dialog, /Replay Completed .* Delivered 10/);
  await click(dialog, "Done");
  expect(idsOf(await takeAllWith(shop.destination))).toEqual(idsOf(EVENING.slice(0, 10)));

  const buffer = Buffer.from(JSON.stringify({ properties: { messageId: "late" }, body: "{}" }));
  await page.getByLabel("Import").setInputFiles({ name: "late.ndjson", mimeType: "text/plain", buffer });
  await shows(dialog, "1 message imported");
  await check("import");
  await click(dialog, "Close");

  // The morning after.
  await visit("Audit");
  const verified = main.getByRole("row").filter({ hasText: /on-call\s*Verified/ });
  await shows(
    verified,
    /Import .* Replay .* Delete .* Erasure request .* Export .* Rollout .* cancelled orders .* Rollout .* Resume .* Patch job \w+ Up to 7 .* Patch job \w+ Up to 3 .* Pause .* Payments keep failing .* Edit /,
  );
  expect(await main.innerText()).not.toContain("leaving@example.com");
  await check("audit");

  await page.getByLabel("Fleet", { exact: true }).selectOption(billing.name);
  await shows(page.getByRole("banner"), `${billing.name} · read-only`);
  await shows(main, /Messages and values are withheld .* Nothing yet/);
  await visit("Failures");
  await shows(main, "7 failures from 1 cause");
  expect(await search.isDisabled()).toBe(true);
  await check("other-fleet");
  expect(complaints).toEqual([]);
});
