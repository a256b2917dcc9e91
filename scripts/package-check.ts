import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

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

const checkout = resolve(".");
const scratch = mkdtempSync(join(tmpdir(), "upcaster-package-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });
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

async function checkInstall(name: string, specifier: string): Promise<void> {
  const dir = join(scratch, name);
  mkdirSync(dir);
  writeFileSync(join(dir, "package.json"), '{ "private": true, "type": "module" }');
  run(dir, "npm", "install", "--prefer-offline", "--no-audit", specifier, "@types/node@20");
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

const tarball = run(checkout, "npm", "pack", "--silent", "--pack-destination", scratch).trim().split("\n").at(-1);
await checkInstall("pack", join(scratch, tarball as string));
await checkInstall("git", `git+${pathToFileURL(checkout)}#${run(checkout, "git", "rev-parse", "HEAD").trim()}`);
if (process.argv.includes("--dockerfile")) await checkDockerfile();
