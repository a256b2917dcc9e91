// Plain JavaScript with no dependencies, since it runs before anything is installed.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const installedAt = statSync("node_modules/.package-lock.json", { throwIfNoEntry: false })?.mtimeMs ?? 0;
if (installedAt < statSync("package-lock.json").mtimeMs) {
  process.exitCode = spawnSync("npm ci --include=dev", { stdio: "inherit", shell: true }).status ?? 1;
}
