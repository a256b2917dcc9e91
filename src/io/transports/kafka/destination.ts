import { isTombstone, type Message } from "../../../core/messages/message.ts";
import { type Destination, DestinationClosed, PublishRefused, type TransportContext } from "../transport.ts";
import { initProducerId, throwIfError } from "./client/calls.ts";
import { Cluster, PATIENCE_MS, refusalOf } from "./client/cluster.ts";
import { PRODUCE_TIMEOUT_MS, produce } from "./client/data-calls.ts";
import type { DestinationOptions } from "./options.ts";
import { Outbox, type Publish } from "./outbox.ts";
import { partitionOf } from "./partitioner.ts";
import { toRecord } from "./records/messages.ts";
import { sizeOf } from "./records/write-batch.ts";

const REQUEST_BYTES = 4 * 1024 * 1024;
const NO_ANSWER = -1;

/** An idempotent producer that waits for all replicas in sync. Each broker has one request at a time. */
export class KafkaDestination implements Destination {
  readonly address: string;
  readonly routeTemplate: string | undefined;
  readonly #maxMessageBytes: number;
  readonly #cluster: Cluster;
  readonly #outboxes = new Map<number, Outbox>();
  readonly #busyBrokers = new Set<string>();
  /** They wait for the number of partitions, and all later ones wait behind them. */
  readonly #unplaced: Publish[] = [];
  #keylessTurn = Math.floor(Math.random() * 2 ** 20);
  #isOpen = false;
  #isFlushDue = false;
  #isLooking = false;

  constructor(options: DestinationOptions, context: TransportContext) {
    this.#cluster = new Cluster(options, context);
    this.address = this.#cluster.address;
    this.routeTemplate = options.key;
    this.#maxMessageBytes = options.maxMessageBytes;
  }

  get available(): boolean {
    return this.#isOpen && !this.#cluster.isClosed && this.trouble === undefined;
  }

  get trouble(): string | undefined {
    return this.#cluster.troubles.first;
  }

  async open(): Promise<void> {
    await this.#cluster.open();
    this.#isOpen = true;
  }

