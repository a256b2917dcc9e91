import type { Log } from "../../../base/log.ts";
import { isError, throwIfError } from "./client/calls.ts";
import { type Cluster, refusalOf } from "./client/cluster.ts";
import type { Metadata } from "./client/data-calls.ts";
import { type Coordinator, edgesOf } from "./client/offsets.ts";
import type { Membership } from "./membership.ts";
import type { Partition } from "./partition.ts";

/** A commit's metadata: its reach, and the ids of the cluster and the topic that its offset belongs to. */
const NOTE = /^upcaster (\d+) (\S*) (\S*)$/;
const FENCED = ["REBALANCE_IN_PROGRESS", "ILLEGAL_GENERATION", "UNKNOWN_MEMBER_ID"];

export interface CommitSetup {
  cluster: Cluster;
  coordinator: Coordinator;
  membership: Membership;
  log: Log;
}

/** Reads and writes the group's offsets. Neither call rejects; both are repeated until they have worked. */
export class Commits {
  /** That of the partitions that are owned. */
  layout: Metadata | undefined;
  readonly #setup: CommitSetup;

  constructor(setup: CommitSetup) {
    this.#setup = setup;
  }

  /** Starts each where the group has got to, or else at its first record. */
  async begin(partitions: readonly Partition[]): Promise<void> {
    const { cluster, coordinator, log } = this.#setup;
    const { layout } = this;
    for (const partition of partitions) partition.isBusy = true;
    const work = async (): Promise<void> => {
      const committed = await coordinator.committed(partitions.map(({ index }) => index));
      const fresh = partitions.filter((partition) => {
        const { offset, note = "" } = committed.get(partition.index) ?? {};
        const [, reach = 0, clusterId, topicId] = NOTE.exec(note) ?? [];
        const isOfOldTopic = clusterId === layout?.clusterId && topicId !== layout?.topicId;
        if (isOfOldTopic)
          log.warn(
            { address: cluster.address, partition: partition.index },
            "the topic is a new one; reading from its start",
          );
        else if (offset !== undefined) partition.begin(offset, Number(reach));
        return partition.fetchOffset === undefined;
      });
      const starts = await edgesOf(
        cluster,
        "start",
        fresh.map(({ index }) => index),
      );
      for (const partition of fresh) partition.begin(starts.get(partition.index) ?? 0, 0);
    };
    await this.#attempt("offsets", work);
    for (const partition of partitions) partition.isBusy = false;
  }

  /** Commits the finished prefix of each. `isLast` says that no more is handed out for now. */
  save(partitions: readonly Partition[], isLast: boolean): Promise<boolean> | undefined {
    const due = partitions.flatMap((partition) => {
      const progress = partition.progress(isLast);
      return progress ? { partition, progress } : [];
    });
    if (due.length === 0) {
      this.#setup.cluster.troubles.clear("commit");
      return undefined;
    }
    const ids = `${this.layout?.clusterId} ${this.layout?.topicId}`;
    return this.#attempt("commit", async () => {
      const codes = await this.#setup.membership.commit(
        due.map(({ partition, progress: { offset, reach } }) => ({
          partition: partition.index,
          offset,
          metadata: `upcaster ${reach} ${ids}`,
        })),
      );
      for (const { partition, progress } of due) if (codes.get(partition.index) === 0) partition.confirm(progress);
      for (const code of codes.values()) throwIfError(code);
    });
  }

  async #attempt(subject: string, work: () => Promise<void>): Promise<boolean> {
    const { cluster, coordinator } = this.#setup;
    try {
      await work();
      cluster.troubles.clear(subject);
      return true;
    } catch (error) {
      if (isError(error, ...FENCED) || cluster.isClosed) return false;
      cluster.troubles.note(subject, refusalOf(error) ?? error);
      coordinator.forget();
      await cluster.recover();
      return false;
    }
  }
}
