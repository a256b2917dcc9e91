import { ASSIGNOR, assign, assignedPartitions, subscription } from "./assignor.ts";
import { heartbeat, isError, joinGroup, leaveGroup, offsetCommit, syncGroup, throwIfError } from "./client/calls.ts";
import { type Cluster, PATIENCE_MS, refusalOf } from "./client/cluster.ts";
import type { Metadata } from "./client/data-calls.ts";
import type { Coordinator } from "./client/offsets.ts";

const LONGEST_HEARTBEAT_MS = 1000;
const REBALANCE_TIMEOUT_MS = 60_000;

export interface Owner {
  /** Those that it has and that are not named are gone. No other member has had the rest since it got them. */
  assign(partitions: readonly number[], layout: Metadata): void;
  /** Before a rebalance: finishes and commits what it can. Never rejects. */
  handOver(): Promise<void>;
  /** Others may have its partitions by now. */
  loseAll(): void;
}

/** One member of a consumer group. Its heartbeats depend on no message, so neither a pause nor slow work ends it. */
export class Membership {
  readonly #cluster: Cluster;
  readonly #coordinator: Coordinator;
  readonly #owner: Owner;
  readonly #sessionMs: number;
  readonly #heartbeatMs: number;
  #memberId = "";
  /** That of the owner's partitions, as is the layout. */
  #generation = -1;
  #layout: Metadata | undefined;
  #mustJoin = true;
  #hasLeft = false;
  #handover: Promise<void> | undefined;
  #lease: NodeJS.Timeout | undefined;

  constructor(cluster: Cluster, coordinator: Coordinator, sessionMs: number, owner: Owner) {
    this.#cluster = cluster;
    this.#coordinator = coordinator;
    this.#owner = owner;
    this.#sessionMs = sessionMs;
    this.#heartbeatMs = Math.min(LONGEST_HEARTBEAT_MS, sessionMs / 10);
  }

  /** Resolves once it has joined, and stays a member from then on. */
  async start(): Promise<void> {
    while (this.#mustJoin) {
      if (this.#hasLeft) throw new Error(`${this.#cluster.address} was closed`);
      await this.#join().catch((error: unknown) => {
        this.#cluster.throwIfRefused(error);
        return this.#recover(error);
      });
    }
    void this.#stay();
  }

  /** Gives the error code of each partition. The broker takes no offset from an earlier generation. */
  async commit(
    partitions: readonly { partition: number; offset: number; metadata: string }[],
  ): Promise<Map<number, number>> {
    const topics = [{ topic: this.#cluster.topic, partitions }];
    const { responses } = await this.#coordinator.call(offsetCommit({ ...this.#identity(), topics }), "offsets");
    return new Map(responses[0]?.partitions.map(({ partition, errorCode }) => [partition, errorCode]));
  }

  async leave(): Promise<void> {
    this.#hasLeft = true;
    this.#lose();
    if (this.#memberId !== "") await this.#coordinator.call(leaveGroup(this.#identity()), "offsets");
  }

  #identity(): object {
    return { groupId: this.#coordinator.group, memberId: this.#memberId, groupGenerationId: this.#generation };
  }

  async #stay(): Promise<void> {
    while (!this.#hasLeft) await (this.#mustJoin ? this.#join() : this.#beat()).catch((error) => this.#recover(error));
  }

  async #join(): Promise<void> {
    const [{ topic, layout, troubles, missingTopic }, coordinator] = [this.#cluster, this.#coordinator];
    const patienceMs = REBALANCE_TIMEOUT_MS + PATIENCE_MS;
    await this.#handover;
    this.#handover = undefined;
    if (!layout) throw new Error(missingTopic);
    const request = joinGroup({
      ...this.#identity(),
      sessionTimeout: this.#sessionMs,
      rebalanceTimeout: REBALANCE_TIMEOUT_MS,
      protocolType: "consumer",
      groupProtocols: [{ name: ASSIGNOR, metadata: subscription(topic, layout.partitions.length) }],
    });
    if (this.#hasLeft) return;
    const { errorCode, generationId, memberId, members } = await coordinator.call(request, "group", patienceMs);
    if (memberId) this.#memberId = memberId;
    throwIfError(errorCode);
    if (this.#hasLeft) return;
    // Only the leader is told of the members.
    const sync = syncGroup({ ...this.#identity(), generationId, groupAssignment: assign(members) });
    const synced = await coordinator.call(sync, "group", patienceMs);
    throwIfError(synced.errorCode);
    if (this.#hasLeft) return;
    if (generationId !== this.#generation + 1 || layout.topicId !== this.#layout?.topicId) this.#lose();
    [this.#generation, this.#layout, this.#mustJoin] = [generationId, layout, false];
    this.#renewLease();
    troubles.clear("group");
    this.#owner.assign(assignedPartitions(synced.memberAssignment), layout);
  }

  async #beat(): Promise<void> {
    const cluster = this.#cluster;
    await Promise.race([cluster.sleep(this.#heartbeatMs), ...(this.#handover ? [this.#handover] : [])]);
    if (this.#mustJoin) return;
    const { layout } = cluster;
    if (layout && layout.topicId !== this.#layout?.topicId) return this.#lose();
    if (layout && layout.partitions.length !== this.#layout?.partitions.length) this.#handOver();
    const patienceMs = Math.min(PATIENCE_MS, this.#sessionMs / 2);
    const { errorCode } = await this.#coordinator.call(heartbeat(this.#identity()), "group", patienceMs);
    try {
      throwIfError(errorCode);
    } catch (error) {
      if (!isError(error, "REBALANCE_IN_PROGRESS")) throw error;
      this.#handOver();
    }
    if (!this.#hasLeft) this.#renewLease();
    cluster.troubles.clear("group");
  }

  #handOver(): void {
    this.#handover ??= this.#owner.handOver().then(() => {
      this.#mustJoin = true;
    });
  }

  /** The partitions are given up a little before the broker would take them. */
  #renewLease(): void {
    clearTimeout(this.#lease);
    this.#lease = setTimeout(() => this.#lose(), this.#sessionMs - this.#heartbeatMs);
  }

  #lose(): void {
    clearTimeout(this.#lease);
    this.#mustJoin = true;
    this.#owner.loseAll();
  }

  async #recover(error: unknown): Promise<void> {
    if (this.#hasLeft || isError(error, "MEMBER_ID_REQUIRED", "REBALANCE_IN_PROGRESS")) return;
    if (isError(error, "UNKNOWN_MEMBER_ID")) this.#memberId = "";
    if (isError(error, "UNKNOWN_MEMBER_ID", "ILLEGAL_GENERATION")) return this.#lose();
    this.#cluster.troubles.note("group", refusalOf(error) ?? error);
    this.#coordinator.forget();
    await this.#cluster.recover();
  }
}
