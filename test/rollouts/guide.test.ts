import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { NODE_ARGS } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";

test("the guide's commands roll a release out and back", { timeout: 120_000 }, async () => {
  const root = join(import.meta.dirname, "../..");
  const cwd = folderWith();
  for (const folder of ["schemas", "workers"]) cpSync(join(root, folder), join(cwd, folder), { recursive: true });
  const blocks = readFileSync(join(root, "docs/rollouts.md"), "utf8").matchAll(/^```sh\n([\s\S]*?)^```$/gm);
  const script = [
    "set -e",
    'COMMAND=("$@")',
    ...Array.from(blocks, ([, commands]) => commands.replace(/\bupcaster /g, () => '"${COMMAND[@]}" ')),
  ];
  const shell = spawn("bash", ["-c", script.join("\n"), "guide", process.execPath, ...NODE_ARGS], {
    cwd,
    detached: true,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const printed = text(shell.stdout);
  const stopAll = () => {
    try {
      process.kill(-shell.pid, "SIGKILL");
    } catch {
      // All have ended already.
    }
  };
  onTestFinished(stopAll);
  const [code] = await once(shell, "exit");
  stopAll();
  expect(code).toBe(0);
  expect(await printed).toMatch(/: completed.*\/paidBy: absent → "card".*rolled-back.*billing is not ready/s);
});
