import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, inject, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { checkConfig } from "../../src/config/config.ts";
import { configDocument } from "../../src/config/config-file.ts";
import { NODE_ARGS } from "../support/cli.ts";
import { folderWith, writeFiles } from "../support/folders.ts";
import { blocksOf, PAGES, ROOT } from "./blocks.ts";

/** These have tests of their own, which do more than run them. */
const TESTED_ELSEWHERE = ["docs/guide.md", "docs/rollouts.md"];
const PACKAGES = ["zod", "amqplib", "bullmq", "ioredis", "tsx", ".bin"];

/** An empty project that has Upcaster installed. */
function installed() {
  const dir = folderWith({
    "package.json": { type: "module" },
    ".tools/upcaster": `#!/bin/sh\nexec ${[process.execPath, ...NODE_ARGS].map((each) => `'${each}'`).join(" ")} "$@"\n`,
  });
  chmodSync(join(dir, ".tools/upcaster"), 0o755);
  mkdirSync(join(dir, "node_modules"));
  symlinkSync(ROOT, join(dir, "node_modules/upcaster"));
  for (const name of PACKAGES) symlinkSync(join(ROOT, "node_modules", name), join(dir, "node_modules", name));
  return dir;
}

async function runShell(script, cwd) {
  const env = {
    ...process.env,
    PATH: join(cwd, ".tools") + delimiter + process.env.PATH,
    AMQP_URL: inject("rabbitmq").url,
    REDIS_URL: inject("redis").url,
  };
  const shell = spawn("bash", ["-ec", `exec 2>&1\n${script}`], {
    cwd,
    env,
    detached: true,
    stdio: ["ignore", "pipe", "ignore"],
  });
  onTestFinished(() => void (shell.exitCode === null && process.kill(-shell.pid, "SIGKILL")));
  const [printed, [code]] = await Promise.all([text(shell.stdout), once(shell, "exit")]);
  return { printed, code };
}

/** `…` stands for any text, and a table's columns may have any width. */
function patternOf(shown) {
  const parts = shown
    .trim()
    .split(/\s*…\s*/)
    .map((part) => part.replace(/[^\w\s]/g, (char) => (char < "\x80" ? `\\${char}` : char)).replace(/ +/g, " +"));
  return new RegExp(`^${parts.join("[\\s\\S]*")}$`);
}

const runnable = PAGES.filter((page) => !TESTED_ELSEWHERE.includes(page)).filter((page) =>
  blocksOf(page).some(({ language, label }) => language === "sh" && label !== "not-run"),
);

test.each(runnable)("the commands in %s run as printed, and print what it says", async (page) => {
  const cwd = installed();
  let printed;
  for (const { language, label, file, text } of blocksOf(page)) {
    if (file) writeFiles(cwd, { [file]: text });
    else if (label === "output") expect(printed?.trim(), page).toMatch(patternOf(text));
    else if (language === "sh" && label !== "not-run") {
      const result = await runShell(text, cwd);
      expect(result.code, `${text}\n${result.printed}`).toBe(Number(/^exits=(\d+)$/.exec(label)?.[1] ?? 0));
      printed = result.printed;
    }
  }
});

test.each(PAGES)("the parts of configs in %s are valid", async (page) => {
  const parts = blocksOf(page).filter(({ language, label }) => language === "yaml" && label === "");
  for (const { text } of parts) {
    const filled = text.replace(/\$\{(\w+)(?::-([^}]*))?\}/g, (_all, name, fallback) => {
      const scheme = /AMQP/.test(name)
        ? "amqp://"
        : /REDIS/.test(name)
          ? "redis://"
          : /WEBHOOK/.test(name)
            ? "https://"
            : "";
      return fallback || `${scheme}sixteen-letters-or-more-${name.toLowerCase()}`;
    });
    const part = parse(filled);
    const base = part.sources ? {} : { source: { transport: "folder", path: "in" } };
    await expect(checkConfig(configDocument({ ...base, ...part }, ".")), text).resolves.toBeDefined();
  }
});
