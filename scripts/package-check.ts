import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";

const CONSUMER = `import { createConverter, createRegistry, defineType } from "upcaster";

const schema = { type: "object", required: ["n"], properties: { n: { type: "integer" } } } as const;
const registry = createRegistry([defineType({ name: "Ping", versions: [{ version: "1", schema }] })]);
const [result] = createConverter(registry).convert({ body: '{"n":41}', properties: { type: "Ping" } });
if (result?.ok) {
  // @ts-expect-error: the schema has typed the field
  const text: string = result.object.n;
  console.log(typeof text, Number(result.object.n) + 1);
}
`;

/** TypeScript 7 has dropped the `node10` resolution, which many CommonJS projects use. */
const TOOLS = ["jest@30.5.2", "typescript@5.9.3"];

const checkout = resolve(".");
const scratch = mkdtempSync(join(tmpdir(), "upcaster-package-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
}

/** Like `run`, for what can go on beside other steps. */
async function start(cwd: string, command: string, ...args: string[]): Promise<void> {
  await promisify(execFile)(command, args, { cwd });
}

function demand(isTrue: unknown, what: string): void {
  if (!isTrue) throw new Error(`Expected ${what}`);
}

/** Starts a worker, and calls `use` with its address once it is consuming. */
async function whileRunning(
  cwd: string,
  args: string[],
  env: object,
  use: (url: string) => Promise<void>,
): Promise<void> {
  const worker = spawn(process.execPath, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const exited = once(worker, "exit");
  let log = "";
  try {
    for await (const line of createInterface(worker.stderr)) {
      log += `${line}\n`;
      if (line.includes('"consuming"')) break;
    }
    const url = /"url":"(http:[^"]+)/.exec(log)?.[1];
    demand(url, `a worker that starts, but it said:\n${log}`);
    const script = /src="([^"]+\.js)"/.exec(await (await fetch(url as string)).text())?.[1];
    demand(script && (await fetch(new URL(script, url))).ok, "the dashboard's page and script");
    await use(url as string);
  } finally {
    worker.kill();
    await exited;
  }
}

async function checkInstall(name: string, specifier: string, ...flags: string[]): Promise<string> {
  const dir = join(scratch, name);
  mkdirSync(dir);
  writeFileSync(join(dir, "package.json"), '{ "private": true, "type": "module" }');
  await start(dir, "npm", "install", "--prefer-offline", "--no-audit", ...flags, specifier, "@types/node@20");
  const cli = join(dir, "node_modules/.bin/upcaster");
  run(dir, cli, "init");
  demand(
    readdirSync(join(dir, "schemas"), { recursive: true }).some((file) => `${file}`.endsWith("model.ts")),
    "a TypeScript model",
  );
  run(dir, cli, "send", "--config", "worker.yaml", "--messages", "samples.ndjson");
  await whileRunning(dir, [cli, "run", "worker.yaml"], {}, async (url) => {
    const deadline = Date.now() + 30_000;
    while (!/^upcaster_delivered_total.* [1-9]/m.test(await (await fetch(`${url}metrics`)).text())) {
      demand(Date.now() < deadline, "a delivered message");
    }
  });
  writeFileSync(join(dir, "consumer.ts"), CONSUMER);
  run(
    dir,
    join(checkout, "node_modules/.bin/tsc"),
    "--ignoreConfig",
    "--strict",
    "--module",
    "nodenext",
    "--types",
    "node",
    "consumer.ts",
  );
  demand(run(dir, process.execPath, "consumer.js") === "number 42\n", "a typed import that runs");
  console.log(`ok ${name}: init, run with its dashboard and model, and a typed import`);
  return dir;
}

