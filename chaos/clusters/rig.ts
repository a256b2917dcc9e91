import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { SILENT_LOG } from "../../src/base/log.ts";
import { openStore } from "../../src/io/stores/open.ts";
import { storeOptionsShape } from "../../src/io/stores/options.ts";
import { insist } from "../broker.ts";
import { type ChaosRedis, startChaosRedis } from "../bullmq.ts";
import { Ledger, type Letter, type Tally } from "../ledger.ts";
import { fixture, readFailures } from "../rig.ts";
import type { Cluster, ClusterQueues } from "./cluster.ts";
import { Fleet } from "./fleet.ts";
import { KeyOrder } from "./key-order.ts";
import { StoreWatch } from "./store-watch.ts";

const WORKERS = 3;
const SENT_AT_ONCE = 500;
const POLL_MS = 20;
/** A fleet that gets nothing further through for this long has not recovered. */
const PATIENCE_MS = 180_000;

export interface FleetPlan {
  cluster: Cluster;
  seed: number;
  /** Gets a folder for each rig, with one in it for each worker. */
  root: string;
  keys: number;
  nodeArgs?: readonly string[];
}

/** `lost` and `outOfOrder` leave out the messages that are known to have missed a replica. */
export interface FleetTally extends Tally {
  outOfOrder: number;
  contested: number;
  passedThroughStore: number;
  unreplicated: { writes: number; lost: number; outOfOrder: number };
}

let rigs = 0;

/** One cluster, a store, a fleet and their ledger. */
export class FleetRig {
  readonly cluster: Cluster;
  readonly ledger: Ledger;
  queues!: ClusterQueues;
  /** Absent when the cluster holds the store. */
  storeServer: ChaosRedis | undefined;
  fleet!: Fleet;
  watch!: StoreWatch;
  readonly #dir: string;
  readonly #order: KeyOrder;
  readonly #unreplicated = new Set<number>();
  #mended = 0;
  #sending: Promise<void> = Promise.resolve();
  #closeStore!: () => Promise<void>;

  private constructor({ cluster, seed, keys }: FleetPlan, dir: string) {
    this.cluster = cluster;
    this.ledger = new Ledger(seed, keys);
    this.#order = new KeyOrder(cluster.sharesByKey);
    this.#dir = dir;
  }

  /** Starts the workers, and does not wait for them. */
  static async open(plan: FleetPlan): Promise<FleetRig> {
    const name = `${plan.cluster.name}-${++rigs}`.toLowerCase().replaceAll(" ", "-");
    const rig = new FleetRig(plan, join(plan.root, name));
    await rig.#start(name, plan.nodeArgs ?? []);
    return rig;
  }

