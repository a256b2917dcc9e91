// Run this file with tsx for each new store format, on a build of the last release with the format before.
// It records what that command stores, in `fixtures`.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Redis } from "ioredis";
import Libsql from "libsql";
import { startRedis } from "../support/servers.ts";
import { writeFiles } from "../support/write-files.ts";
import { LINES } from "./lines.ts";

/** The folder to work in, whose path is stored, and the root of the checkout whose build is used. */
const [dir, checkout = "."] = process.argv.slice(2).map((path) => resolve(path));
const { STORE_FORMAT } = await import(join(resolve(checkout), "src/io/stores/store.ts"));
const target = new URL(`fixtures/format-${STORE_FORMAT}/`, import.meta.url).pathname;
const server = await startRedis();

function commandsIn(settings) {
  const upcaster = (args, input = "") => {
    try {
      return execFileSync(process.execPath, [join(resolve(checkout), "dist/cli/main.js"), ...args], {
        cwd: dir,
        input,
        encoding: "utf8",
        stdio: "pipe",
      });
    } catch (error) {
      if (error.status === 1) return error.stdout;
      throw error;
    }
  };
  const fleet = (...args) => upcaster([...args, "--config", "worker.json"]);
  const endpoints = {
    source: { transport: "folder", path: "in", settleMs: 0 },
    destinations: [{ transport: "folder", path: "out" }],
  };
  writeFileSync(join(dir, "worker.json"), JSON.stringify({ ...endpoints, ...settings }));
  return { upcaster, fleet };
}

/** Failures that are to go on by themselves, as `LINES` describes them. */
function recordLines(store) {
  const { upcaster, fleet } = commandsIn({ ...LINES.settings, handlers: "busy.mjs", store });
  writeFiles(dir, { ...LINES.files, "busy.mjs": LINES.busyHandler, "in/lines.ndjson": LINES.records });
  upcaster(["run", "worker.json", "--drain"]);
  const [{ id }] = JSON.parse(fleet("failures", "find", "--search", "archived", "--json")).failures;
  fleet("failures", "archive", id, "--by", "ops");
}

function record(name, store) {
  const { upcaster, fleet } = commandsIn({
    schemas: "schemas",
    store,
    releases: STORE_FORMAT > 1 ? "managed" : "local",
  });
  cpSync(join(checkout, "workers/samples.ndjson"), join(dir, "in/samples.ndjson"));
  writeFileSync(join(dir, "in/shop.OrderPlaced.bin"), Buffer.from([0xff, 0, 0xfe, 10]));
  upcaster(["run", "worker.json", "--drain"]);
  if (STORE_FORMAT > 1) {
    const [{ id }] = JSON.parse(fleet("failures", "find", "--code", "INVALID", "--json")).failures;
    upcaster(["failures", "edit", id, "--by", "ops", "--config", "worker.json"], '{"orderId":9007199254740993}');
    fleet("failures", "archive", "--code", "MIGRATION_FAILED", "--by", "ops");
    fleet("release", "push", "schemas", "--by", "ops");
    fleet("rollout", "start", fleet("release", "push", "next", "--by", "ops").trim(), "--by", "ops");
  }
  const commands = [
    ["failures", "list", "--json"],
    ["failures", "export", "--all"],
  ];
  if (STORE_FORMAT > 1)
    commands.push(["failures", "jobs", "--json"], ["rollout", "history", "--json"], ["traffic", "--json"]);
  const answers = commands.map((args) => ({
    args,
    lines: fleet(...args)
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  }));
  writeFileSync(join(target, `${name}-answers.json`), `${JSON.stringify(answers)}\n`);
}

mkdirSync(dir);
mkdirSync(target, { recursive: true });
for (const folder of ["schemas", "next"]) cpSync(join(checkout, "schemas"), join(dir, folder), { recursive: true });
writeFileSync(join(dir, "next/shop.Address/type.json"), '{ "description": "Where a parcel goes." }');

function saveSqlite(name) {
  new Libsql(join(dir, name)).exec(`VACUUM INTO '${join(dir, `whole-${name}`)}'`);
  cpSync(join(dir, `whole-${name}`), join(target, name));
}

/** As the commands that make each key again, since Redis's own dumps do not load in older servers. */
async function saveRedis(name) {
  const redis = new Redis(server.url);
  const READ = {
    string: async (key) => ["SET", [await redis.getBuffer(key)]],
    hash: async (key) => ["HSET", Object.entries(await redis.hgetallBuffer(key)).flat()],
    set: async (key) => ["SADD", await redis.smembers(key)],
    list: async (key) => ["RPUSH", await redis.lrange(key, 0, -1)],
    zset: async (key) => ["ZADD", (await redis.zrange(key, "0", "-1", "WITHSCORES")).reverse()],
  };
  const lines = [];
  for (const key of (await redis.keys("*")).sort()) {
    const [command, values] = await READ[await redis.type(key)](key);
    lines.push(JSON.stringify([command, key, ...values.map((value) => Buffer.from(value).toString("base64"))]));
  }
  writeFileSync(join(target, name), `${lines.join("\n")}\n`);
  await redis.flushall();
  redis.disconnect();
}

record("sqlite", { path: "state.db" });
saveSqlite("state.db");
record("redis", { url: server.url });
await saveRedis("redis.ndjson");
recordLines({ path: "lines.db" });
saveSqlite("lines.db");
recordLines({ url: server.url });
await saveRedis("lines.ndjson");
await server.stop();
rmSync(dir, { recursive: true });