/** Follows the README's links, and those of the pages that they lead to. */
function checkLinks(installed: string): void {
  const pages = new Set([join(installed, "README.md")]);
  for (const page of pages) {
    const prose = readFileSync(page, "utf8").replace(/^```[\s\S]*?^```$|`[^`\n]*`/gm, "");
    for (const [, link = ""] of prose.matchAll(/\]\((?!\w+:)([^)#\s]+)/g)) {
      const target = join(dirname(page), link);
      demand(existsSync(target), `${link}, which ${page} links to; add it to "files" in package.json`);
      if (link.endsWith(".md")) pages.add(target);
    }
  }
  console.log(`ok links: ${pages.size} pages`);
}

async function installTools(): Promise<string> {
  const dir = join(scratch, "tools");
  mkdirSync(dir);
  writeFileSync(join(dir, "package.json"), '{ "private": true }');
  await start(dir, "npm", "install", "--prefer-offline", "--no-audit", "--ignore-scripts", ...TOOLS);
  return join(dir, "node_modules/.bin");
}

/** Compiles the project in test/package, and runs it with Node and with Jest. It uses the package installed in `parent`. */
async function checkCommonJs(parent: string, tools: string): Promise<void> {
  const dir = join(parent, "commonjs");
  cpSync("test/package", dir, { recursive: true });
  cpSync(join(parent, "schemas"), join(dir, "schemas"), { recursive: true });
  writeFileSync(join(dir, "package.json"), '{ "private": true, "type": "commonjs" }');
  const common = ["--strict", "--target", "es2022", "--types", "node", "consumer.ts"];
  const node10 = ["--module", "commonjs", "--moduleResolution", "node10", "--skipLibCheck", "--outDir", "built"];
  await Promise.all([
    start(dir, join(tools, "tsc"), ...common, ...node10),
    start(dir, join(checkout, "node_modules/.bin/tsc"), ...common, "--ignoreConfig", "--module", "node16", "--noEmit"),
  ]);
  // By its address, since the tests' helpers have no types.
  const { startRedis } = await import(pathToFileURL("test/support/servers.ts").href);
  const redis = await startRedis();
  process.env.REDIS_URL = redis.url;
  await Promise.all([
    start(dir, process.execPath, "--no-experimental-require-module", "in-node.cjs"),
    start(dir, join(tools, "jest"), "--testRegex", "in-jest", "--cacheDirectory", join(scratch, "jest")),
  ]).finally(redis.stop);
  console.log("ok CommonJS: types under node10 and node16, and the library in Node and in Jest");
}

/** Does each stage's COPY and RUN in a clean folder, and then its health check. It builds no image. */
async function checkDockerfile(): Promise<void> {
  const root = join(scratch, "stages");
  let dir = root;
  let health: string[] = [];
  for (const line of readFileSync("Dockerfile", "utf8").split("\n")) {
    const [instruction, ...words] = line.split(" ");
    if (instruction === "WORKDIR") {
      dir = join(root, words[0] as string);
      mkdirSync(dir, { recursive: true });
    } else if (instruction === "COPY") {
      const from = words[0]?.startsWith("--from") && words.shift() ? root : checkout;
      const to = words.pop() as string;
      for (const path of words) {
        const target = join(dir, to, to.endsWith("/") ? (path.split("/").at(-1) as string) : "");
        cpSync(join(from, path), target, { recursive: true, verbatimSymlinks: true });
      }
    } else if (instruction === "RUN") {
      // The image's user does not exist here.
      run(dir, "sh", "-c", words.join(" ").replace(/ && chown .*/, ""));
    } else if (instruction === "HEALTHCHECK") {
      health = JSON.parse(line.slice(line.indexOf("[")));
    }
  }
  await whileRunning(
    dir,
    ["dist/cli/main.js", "run", "workers/embedded.yaml"],
    { NODE_ENV: "production" },
    async (url) => {
      execFileSync(process.execPath, health.slice(1), { env: { OPS_PORT: new URL(url).port } });
    },
  );
  console.log("ok Dockerfile: its steps in a clean folder, a worker and the health check");
}

const tools = installTools();
// This one builds the package for itself, as it is installed. The tarball takes the build that is there.
const commit = run(checkout, "git", "rev-parse", "HEAD").trim();
const fromGit = !process.argv.includes("--no-git") && checkInstall("git", `git+${pathToFileURL(checkout)}#${commit}`);
const packed = run(checkout, "npm", "pack", "--silent", "--ignore-scripts", "--pack-destination", scratch);
const project = await checkInstall(
  "pack",
  join(scratch, packed.trim().split("\n").at(-1) as string),
  "--engine-strict",
);
await Promise.all([fromGit, checkCommonJs(project, await tools)]);
checkLinks(join(project, "node_modules/upcaster"));
if (process.argv.includes("--dockerfile")) await checkDockerfile();
