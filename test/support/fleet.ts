import { randomUUID } from "node:crypto";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { ROUTES } from "../../src/ops/contract.ts";
import { createWorker } from "../../src/worker/worker.ts";
import { quietLog } from "../store/samples.ts";
import { runCli } from "./cli.ts";
import { folderWith, ndjson, record, recordsIn, writeFiles } from "./folders.ts";
import { printedBy } from "./in-process.ts";
import { waitFor } from "./wait.ts";

/** The files of a type whose migration turns the ordinal `s` into one of `names`. */
export function enumRegistry(names, folder = "schemas", more = []) {
  return {
    [`${folder}/T/v1.schema.json`]: { type: "object" },
    [`${folder}/T/v2.schema.json`]: { type: "object" },
    [`${folder}/T/v2.migration.json`]: [{ op: "enumToString", path: "/s", values: names }, ...more],
  };
}

/** Records of T@1 with the ids m0, m1 and so on. */
export function numbered(count, dataOf, from = 0) {
  return Array.from({ length: count }, (_, at) => record("T@1", dataOf(from + at), { messageId: `m${from + at}` }));
}

/** A folder with a worker config that reads `in` and writes `out`, and ways to drive it. */
export function project(files, config = {}) {
  const settings = {
    name: randomUUID(),
    schemas: "schemas",
    source: { transport: "folder", path: "in", settleMs: 0 },
    destinations: [{ transport: "folder", path: "out" }],
    ops: { port: 0 },
    ...config,
  };
  const dir = folderWith({ "worker.json": settings, "in/.keep": "", ...files });
  const cli = (args, options = {}) => runCli([...args, "--config", "worker.json"], { cwd: dir, ...options });
  const printed = (args) => printedBy([...args, "--config", "worker.json"], dir);
  return {
    dir,
    cli,
    json: async (...args) => JSON.parse((await cli([...args, "--json"])).stdout),
    /** Like `cli` and `json`, but in this process. */
    printed,
    ask: async (...args) => JSON.parse(await printed([...args, "--json"])),
    write: (more) => writeFiles(dir, more),
    reconfigure: (changes) => writeFiles(dir, { "worker.json": Object.assign(settings, changes) }),
    outputs: () => recordsIn(join(dir, "out")),
    drain: () => createWorker(join(dir, "worker.json"), { log: quietLog }).drain(),
    drop(records) {
      writeFiles(dir, { dropping: ndjson(records) });
      renameSync(join(dir, "dropping"), join(dir, "in", `${Date.now()}-${randomUUID()}.ndjson`));
    },
    async start(extensions = {}) {
      const worker = createWorker(join(dir, "worker.json"), { log: quietLog, ...extensions });
      onTestFinished(() => worker.stop());
      await worker.start();
      return { worker, url: worker.opsUrl, ...client(worker.opsUrl) };
    },
  };
}

/** Calls the API by route name, and holds every answer to the contract. */
export function client(url, headers = {}, fleet = undefined) {
  const api = async (name, input = {}) => {
    const { method, path, output } = ROUTES[name];
    const rest = { ...input };
    const filled = path.replace(/:(\w+)/, (_, key) => {
      delete rest[key];
      return encodeURIComponent(input[key]);
    });
    const query = new URLSearchParams({ ...(method === "GET" && rest), ...(fleet && { fleet }) });
    const address = new URL(`${filled}?${query}`, url);
    const response = await (method === "GET"
      ? fetch(address, { headers })
      : fetch(address, {
          method,
          body: JSON.stringify(rest),
          headers: { "content-type": "application/json", ...headers },
        }));
    const answer = await response.json();
    if (!response.ok) throw new Error(`${response.status} ${answer.error.message}`);
    expect(output.parse(answer)).toEqual(answer);
    return answer;
  };
  const finished = ({ id }) =>
    waitFor(async () => {
      const job = await api("job", { id });
      return job.finishedAt && job;
    });
  const inState = async (state) => (await api("groups")).reduce((sum, { counts }) => sum + counts[state], 0);
  const until = (state, count) => waitFor(async () => (await inState(state)) === count, `${count} ${state}`);
  return { api, finished, until, job: async (request) => finished(await api("startJob", request)) };
}
