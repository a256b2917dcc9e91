import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import type { Heal } from "./broker.ts";
import type { Rig } from "./rig.ts";

export interface ChaosFault {
  name: string;
  appliesTo?(rig: Rig): boolean;
  /** Set for a fault of the store, which the short form tries on each store. */
  concernsStore?: true;
  /** Set for a deletion: it takes a queue's messages with it, so it waits until none is on its way. */
  needsCalm?: true;
  /** A fault that lasts resolves with the way to end it. */
  inject(rig: Rig): Promise<Heal | undefined>;
}

/** A fault that is over as soon as it has struck. */
function blow(strike: (rig: Rig) => unknown): ChaosFault["inject"] {
  return async (rig) => void (await strike(rig));
}

async function hangHandler({ dir }: Rig): Promise<Heal> {
  rmSync(join(dir, "hung"), { force: true });
  writeFileSync(join(dir, "hang"), "");
  return async () => rmSync(join(dir, "hang"));
}

/** Kills the worker when it is sure to hold messages that it has not passed on. */
export async function killWhileStuck(rig: Rig): Promise<void> {
  const heal = await hangHandler(rig);
  await rig.send(100);
  await rig.until("a handler to hang", () => existsSync(join(rig.dir, "hung")));
  await delay(250);
  await rig.worker.kill();
  await heal();
}

export const FAULTS: readonly ChaosFault[] = [
  { name: "worker-killed", inject: blow(({ worker }) => worker.kill()) },
  { name: "worker-killed-while-stuck", inject: blow(killWhileStuck) },
  { name: "fatal-message", inject: blow((rig) => rig.send("fatal")) },
  { name: "handler-hangs", inject: hangHandler },
  { name: "broker-restarted", inject: ({ broker }) => broker.kill() },
  { name: "connections-cut", inject: blow(({ proxies }) => proxies.map((proxy) => proxy.cut())) },
  { name: "connections-half-open", inject: blow(({ proxies }) => proxies.map((proxy) => proxy.freeze())) },
  {
    name: "channels-closed",
    appliesTo: ({ broker }) => broker.closeChannels !== undefined,
    inject: blow(({ broker }) => broker.closeChannels?.()),
  },
  {
    name: "consumer-cancelled",
    appliesTo: ({ queues }) => queues.deleteSource !== undefined,
    needsCalm: true,
    inject: blow(({ queues }) => queues.deleteSource?.()),
  },
  { name: "destination-deleted", needsCalm: true, inject: blow(({ queues }) => queues.deleteDestination()) },
  { name: "destination-full", inject: ({ queues }) => queues.fillDestination() },
  { name: "memory-alarm", inject: ({ broker }) => broker.raiseMemoryAlarm() },
  {
    name: "store-unwritable",
    concernsStore: true,
    async inject({ storeServer, worker }) {
      if (storeServer) return storeServer.configure("min-replicas-to-write", "1");
      worker.limitFileSize(0);
      return async () => worker.limitFileSize("unlimited");
    },
  },
  {
    name: "store-restarted",
    appliesTo: ({ storeServer }) => storeServer !== undefined,
    concernsStore: true,
    inject: async ({ storeServer }) => storeServer?.crash(),
  },
];
