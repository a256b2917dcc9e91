import { randomInt } from "node:crypto";
import { connect, Socket } from "node:net";
import { type ConnectionOptions, connect as connectSecurely } from "node:tls";
import { AbstractConnector, type Redis } from "ioredis";
import { messageOf } from "../../base/fault.ts";
import type { ClientOptions, ClusterNode, ClusterTarget } from "./connection.ts";
import { isClusterNode, NOT_A_CLUSTER } from "./mode.ts";
import { unlessRefused } from "./refusal.ts";
import { withServerName } from "./server-name.ts";

/** How many of the nodes that the cluster has named are asked beside the seeds, which may all be gone. */
const OTHERS_ASKED = 3;

type SlotRange = [from: number, to: number, ...nodes: [host: string | null, port: number][]];

/**
 * Connects to the master that serves one slot, and to none while that slot is down or being moved.
 *
 * All the keys of a queue or a fleet share a slot, so one connection does. ioredis's Cluster would not: it retries each
 * command on a timer of its own, which reorders them, and it follows ASK, which runs a script on half of its keys.
 */
export class SlotConnector extends AbstractConnector {
  readonly #options: ClientOptions;
  readonly #target: ClusterTarget;
  readonly #createClient: (options: ClientOptions) => Redis;
  /** The connections of the search that is under way, by address. */
  #asked = new Map<string, Redis>();
  #others: ClusterNode[] = [];

  constructor(createClient: (options: ClientOptions) => Redis, target: ClusterTarget, options: ClientOptions) {
    super(options.disconnectTimeout ?? 0);
    this.#options = options;
    this.#target = target;
    this.#createClient = createClient;
  }

  /** A failure is a destroyed socket, which ioredis reports and tries again. After a rejection it would give up. */
  async connect(): Promise<Socket> {
    Object.assign(this, { connecting: true, stream: undefined, firstError: undefined });
    const master = await this.#findMaster().catch(({ errors }: AggregateError) => {
      const reasons = new Set(errors.filter(Boolean).map(messageOf));
      if (this.connecting) this.firstError = new Error([...reasons].join("; ") || "the nodes disagree on the master");
    });
    if (!master || !this.connecting) return new Socket().destroy();
    const tls = this.#options.tls as ConnectionOptions | undefined;
    const stream = tls ? connectSecurely({ ...master, ...withServerName(tls, master.host) }) : connect(master);
    this.stream = stream.once("error", (error) => {
      this.firstError = error;
    });
    return stream;
  }

  override disconnect(): void {
    super.disconnect();
    this.#endSearch();
  }

  /** Asks several nodes at once, so that one that is silent holds nothing up. */
  #findMaster(): Promise<ClusterNode> {
    const left = [...this.#others];
    const others = this.#others.slice(0, OTHERS_ASKED).flatMap(() => left.splice(randomInt(left.length), 1));
    const asked = this.#asked;
    return Promise.any([...this.#target.seeds, ...others].map((node) => this.#ask(node, asked))).finally(() =>
      this.#endSearch(),
    );
  }

  #endSearch(): void {
    for (const redis of this.#asked.values()) redis.disconnect();
    this.#asked = new Map();
  }

  /** Follows MOVED to the node that answers for the key. Rejects with no reason where another question has led already. */
  async #ask(node: ClusterNode, asked: Map<string, Redis>): Promise<ClusterNode> {
    const address = `${node.host}:${node.port}`;
    if (asked !== this.#asked || asked.has(address)) return Promise.reject();
    const { username, password, tls, socketTimeout, maintNotifications } = this.#options;
    const redis = this.#createClient({
      ...{ ...node, username, password, tls, socketTimeout, maintNotifications },
      connectTimeout: socketTimeout,
      disconnectTimeout: 0,
      enableReadyCheck: false,
      retryStrategy: null,
    });
    asked.set(address, redis);
    let trouble: unknown;
    redis.on("error", (error) => {
      trouble ??= error;
    });
    try {
      await redis.exists(this.#target.key);
      if (!(await isClusterNode(redis))) throw new Error(NOT_A_CLUSTER);
      // A user who may not ask depends on the seeds.
      const ranges = (await unlessRefused(redis.call("CLUSTER", "SLOTS"), undefined)) as SlotRange[] | undefined;
      if (ranges) this.#others = nodesIn(ranges, node.host);
      return node;
    } catch (error) {
      const reason = messageOf(trouble ?? error);
      const [, host, port] = /^MOVED \d+ (.*):(\d+)$/.exec(reason) ?? [];
      if (port) return this.#ask({ host: host || node.host, port: Number(port) }, asked);
      throw new Error(`${address}: ${reason.startsWith("ASK ") ? `the slot is being moved (${reason})` : reason}`);
    }
  }
}

/** A node that is named without a host is on that of the one that was asked. */
function nodesIn(ranges: readonly SlotRange[], ownHost: string): ClusterNode[] {
  const nodes = ranges.flatMap(([, , ...each]) => each.map(([host, port]) => ({ host: host || ownHost, port })));
  return [...new Map(nodes.map((node) => [`${node.host}:${node.port}`, node])).values()];
}
