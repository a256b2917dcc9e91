import { expect, test } from "vitest";
import { writeFiles } from "../support/folders.ts";
import { publishWith, takeAllWith } from "../support/outside-clients.ts";
import { click, fleetWith, idsOf, migrationWith, order, orders, shows, startWorker, useBrowser } from "./support.ts";

const openPage = useBrowser();

test("failures are grouped, a fix is proved, they are replayed, and one is edited", async () => {
  const fleet = fleetWith(
    {},
    migrationWith((names) => names.slice(0, 3)),
  );
  const { page, complaints } = await openPage((await startWorker(fleet)).url);
  await shows(page.getByRole("main"), "Unresolved failures 0");

  const cancelled = orders("cancelled", 60, { status: 3 });
  await publishWith(fleet.source, [
    ...cancelled,
    order("strange", { status: 9 }),
    ...orders("no-quantity", 4, { lines: [{ sku: "A", qty: 0 }] }),
    { id: "cut-short", type: "shop.OrderPlaced@1", body: '{"orderId":10' },
  ]);
  await shows(page.getByRole("main"), "Unresolved failures 66 from 3 causes");
  await page.keyboard.type("gf");
  const causes = page.getByRole("region", { name: "Causes", exact: true }).getByRole("listitem");
  await shows(causes.nth(0), /^61 .*MIGRATION_FAILED shop.OrderPlaced@1 at \/status .* Found 3 ×60 9 ×1/);
  await shows(causes.nth(1), /^4 .*INVALID .* at \/lines\/\*\/qty/);
  await shows(causes.nth(2), /^1 .*UNDECODABLE/);

  const dialog = page.getByRole("dialog");
  writeFiles(
    fleet.schemas,
    migrationWith((names) => names),
  );
  await page.keyboard.type("gr");
  await page.getByRole("link", { name: "shop.OrderPlaced" }).click();
  await shows(page.getByRole("region", { name: "Version 2" }), "CANCELLED");

  await page.keyboard.type("gf");
  await click(causes.filter({ hasText: "MIGRATION_FAILED" }), "Replay…");
  await shows(dialog, /Would pass 60 Would fail again 1 .* Why they would fail 1 A migration refused it/);
  expect(await takeAllWith(fleet.destination)).toEqual([]);
  await click(dialog, "Replay 61 messages");
  await shows(dialog, /Replay Completed .* Delivered 60 Failed again 1/);
  const replayed = await takeAllWith(fleet.destination);
  expect(idsOf(replayed)).toEqual(idsOf(cancelled));
  expect(replayed[0].body).toContain('"orderId":9007199254740993,"status":"CANCELLED"');

  await dialog.getByRole("link", { name: "See one" }).click();
  await shows(page.getByRole("heading", { level: 1 }), "strange Failed");
  await shows(page.getByRole("region", { name: "Message" }), '"orderId": 9007199254740993');
  await page.keyboard.press("e");
  const [body, save] = [dialog.getByLabel("Body"), dialog.getByRole("button", { name: "Save and retry" })];
  const original = await body.inputValue();
  await body.fill(original.replace(/"status": ?9/, '"status":1'));
  await click(dialog, "Dry run");
  await shows(dialog, '"status": "PAID"');
  await body.fill(original.replace(/"status": ?9/, '"status":2'));
  expect(await save.isDisabled()).toBe(true);
  await body.press("Control+Enter");
  await shows(dialog, '"status": "SHIPPED"');
  expect(await takeAllWith(fleet.destination)).toEqual([]);
  await dialog.getByLabel("Reason").fill("The shop says it has shipped");
  await save.click();
  await shows(page.getByRole("heading", { level: 1 }), "strange Resolved");
  await shows(page.getByRole("region", { name: "History" }), /Edited .* The shop says it has shipped/);
  await page.getByRole("link", { name: "Original" }).click();
  await page.reload();
  await shows(page.locator("mark"), '"status": 9');
  expect(complaints).toEqual([]);
});

test("failures are paged, searched, ticked by key, archived, restored, exported and imported", async () => {
  const fleet = fleetWith();
  const [{ url }, other] = await Promise.all([startWorker(fleet), startWorker(fleetWith())]);
  await publishWith(fleet.source, [
    ...orders("gift", 3, { status: 9, note: "Wrap & tie #1" }),
    ...orders("plain", 60, { status: 9 }),
  ]);
  const { page, complaints } = await openPage(`${url}/#/failures`);
  const [main, dialog] = [page.getByRole("main"), page.getByRole("dialog")];
  const messages = page.getByRole("region", { name: "Messages" });
  await shows(main, "Unresolved 63");
  await page.reload();
  await shows(messages, "50 of 63");
  await click(messages, "Show more");
  await shows(messages, "63 of 63");

  await page.keyboard.type("/wrap & TIE #1\n");
  await shows(messages, "3 found in 63 of 63 searched");
  await page.reload();
  await shows(messages, "3 found");
  const [download] = await Promise.all([page.waitForEvent("download"), click(page, "Export")]);

  await page.keyboard.type("jxjx");
  await shows(messages, "Archive 2 ticked");
  await page.keyboard.press("a");
  await click(dialog, "Archive 2 messages");
  await shows(dialog, "Archived 2");
  await click(dialog, "Done");
  await shows(messages, /3 found .* gift-2 .* archived .* gift-0/i);
  await page.getByRole("link", { name: "Archived", exact: true }).click();
  await click(messages, "Restore all matches…");
  await click(dialog, "Restore 2 messages");
  await shows(dialog, "Restored 2");
  await click(dialog, "Done");
  await page.getByRole("link", { name: "Clear filters" }).click();
  await shows(main, /Unresolved 63 .* Archived 0/);
  expect(complaints).toEqual([]);

  await page.goto(`${other.url}/#/failures`);
  await shows(main, "No unresolved failures");
  await page.getByLabel("Import").setInputFiles(await download.path());
  await shows(dialog, "3 messages imported, 0 skipped");
  await shows(messages, /gift-2/);
});

test("a slow replay goes on without its dialog, and is cancelled from its page", async () => {
  const fleet = fleetWith();
  const { page } = await openPage(`${(await startWorker(fleet)).url}/#/failures`);
  await publishWith(fleet.source, orders("strange", 120, { status: 9 }));
  const [main, dialog] = [page.getByRole("main"), page.getByRole("dialog")];
  await shows(main, "Unresolved 120");
  await click(page, "Replay all…");
  await dialog.getByLabel("Messages a second").fill("1");
  await dialog.getByLabel("Go on even if most fail again").check();
  await click(dialog, "Replay 120 messages");
  await click(dialog, "Let it run");
  await page.keyboard.type("gb");
  await page.getByRole("link", { name: "Replay", exact: true }).click();
  await click(main, "Cancel replay");
  await shows(main, /Replay Cancelled \d\d? of 120 .* 1 a second/);
});