  publish(message: Message, route: string): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#cluster.isClosed) throw new DestinationClosed(`${this.address} is closed`);
      const key = (this.routeTemplate && route) || undefined;
      if (this.routeTemplate && !key && isTombstone(message))
        throw new PublishRefused(
          "a tombstone has no type for the key's template; change key, or set tombstones: drop",
          false,
        );
      const record = toRecord(message, key);
      const size = sizeOf(record);
      if (size > this.#maxMessageBytes)
        throw new PublishRefused(
          `it has ${size} bytes; raise maxMessageBytes and the topic's max.message.bytes`,
          false,
        );
      this.#unplaced.push({ record, size, resolve, reject });
      this.#flushSoon();
    });
  }

  async close(): Promise<void> {
    this.#cluster.close();
    const error = new DestinationClosed(`${this.address} was closed before it confirmed`);
    for (const outbox of this.#outboxes.values()) outbox.rejectAll(error);
    for (const { reject } of this.#unplaced.splice(0)) reject(error);
  }

  #flushSoon(): void {
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    setImmediate(() => {
      this.#isFlushDue = false;
      if (!this.#cluster.isClosed) this.#flush();
    });
  }

  #flush(): void {
    const cluster = this.#cluster;
    const partitions = cluster.layout?.partitions;
    if (partitions) this.#place(partitions.length);
    else if (this.#unplaced.length > 0 && !this.#isLooking) void this.#lookForTopic();
    const byLeader = new Map<string, Outbox[]>();
    for (const outbox of this.#outboxes.values()) {
      if (outbox.isBusy || outbox.isEmpty) continue;
      const leader = partitions?.[outbox.partition]?.leader;
      if (leader === undefined) void this.#retryLater(outbox, `partition ${outbox.partition} has no leader`);
      else if (byLeader.has(leader)) byLeader.get(leader)?.push(outbox);
      else if (!this.#busyBrokers.has(leader)) byLeader.set(leader, [outbox]);
    }
    for (const [leader, outboxes] of byLeader) void this.#send(leader, outboxes);
  }

  /** A key goes where Java's client puts it. Records without one go together, to the next partition in turn. */
  #place(count: number): void {
    const keyless = this.#unplaced.length > 0 ? this.#keylessTurn++ : 0;
    for (const publish of this.#unplaced.splice(0)) {
      const { key } = publish.record;
      const partition =
        key === null ? keyless % count : partitionOf(typeof key === "string" ? Buffer.from(key) : key, count);
      if (!this.#outboxes.has(partition)) this.#outboxes.set(partition, new Outbox(partition));
      this.#outboxes.get(partition)?.add(publish);
    }
  }

  async #lookForTopic(): Promise<void> {
    const cluster = this.#cluster;
    this.#isLooking = true;
    await cluster.refresh().catch(() => {});
    if (cluster.isTopicMissing)
      for (const { reject } of this.#unplaced.splice(0)) reject(new PublishRefused(cluster.missingTopic, true));
    else if (!cluster.layout) await cluster.recover();
    this.#isLooking = false;
    this.#flushSoon();
  }

  async #send(leader: string, waiting: readonly Outbox[]): Promise<void> {
    const cluster = this.#cluster;
    let outboxes = waiting;
    this.#busyBrokers.add(leader);
    for (const outbox of waiting) outbox.isBusy = true;
    try {
      await this.#number(leader, waiting);
      const batches: [number, Buffer][] = [];
      let size = 0;
      for (const outbox of waiting) {
        outbox.isBusy = size < REQUEST_BYTES;
        if (!outbox.isBusy) continue;
        const batch = outbox.nextBatch();
        batches.push([outbox.partition, batch]);
        size += batch.length;
        // To the end of the line, so that those left out are next.
        this.#outboxes.delete(outbox.partition);
        this.#outboxes.set(outbox.partition, outbox);
      }
      outboxes = waiting.slice(0, batches.length);
      const codes = await cluster.call(
        leader,
        produce(cluster.topic, batches),
        "produce",
        PRODUCE_TIMEOUT_MS + PATIENCE_MS,
      );
      for (const outbox of outboxes) this.#settle(outbox, codes.get(outbox.partition) ?? NO_ANSWER);
    } catch (error) {
      for (const outbox of outboxes) void this.#retryLater(outbox, error);
    }
    this.#busyBrokers.delete(leader);
    this.#flushSoon();
  }

  /** Sequences count by partition, so a new id starts at 0 in each. */
  async #number(broker: string, outboxes: readonly Outbox[]): Promise<void> {
    if (outboxes.every(({ sequence }) => sequence)) return;
    const answer = await this.#cluster.call(broker, initProducerId({ transactionalId: null }), "produce");
    throwIfError(answer.errorCode);
    for (const outbox of outboxes)
      outbox.sequence ??= { producer: BigInt(answer.producerId), epoch: answer.producerEpoch, next: 0 };
  }

  #settle(outbox: Outbox, errorCode: number): void {
    try {
      outbox.settle(errorCode);
      outbox.isBusy = false;
      this.#cluster.troubles.clear(String(outbox.partition));
    } catch (error) {
      void this.#retryLater(outbox, error);
    }
  }

  async #retryLater(outbox: Outbox, error: unknown): Promise<void> {
    const cluster = this.#cluster;
    if (cluster.isClosed) return;
    outbox.isBusy = true;
    cluster.troubles.note(String(outbox.partition), refusalOf(error) ?? error);
    await cluster.recover();
    if (cluster.isTopicMissing) outbox.rejectAll(new PublishRefused(cluster.missingTopic, true));
    else if (cluster.layout && outbox.partition >= cluster.layout.partitions.length)
      outbox.rejectAll(new PublishRefused("the topic was made again with fewer partitions", true));
    if (outbox.isEmpty) cluster.troubles.clear(String(outbox.partition));
    outbox.isBusy = false;
    this.#flushSoon();
  }
}