  /** Each message that came out of order and is not known to have missed a replica, with one that overtook it. */
  get late(): [number, number][] {
    return [...this.#order.overtaken].filter(([n]) => !this.#unreplicated.has(n));
  }

  /** Sends after all that was asked for before. No message leaves until the one before it of its key is confirmed. */
  send(count: number): Promise<void> {
    this.#sending = this.#sending.then(async () => {
      for (let left = count; left > 0; left -= SENT_AT_ONCE) {
        const letters = Array.from({ length: Math.min(left, SENT_AT_ONCE) }, () => this.ledger.issue());
        for (const letter of letters) this.#order.sent(letter);
        for (const layer of layersOf(letters)) await this.queues.send(layer);
      }
    });
    // A failure also rejects every later call, so this one need not be awaited at once.
    this.#sending.catch(() => {});
    return this.#sending;
  }

  /** From now on the handler lets the messages before this number pass. */
  mend(below: number): void {
    const file = join(this.#dir, "mended");
    this.#mended = Math.max(this.#mended, below);
    writeFileSync(`${file}.tmp`, String(this.#mended));
    renameSync(`${file}.tmp`, file);
  }

  /** Throws once the ledger has stood still for too long. */
  async until(what: string, condition: () => boolean | Promise<boolean>): Promise<void> {
    const { ledger } = this;
    for (let [seen, since] = [ledger.accounted, Date.now()]; !(await condition()); await delay(POLL_MS)) {
      if (ledger.accounted !== seen) [seen, since] = [ledger.accounted, Date.now()];
      if (Date.now() - since > PATIENCE_MS) throw new Error(`gave up waiting for ${what}`);
    }
  }

  /** Mends every message, and waits for all but `givenUp` of them and those that missed a replica. */
  untilWhole(givenUp = 0): Promise<void> {
    const { ledger } = this;
    this.mend(ledger.sent);
    const isWhole = (): boolean => ledger.accounted + this.#lostUnreplicated() + givenUp >= ledger.sent;
    return this.until("every message to be delivered or stored", isWhole);
  }

  async untilQuiet(): Promise<void> {
    await this.until("the queues to fall quiet", () => this.queues.isQuiet());
    await this.until("the store's lines to empty", async () => !(await insist(() => this.watch.hasLines())));
    this.watch.moveOn();
  }

  /** Stops the fleet, and takes the final count from the destination and from the store read afresh. */
  async close(): Promise<{ tally: FleetTally; complaints: string[] }> {
    await this.fleet.stop();
    await this.queues.close();
    await this.#closeStore();
    const { ledger, late } = this;
    const missing: string[] = [];
    for (let n = 0; n < ledger.sent && missing.length < 10; n++)
      if (!ledger.isAccounted(n) && !this.#unreplicated.has(n)) missing.push(`m${n}`);
    const { overtaken, contested, passedThroughStore } = this.#order;
    const unreplicated = {
      writes: this.#unreplicated.size,
      lost: this.#lostUnreplicated(),
      outOfOrder: overtaken.size - late.length,
    };
    const counts = ledger.tally();
    const lost = counts.lost - unreplicated.lost;
    return {
      tally: { ...counts, lost, outOfOrder: late.length, contested, passedThroughStore, unreplicated },
      complaints: [
        ...(lost > 0 ? [`${lost} messages are neither delivered nor stored, such as ${missing.join(", ")}`] : []),
        ...late.slice(0, 10).map(([n, by]) => `m${by} overtook m${n}`),
        ...new Set(ledger.complaints),
        ...this.fleet.surprises,
      ],
    };
  }

  #lostUnreplicated(): number {
    return [...this.#unreplicated].filter((n) => !this.ledger.isAccounted(n)).length;
  }

  async #start(name: string, nodeArgs: readonly string[]): Promise<void> {
    mkdirSync(this.#dir);
    this.mend(0);
    this.queues = await this.cluster.open({
      name,
      collect: (id, body, key) => {
        const first = this.ledger.arrived(id, body, key);
        if (first) this.#order.firstArrived(first);
      },
      noteUnreplicated: (numbers) => {
        for (const n of numbers) this.#unreplicated.add(n);
      },
    });
    this.storeServer = this.queues.config.store ? undefined : await startChaosRedis();
    const config = {
      name,
      schemas: fixture("schemas"),
      handlers: fixture("flaky-handlers.js"),
      store: { url: this.storeServer?.url },
      ...this.queues.config,
      ordering: { key: { path: "/key" } },
      retry: { attempts: 1000, initialDelayMs: 200, maxDelayMs: 1000 },
      failures: { claimMs: 4000 },
      ops: false,
    };
    await this.#followStore(name, config.store);
    this.fleet = new Fleet(this.#dir, config, nodeArgs);
    for (let count = 0; count < WORKERS; count++) this.fleet.add();
  }

  async #followStore(name: string, options: object): Promise<void> {
    const store = await openStore(storeOptionsShape.parse(options), { baseDir: this.#dir, name, log: SILENT_LOG });
    this.watch = new StoreWatch(store.failures, this.ledger, this.#order);
    let isOpen = true;
    const following = (async (): Promise<void> => {
      for (; isOpen; await delay(100)) await this.watch.look().catch(() => {});
    })();
    this.#closeStore = async () => {
      isOpen = false;
      await following;
      this.ledger.forgetStored();
      const cursors = new Map<string, string>();
      await insist(() => readFailures(store, cursors, this.ledger));
      await store.close();
      await this.storeServer?.stop();
    };
  }
}

/** The first letter of each key, then the second of each, and so on. */
function layersOf(letters: readonly Letter[]): Letter[][] {
  const layers: Letter[][] = [];
  const depths = new Map<string | undefined, number>();
  for (const letter of letters) {
    const depth = depths.get(letter.key) ?? 0;
    depths.set(letter.key, depth + 1);
    layers[depth] ??= [];
    layers[depth].push(letter);
  }
  return layers;
}
