import { randomUUID } from "node:crypto";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { jsonLines, runCli, startCli } from "../support/cli.ts";
import { folderWith, ndjson, record, recordsIn, writeFiles } from "../support/folders.ts";
import { printedBy } from "../support/in-process.ts";
import { publishWith, withChannel } from "../support/outside-clients.ts";
import { waitFor } from "../support/wait.ts";

const { url: amqpUrl } = inject("rabbitmq");
const { url: redisUrl } = inject("redis");

const HANDLERS = `
import { existsSync, writeFileSync } from "node:fs";
export default {
  async Job({ fatal }) {
    if (fatal) process.kill(process.pid, "SIGKILL");
    if (!existsSync("stall")) return;
    writeFileSync("stalled", "");
    await new Promise(() => {});
  },
};`;

async function workerWith(source, count, fatal, settings = {}) {
  const cwd = folderWith({
    "schemas/Job/v1.schema.json": { type: "object" },
    "handlers.mjs": HANDLERS,
    "worker.json": {
      name: randomUUID(),
      schemas: "schemas",
      handlers: "handlers.mjs",
      source,
      destinations: [{ transport: "folder", path: "out" }],
      ops: false,
      ...settings,
    },
  });
  const items = Array.from({ length: count }, (_, n) => ({
    id: `m${n}`,
    type: "Job",
    body: JSON.stringify({ n, fatal: fatal.includes(n) }),
  }));
  if (source.transport === "folder") {
    writeFiles(cwd, { "in/all.ndjson": ndjson(items.map(({ id, body }) => record("Job", body, { messageId: id }))) });
  } else if (source.transport === "amqp") {
    await withChannel(amqpUrl, async (channel) => {
      await channel.assertQueue(source.queue, { arguments: { "x-queue-type": "quorum", "x-delivery-limit": 10 } });
      for (const { id, type, body } of items)
        channel.sendToQueue(source.queue, Buffer.from(body), { messageId: id, type });
      await channel.waitForConfirms();
    });
  } else await publishWith(source, items);

  return {
    cwd,
    /** Restarts the worker until it has drained the source. */
    async deathsUntilDrained() {
      for (let deaths = 0; deaths < 40; deaths++) {
        const { code, signal, stderr } = await runCli(["run", "worker.json", "--drain"], { cwd });
        if (signal) continue;
        expect(code, stderr).toBe(0);
        return deaths;
      }
      throw new Error("the worker never stopped dying");
    },
    delivered: () => new Set(recordsIn(join(cwd, "out")).map(({ body }) => JSON.parse(body).n)).size,
    async failures() {
      const stdout = await printedBy(["failures", "list", "--config", "worker.json", "--json"], cwd);
      return JSON.parse(stdout).groups.map(({ code, count }) => [code, count]);
    },
  };
}

const quorumQueue = () => ({ transport: "amqp", url: amqpUrl, queue: randomUUID() });

test("more deaths than a quorum queue's delivery limit cost no innocent message", async () => {
  const fatal = [3, 4, 20, 21];
  const worker = await workerWith(quorumQueue(), 60, fatal, { store: { url: redisUrl } });
  expect(await worker.deathsUntilDrained()).toBeGreaterThan(11);
  expect([worker.delivered(), await worker.failures()]).toEqual([56, [["CRASH_LOOP", 4]]]);
}, 240_000);

test.each([
  ["BullMQ", () => ({ transport: "bullmq", url: redisUrl, queue: randomUUID(), lockMs: 500 }), [30]],
  ["a folder", () => ({ transport: "folder", path: "in", settleMs: 0 }), [30, 40]],
])(
  "a message from %s that kills the worker is stored whole, and its neighbours go through",
  async (_name, source, fatal) => {
    const worker = await workerWith(source(), 60, fatal, { crashLimit: 1 });
    await worker.deathsUntilDrained();
    expect([worker.delivered(), await worker.failures()]).toEqual([60 - fatal.length, [["CRASH_LOOP", fatal.length]]]);
    const stdout = await printedBy(["failures", "export", "--config", "worker.json", "--all"], worker.cwd);
    expect(jsonLines(stdout).map(({ body }) => body)).toEqual(fatal.map((n) => `{"n":${n},"fatal":true}`));
  },
  120_000,
);

test("four kills from outside, with the same messages in flight, blame none", async () => {
  const worker = await workerWith(quorumQueue(), 100, []);
  const { cwd } = worker;
  writeFiles(cwd, { stall: "" });
  for (let kills = 0; kills < 4; kills++) {
    const { child, exited } = startCli(["run", "worker.json"], { cwd });
    await waitFor(() => existsSync(join(cwd, "stalled")));
    child.kill("SIGKILL");
    await exited;
    rmSync(join(cwd, "stalled"));
  }
  rmSync(join(cwd, "stall"));
  expect(await worker.deathsUntilDrained()).toBe(0);
  expect([worker.delivered(), await worker.failures()]).toEqual([100, []]);
}, 120_000);
