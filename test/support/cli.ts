import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** `npm test` builds first; a bare vitest run uses the source. */
export const NODE_ARGS = process.env.UPCASTER_TEST_BUILT
  ? ["--require", inProject("test/support/compile-cache.cjs"), inProject("dist/cli/main.js")]
  : ["--import", inProject("node_modules/tsx/dist/loader.mjs"), inProject("src/cli/main.ts")];

export const EXAMPLE_SCHEMAS = inProject("schemas");

/** Starts `upcaster`. `output` grows as it runs. It is killed when the test ends. */
export function startCli(args, { cwd = undefined, env = {}, input = "", nodeArgs = [] } = {}) {
  const child = spawn(process.execPath, [...nodeArgs, ...NODE_ARGS, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const exited = new Promise((resolve) => child.on("close", (code, signal) => resolve({ code, signal, ...output })));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await exited;
  });
  return { child, output, exited };
}

/** Runs `upcaster` to its end: `{ code, stdout, stderr }`. */
export function runCli(args, options = {}) {
  return startCli(args, options).exited;
}

export function jsonLines(text) {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
