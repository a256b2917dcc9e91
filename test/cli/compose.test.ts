import { execFileSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { folderWith } from "../support/folders.ts";

/** Runs the manual's lines up to the one that needs Docker, and gives what they print. */
function prepare(cwd) {
  const [, lines] = /## Docker\s+```sh\n(.*?)^```$/ms.exec(readFileSync("docs/deployment.md", "utf8"));
  return execFileSync("sh", ["-ec", lines], { cwd, encoding: "utf8" });
}

test("the compose instructions show the token, and keep it where compose reads it", () => {
  const dir = folderWith();
  const shown = prepare(dir);
  expect(shown).toMatch(/^OPS_TOKEN=[0-9a-f]{32}\n$/);
  expect(prepare(dir)).toBe(shown);
  expect(readFileSync(join(dir, ".env"), "utf8")).toContain(shown);
  expect(statSync(join(dir, ".env")).mode & 0o077).toBe(0);
  expect(parse(readFileSync("compose.yaml", "utf8")).services.worker.environment.OPS_TOKEN).toMatch(
    /^\$\{OPS_TOKEN:\?/,
  );
});

test("the compose instructions keep the settings that .env has", () => {
  const dir = folderWith({ ".env": "RABBITMQ_PASSWORD=mine" });
  const shown = prepare(dir);
  expect(readFileSync(join(dir, ".env"), "utf8")).toBe(`RABBITMQ_PASSWORD=mine\n${shown}`);
});
