import { messageOf } from "../../../base/fault.ts";
import type { Log } from "../../../base/log.ts";
import { isError, throwIfError } from "./client/calls.ts";
import { type Cluster, refusalOf } from "./client/cluster.ts";
import { type Fetched, fetch } from "./client/data-calls.ts";
import { type Range, rangesOf } from "./client/offsets.ts";
import type { Partition } from "./partition.ts";
import { splitBatches } from "./records/read-batch.ts";

const MOST_ANSWER_BYTES = 4 * 1024 * 1024;
/** A partition is fetched again when it has less than this left. */
const LOW_BYTES = 256 * 1024;
const IDLE_WAIT_MS = 500;
/** While some partitions are left out of a request, it must not keep them waiting. */
const SHORT_WAIT_MS = 20;
const DAMAGE_RETRY_MS = 5000;

/** Fills partitions from their leaders, with one request at a time for each broker. */
export class Fetcher {
  /** Each run of offsets that the broker had deleted before they were read. */
  readonly gaps: string[] = [];
  readonly #cluster: Cluster;
  readonly #log: Log;
  readonly #onChange: () => void;
  readonly #busyBrokers = new Set<string>();
  /** A broker fills its answer from the front, so those that have waited longest go first. */
  readonly #filledAt = new WeakMap<Partition, number>();
  #fills = 0;

  constructor(cluster: Cluster, log: Log, onChange: () => void) {
    this.#cluster = cluster;
    this.#log = log;
    this.#onChange = onChange;
  }

  /** Asks for nothing while the batches that wait add up to `maxBytes`. */
  fill(partitions: readonly Partition[], maxBytes: number): void {
    const leaders = this.#cluster.layout?.partitions;
    const room = partitions.reduce((left, { fetchedBytes }) => left - fetchedBytes, maxBytes);
    const byLeader = new Map<string, Partition[]>();
    for (const partition of partitions) {
      const leader = leaders?.[partition.index]?.leader;
      if (leader === undefined) {
        if (!partition.isBusy) void this.#retryLater(partition, `partition ${partition.index} has no leader`);
      } else if (byLeader.has(leader)) byLeader.get(leader)?.push(partition);
      else if (!this.#busyBrokers.has(leader)) byLeader.set(leader, [partition]);
    }
    if (room <= 0) return;
    for (const [leader, led] of byLeader) {
      const low = led.filter((each) => !each.isBusy && each.fetchOffset !== undefined && each.fetchedBytes < LOW_BYTES);
      const waitMs = low.length === led.length ? IDLE_WAIT_MS : SHORT_WAIT_MS;
      if (low.length > 0) void this.#fetch(leader, low, waitMs, Math.min(room, MOST_ANSWER_BYTES));
    }
  }

  /** The partition stops before the batch, which is fetched again now and then. */
  async reportDamage(partition: Partition, error: unknown): Promise<void> {
    const what = `the batch at offset ${partition.fetchOffset} of partition ${partition.index} cannot be read: ${messageOf(error)}`;
    const remedy = "To go on without it, stop the workers and move the group past it with kafka-consumer-groups.sh.";
    if (partition.damage === undefined) this.#log.error({ address: this.#cluster.address, remedy }, what);
    partition.damage = `${this.#cluster.address}: ${what}`;
    partition.isBusy = true;
    await this.#cluster.sleep(DAMAGE_RETRY_MS);
    partition.isBusy = false;
  }

  async #fetch(leader: string, partitions: Partition[], waitMs: number, maxBytes: number): Promise<void> {
    const cluster = this.#cluster;
    partitions.sort((a, b) => (this.#filledAt.get(a) ?? 0) - (this.#filledAt.get(b) ?? 0));
    const positions = partitions.map(({ index, fetchOffset }) => ({ partition: index, offset: fetchOffset as number }));
    this.#busyBrokers.add(leader);
    for (const partition of partitions) partition.isBusy = true;
    try {
      const answers = await cluster.call(leader, fetch({ topic: cluster.topic, positions, waitMs, maxBytes }), "fetch");
      const byIndex = new Map(answers.map((answer) => [answer.partition, answer]));
      for (const [at, partition] of partitions.entries()) {
        if (partition.fetchOffset !== positions[at]?.offset) partition.isBusy = false;
        else this.#take(partition, byIndex.get(partition.index)).catch((error) => this.#retryLater(partition, error));
      }
    } catch (error) {
      for (const partition of partitions) void this.#retryLater(partition, error);
    }
    this.#busyBrokers.delete(leader);
    this.#onChange();
  }

  async #take(partition: Partition, fetched: Fetched | undefined): Promise<void> {
    if (partition.isRevoked) return;
    // A broker that throttles answers with no partitions.
    if (!fetched) throw new Error("the broker holds fetches back, as for a quota");
    try {
      throwIfError(fetched.errorCode);
    } catch (error) {
      if (isError(error, "OFFSET_OUT_OF_RANGE")) await this.#restart(partition);
      throw error;
    }
    this.#cluster.troubles.clear(String(partition.index));
    try {
      const batches = splitBatches(fetched.bytes, partition.fetchOffset as number, fetched.aborted);
      if (batches.length > 0) this.#filledAt.set(partition, ++this.#fills);
      partition.add(batches, fetched.end);
      partition.isBusy = false;
    } catch (error) {
      await this.reportDamage(partition, error);
    }
  }

  /** Goes on at the first record that there is, and never at the end. */
  async #restart(partition: Partition): Promise<void> {
    const [{ start, end }] = (await rangesOf(this.#cluster, [partition.index])) as [Range];
    const [offset, { address }] = [partition.fetchOffset as number, this.#cluster];
    if (partition.isRevoked || (offset >= start && offset <= end)) return;
    const what =
      offset < start
        ? `offsets ${offset} to ${start - 1} of partition ${partition.index} were deleted before they were read`
        : `partition ${partition.index} ends at offset ${end}, before the group's ${offset}; reading it from its start`;
    const remedy = offset < start ? "Raise the topic's retention." : "Check that unclean leader elections are off.";
    this.#log.error({ address, remedy }, what);
    if (offset < start) this.gaps.push(`${address}: ${what}`);
    partition.add([{ bytes: undefined, from: start, next: start }], end);
  }

  async #retryLater(partition: Partition, error: unknown): Promise<void> {
    const cluster = this.#cluster;
    if (partition.isRevoked) return;
    partition.isBusy = true;
    cluster.troubles.note(
      String(partition.index),
      cluster.isTopicMissing ? cluster.missingTopic : (refusalOf(error) ?? error),
    );
    await cluster.recover();
    partition.isBusy = false;
    this.#onChange();
  }
}
