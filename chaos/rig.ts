import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { SILENT_LOG } from "../src/base/log.ts";
import { openStore } from "../src/io/stores/open.ts";
import { storeOptionsShape } from "../src/io/stores/options.ts";
import type { Store } from "../src/io/stores/store.ts";
import { startProxy } from "../test/support/servers.ts";
import { type Broker, insist, type Queues, type Relay } from "./broker.ts";
import { type ChaosRedis, SILENCE_MS, startChaosRedis } from "./bullmq.ts";
import { Ledger, type Special, type Tally } from "./ledger.ts";
import { WorkerProcess } from "./worker-process.ts";

const SENT_AT_ONCE = 500;
const PAGE = 200;
/** A worker that gets nothing further through for this long has not recovered. */
const PATIENCE_MS = 60_000;

export const STORES = ["SQLite", "Redis"] as const;
export type StoreKind = (typeof STORES)[number];

export function fixture(name: string): string {
  return fileURLToPath(new URL(`fixture/${name}`, import.meta.url));
}

export interface RigPlan {
  broker: Broker;
  storeKind: StoreKind;
  seed: number;
  /** Gets a folder for each rig, with the worker's config, log and SQLite store. */
  root: string;
  isHurried: boolean;
  handlerTimeoutMs?: number;
  nodeArgs?: readonly string[];
}

export interface Rig {
  name: string;
  dir: string;
  broker: Broker;
  queues: Queues;
  /** Absent with the SQLite store. */
  storeServer: ChaosRedis | undefined;
  proxies: Relay[];
  ledger: Ledger;
  worker: WorkerProcess;
  /** Sends `count` messages, or one of a special kind. */
  send(count: number | Special): Promise<void>;
  /** Throws once the ledger has stood still for too long. */
  until(what: string, condition: () => boolean | Promise<boolean>): Promise<void>;
  untilWhole(): Promise<void>;
  /** Stops the worker, and takes the final count from the destination and from the store read afresh. */
  close(): Promise<Tally>;
}

let rigs = 0;

/** One broker, one store, one worker that is not started yet, and their ledger. */
export async function openRig(plan: RigPlan): Promise<Rig> {
  const { broker, storeKind, seed, root, isHurried, handlerTimeoutMs, nodeArgs = [] } = plan;
  const name = `${broker.name}-${storeKind}-${++rigs}`.toLowerCase();
  const dir = join(root, name);
  const ledger = new Ledger(seed);
  const queues = await broker.openQueues({
    name,
    isQuorum: storeKind === "Redis",
    isHurried,
    collect: (id, body) => ledger.arrived(id, body),
  });
  const storeServer = storeKind === "Redis" ? await startChaosRedis() : undefined;
  const storeProxy = storeServer && (await startProxy(storeServer.url));
  const storeAt = (url: string | undefined): object =>
    url ? { url, silenceMs: isHurried ? SILENCE_MS : undefined } : { path: "state.db" };
  const config = {
    name,
    schemas: fixture("schemas"),
    handlers: fixture("handlers.js"),
    handlerTimeoutMs,
    source: queues.source,
    destinations: [queues.destination],
    store: storeAt(storeProxy?.url),
    retry: { attempts: 1000, initialDelayMs: 200, maxDelayMs: 1000 },
    failures: { claimMs: 2000 },
    ops: false,
  };
  mkdirSync(dir);
  writeFileSync(join(dir, "worker.json"), JSON.stringify(config, null, 2));
  const store = await openStore(storeOptionsShape.parse(storeAt(storeServer?.url)), {
    baseDir: dir,
    name,
    log: SILENT_LOG,
  });
  const worker = new WorkerProcess(dir, nodeArgs);

  let isOpen = true;
  const following = (async (): Promise<void> => {
    const cursors = new Map<string, string>();
    for (; isOpen; await delay(50)) await readFailures(store, cursors, ledger).catch(() => {});
  })();
  const until: Rig["until"] = async (what, condition) => {
    for (let [seen, since] = [ledger.accounted, Date.now()]; !(await condition()); await delay(5)) {
      if (ledger.accounted !== seen) [seen, since] = [ledger.accounted, Date.now()];
      if (Date.now() - since > PATIENCE_MS) throw new Error(`gave up waiting for ${what}`);
    }
  };
  return {
    name: `${broker.name}, ${storeKind}`,
    dir,
    broker,
    queues,
    storeServer,
    proxies: storeProxy ? [...queues.proxies, storeProxy] : queues.proxies,
    ledger,
    worker,
    async send(count) {
      if (typeof count === "string") return queues.send([ledger.issue(count)]);
      for (let left = count; left > 0; left -= SENT_AT_ONCE)
        await queues.send(Array.from({ length: Math.min(left, SENT_AT_ONCE) }, () => ledger.issue()));
    },
    until,
    untilWhole: () => until("every message to be delivered or stored", () => ledger.accounted === ledger.sent),
    async close() {
      await worker.stop();
      await queues.close();
      isOpen = false;
      await following;
      ledger.forgetStored();
      const cursors = new Map<string, string>();
      await insist(() => readFailures(store, cursors, ledger));
      await store.close();
      storeProxy?.stop();
      await storeServer?.stop();
      return ledger.tally();
    },
  };
}

/** Enters the failures past each group's cursor that the worker has given up on. */
export async function readFailures({ failures }: Store, cursors: Map<string, string>, ledger: Ledger): Promise<void> {
  for (const { id: group, code } of await failures.groups()) {
    for (let isAtEnd = false; !isAtEnd; ) {
      const page = await failures.ids([{ group, state: "failed" }], { limit: PAGE, cursor: cursors.get(group) });
      for (const [index, message] of (await failures.messages(page.map((id) => ({ id })))).entries()) {
        ledger.foundStored(message?.properties.messageId ?? "", String(message?.body), code);
        cursors.set(group, page[index] as string);
      }
      isAtEnd = page.length < PAGE;
    }
  }
}
