import { randomUUID } from "node:crypto";
import { expect } from "vitest";
import { startCli } from "../support/cli.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { withChannel } from "../support/outside-clients.ts";
import { waitFor } from "../support/wait.ts";
import { range } from "../transports/amqp-support.ts";

const KEYS = 40;

/** Fails every 17th message once in each process, and hangs while the file `hang-PID` exists. */
const HANDLERS = `import { existsSync } from "node:fs";
  const failed = new Set();
  export default {
    T({ n }) {
      if (existsSync("hang-" + process.pid)) return new Promise(() => console.log("hanging"));
      if (n % 17 !== 0 || failed.has(n)) return;
      failed.add(n);
      throw Object.assign(new Error("not yet"), { retryable: true });
    },
  };`;

/** Four queues behind a hash exchange, and a fleet that sends their messages to one queue. */
export function hashFleet({ url, queueType, store }) {
  const [exchange, target] = [randomUUID(), randomUUID()];
  const sources = range(0, 4).map((at) => ({
    transport: "amqp",
    url,
    queue: `${exchange}.${at}`,
    queueType,
    prefetch: 50,
    arguments: { "x-single-active-consumer": true },
    bindings: [{ exchange, exchangeType: "x-consistent-hash", routingKey: "1" }],
  }));
  const fleet = project(
    { ...enumRegistry(["A"]), "handlers.mjs": HANDLERS },
    {
      source: undefined,
      sources,
      destinations: [{ transport: "amqp", url, queue: target, queueType }],
      store,
      handlers: "handlers.mjs",
      ordering: { key: { path: "/key" } },
      retry: { initialDelayMs: 20 },
      failures: { claimMs: 1000 },
    },
  );
  const firsts = new Set();
  let sent = 0;
  return {
    ...fleet,
    sources,
    async spawn() {
      const run = startCli(["run", "worker.json"], { cwd: fleet.dir });
      await waitFor(() => `${run.output.stdout}${run.output.stderr}`.includes("consuming"));
      return run;
    },
    send: (count, node = [url].flat()[0]) =>
      withChannel(node, (channel) => {
        for (const end = sent + count; sent < end; sent++) {
          const key = `k${sent % KEYS}`;
          channel.publish(exchange, key, Buffer.from(JSON.stringify({ key, n: sent, s: 0 })), { type: "T@1" });
        }
        return channel.waitForConfirms();
      }),
    /** Waits for all that was sent, and checks the order of each key's first arrivals. */
    async expectAllInOrder(node = [url].flat()[0]) {
      await withChannel(node, async (channel) => {
        await channel.consume(target, ({ content }) => firsts.add(JSON.parse(content).n), { noAck: true });
        // A busy machine may take long, so only a standstill fails.
        while (firsts.size < sent) {
          const before = firsts.size;
          await waitFor(() => firsts.size > before, `the last ${sent - before} messages`);
        }
      });
      const byKey = (numbers) => range(0, KEYS).map((key) => numbers.filter((n) => n % KEYS === key));
      expect(byKey([...firsts])).toEqual(byKey(range(0, sent)));
    },
  };
}
