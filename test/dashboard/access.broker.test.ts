import { once } from "node:events";
import { createServer, request } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { publishWith } from "../support/outside-clients.ts";
import { accessibilityProblems, click, fleetWith, order, shows, startWorker, useBrowser } from "./support.ts";

const openPage = useBrowser();
const MARKUP = "<img src=x onerror=alert(1)><b>bold</b>";

/** Serves the test's own worker under /ops/. */
async function behindPrefix(url) {
  const proxy = createServer((incoming, outgoing) => {
    if (!incoming.url.startsWith("/ops/")) return outgoing.writeHead(404).end();
    const { method, headers } = incoming;
    const onward = request(url + incoming.url.slice("/ops".length), { method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => proxy.close().closeAllConnections());
  return `http://127.0.0.1:${proxy.address().port}/ops/`;
}

test("markup stays text and no page complains or overflows, behind a path prefix on a narrow screen", async () => {
  const fleet = fleetWith();
  const { url, child } = await startWorker(fleet);
  await publishWith(fleet.source, [
    order(MARKUP, { status: MARKUP, [MARKUP]: 1 }),
    { id: "odd-type", type: MARKUP, body: "{}" },
  ]);
  const { page, complaints } = await openPage(await behindPrefix(url), { viewport: { width: 390, height: 800 } });
  const main = page.getByRole("main");
  async function check(text) {
    await shows(main, text);
    expect(await main.locator("img, b").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  }

  await shows(main, "from 2 causes");
  await check(MARKUP);
  await page.keyboard.type("gf");
  await check("2 of 2");
  await page.getByRole("link", { name: MARKUP, exact: true }).click();
  await check(`"status": "${MARKUP}"`);
  await click(main, "Raw");
  await check(`"status":"${MARKUP}"`);
  await click(main, "Headers");
  await check(`messageId ${MARKUP}`);
  for (const [key, text] of Object.entries({ b: "No bulk jobs", r: "Version 1", l: "No releases", t: /can it go/i })) {
    await page.keyboard.type(`g${key}`);
    await check(text);
    expect(await accessibilityProblems(page)).toEqual([]);
  }

  await page.keyboard.type("gp");
  await page.getByLabel("Type", { exact: true }).fill("OrderPlaced@1");
  await page.getByLabel("Body").fill(order("", { note: MARKUP }).body);
  await click(main, "Run");
  await check(`"note": "${MARKUP}"`);
  await check(/comes out as shop.OrderPlaced@3.*"orderId": 9007199254740993.*\/status 1 → "PAID"/);
  expect(await accessibilityProblems(page)).toEqual([]);
  const utf16 = Buffer.from(`\ufeff${order("", { note: "Größe" }).body}`, "utf16le");
  await page.getByLabel("Open a file").setInputFiles({ name: "order.json", mimeType: "text/plain", buffer: utf16 });
  await click(main, "Run");
  await check('"note": "Größe"');
  expect(complaints).toEqual([]);

  await page.evaluate(() => location.assign("#/failures/gone"));
  await check(/could not be loaded .*gone/);
  await page.keyboard.type("go");
  await shows(main, "Workers alive");
  child.kill("SIGKILL");
  await check(/may be out of date The server cannot be reached.* Unresolved failures 2/);
});

test("a token is asked for, a viewer can only look, and an operator reveals before editing", async () => {
  const fleet = fleetWith(
    { ops: { port: 0, token: "operator-token", viewerToken: "viewer-token" } },
    { "shop.OrderPlaced/type.json": { sensitive: ["/email"] } },
  );
  const { url } = await startWorker(fleet);
  await publishWith(fleet.source, [order("strange", { status: 9 })]);
  const { page } = await openPage(`${url}/#/failures`);
  const main = page.getByRole("main");
  const buttons = () => main.locator("button, input[type=checkbox], input[type=file]").allInnerTexts();
  async function signIn(token) {
    await page.getByLabel("Token").fill(token);
    await click(page, "Sign in");
  }

  await signIn("wrong");
  await shows(page.getByRole("alert"), "That token was not accepted.");
  await signIn("viewer-token");
  await shows(main, /A migration refused it.* strange/);
  expect(await buttons()).toEqual([]);
  await page.getByRole("link", { name: "strange" }).click();
  await shows(main, "Sensitive values are masked");
  expect(await buttons()).toEqual(["Decoded", "Raw", "Headers"]);
  expect(await page.content()).not.toContain("buyer@example.com");
  expect(await page.evaluate(() => JSON.stringify([localStorage, location.href]))).not.toContain("viewer-token");

  await click(page, "Settings");
  expect(await accessibilityProblems(page)).toEqual([]);
  await click(page, "Sign out");
  await page.getByLabel("Your name").fill("on call");
  await signIn("operator-token");
  expect(await main.getByRole("button", { name: "Edit and retry" }).isDisabled()).toBe(true);
  await click(main, "Reveal");
  await shows(main, /"email": "buyer@example.com".* Revealed by on call/);
  await click(main, "Edit and retry…");
  await page.getByLabel("Body").fill(order("").body);
  await click(page, "Dry run");
  await click(page, "Save and retry");
  await shows(page.getByRole("heading", { level: 1 }), "strange Resolved");
  expect(await page.content()).not.toContain("buyer@example.com");
});
