import { randomUUID } from "node:crypto";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, inject, onTestFinished } from "vitest";
import { findProgram } from "../../scripts/test-tools.ts";
import { EXAMPLE_SCHEMAS, startCli } from "../support/cli.ts";
import { folderWith, writeFiles } from "../support/folders.ts";
import { waitFor } from "../support/wait.ts";

const STATUSES = ["NEW", "PAID", "SHIPPED", "CANCELLED"];

/** Starts Chromium for a test file, and gives the function that opens a page in it. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    const executablePath = findProgram("chromium");
    if (!executablePath) throw new Error("The dashboard's tests need chromium on the PATH.");
    browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  });
  afterAll(() => browser?.close());

  /** `complaints` gathers console errors, CSP violations among them, uncaught errors and requests to other origins. */
  return async function openPage(url, options = {}) {
    const page = await browser.newPage(options);
    onTestFinished(() => page.close());
    const complaints = [];
    page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
    page.on("pageerror", (error) => complaints.push(error.message));
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) complaints.push(request.url());
    });
    await page.goto(url);
    return { page, complaints };
  };
}

/** The config of a worker on RabbitMQ and Redis, with a copy of the example registry of its own. */
export function fleetWith(settings = {}, registryFiles = {}) {
  const [source, destination] = [0, 1].map(() => ({
    transport: "amqp",
    url: inject("rabbitmq").url,
    queue: randomUUID(),
  }));
  const schemas = registryWith(registryFiles);
  const store = { url: inject("redis").url };
  const config = { name: randomUUID(), schemas, source, destinations: [destination], store, ops: { port: 0 } };
  const file = join(folderWith({ "worker.json": { ...config, ...settings } }), "worker.json");
  return { name: config.name, source, destination, schemas, file };
}

/** Without the examples, which `release push` would hold against a changed migration. */
export function registryWith(files) {
  const dir = folderWith();
  cpSync(EXAMPLE_SCHEMAS, dir, { recursive: true, filter: (path) => basename(path) !== "examples" });
  writeFiles(dir, files);
  return dir;
}

/** Runs the worker, and gives the dashboard's address from its log. */
export async function startWorker({ file }, options) {
  const { child, output } = startCli(["run", file], options);
  const url = await waitFor(() => {
    if (child.exitCode !== null) throw new Error(output.stderr);
    return /http:\/\/127\.0\.0\.1:\d+/.exec(output.stderr)?.[0];
  });
  return { url, child };
}

/** The example registry's first migration of orders, with other names for the status ordinals. */
export function migrationWith(change) {
  return {
    "shop.OrderPlaced/v2.migration.json": [
      { op: "enumToString", path: "/status", values: change(STATUSES) },
      { op: "convert", path: "/placedAt", from: "epoch-millis", to: "date-time" },
      { op: "rename", path: "/lines/*/qty", to: "quantity" },
    ],
  };
}

/** An order at version 1, whose id no JavaScript number can hold. */
export function order(id, fields = {}) {
  const data = { status: 1, email: "buyer@example.com", placedAt: 0, total: 1.5, lines: [{ sku: "A", qty: 1 }] };
  const body = `{"orderId":9007199254740993,${JSON.stringify({ ...data, ...fields }).slice(1)}`;
  return { id, type: "shop.OrderPlaced@1", body };
}

export function orders(name, count, fields) {
  return Array.from({ length: count }, (_, index) => order(`${name}-${index}`, fields));
}

export function idsOf(items) {
  return items.map(({ id }) => id).sort();
}

/** Waits until the element's text, with its white space folded, fits. */
export function shows(locator, pattern) {
  const text = async () => (await locator.allInnerTexts()).join(" ").replace(/\s+/g, " ");
  return expect.poll(text, { timeout: 30_000 }).toMatch(pattern);
}

export function click(within, name) {
  return within.getByRole("button", { name, exact: true }).click();
}

/** What axe-core finds serious or critical in the page as it stands, in the light theme and the dark one. */
export async function accessibilityProblems(page) {
  // The content security policy refuses a script tag, and does not apply to what is evaluated.
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  return page.evaluate(async () => {
    const { dataset } = document.documentElement;
    const chosen = dataset.theme ?? "";
    const problems = [];
    for (const theme of ["light", "dark"]) {
      dataset.theme = theme;
      const { violations } = await window.axe.run({ resultTypes: ["violations"], preload: false });
      for (const { id, nodes } of violations) {
        for (const { impact, target, failureSummary } of nodes) {
          if (impact === "serious" || impact === "critical")
            problems.push(`${theme}: ${id} at ${target}: ${failureSummary}`);
        }
      }
    }
    dataset.theme = chosen;
    return problems;
  });
}
