import { SetupError } from "../../../base/problems.ts";
import { orUndefinedAfterTimeout } from "../timeout.ts";
import type { Delivery, Source, SourceLimits, TransportContext } from "../transport.ts";
import { Cluster } from "./client/cluster.ts";
import type { Metadata } from "./client/data-calls.ts";
import { Coordinator } from "./client/offsets.ts";
import { Commits } from "./commits.ts";
import { Fetcher } from "./fetcher.ts";
import { refuseLoop } from "./loop.ts";
import { Membership } from "./membership.ts";
import { addressOfTopic, type DestinationOptions, type SourceOptions } from "./options.ts";
import { Partition, type PartitionSetup } from "./partition.ts";

const COMMIT_MS = 100;
/** How long a rebalance waits for the messages in flight. */
const HANDOVER_MS = 5000;
const RECORDS_PER_TURN = 200;
const DEFAULT_MAX_BYTES = 32 * 1024 * 1024;

/** Hands out the records of the partitions that its group gives it. */
export class KafkaSource implements Source {
  readonly address: string;
  readonly #options: SourceOptions;
  readonly #cluster: Cluster;
  /** The destinations whose topic has this one's name. */
  readonly #namesakes: Cluster[];
  readonly #coordinator: Coordinator;
  readonly #membership: Membership;
  readonly #commits: Commits;
  readonly #fetcher: Fetcher;
  readonly #partitionSetup: PartitionSetup;
  #partitions: Partition[] = [];
  #receive: (delivery: Delivery) => void = () => {};
  #maxBytes = DEFAULT_MAX_BYTES;
  #unfinished = 0;
  #unfinishedBytes = 0;
  #turn = 0;
  #isStarted = false;
  #isPaused = false;
  #isSuspended = false;
  /** From the start of a handover to the next assignment. */
  #isLettingGo = false;
  #isPumpDue = false;
  #committing: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: SourceOptions, context: TransportContext) {
    const [cluster, { log }] = [new Cluster(options, context), context];
    const coordinator = new Coordinator(cluster, options.group);
    const membership = new Membership(cluster, coordinator, options.sessionTimeoutMs, {
      assign: (partitions, layout) => {
        log.info({ address: this.address, partitions }, "the group has shared out its partitions");
        this.#assign(partitions, layout);
      },
      handOver: () => this.#handOver(),
      loseAll: () => this.#keepOnly([]),
    });
    this.address = addressOf(options);
    this.#options = options;
    this.#cluster = cluster;
    this.#namesakes = ((context.destinations ?? []) as DestinationOptions[])
      .filter(({ topic }) => topic === options.topic)
      .map((each) => new Cluster(each, context));
    this.#coordinator = coordinator;
    this.#membership = membership;
    this.#commits = new Commits({ cluster, coordinator, membership, log });
    this.#fetcher = new Fetcher(cluster, log, () => this.#pumpSoon());
    const onSettled = (bytes: number): void => {
      this.#unfinished--;
      this.#unfinishedBytes -= bytes;
      this.#pumpSoon();
    };
    this.#partitionSetup = { topic: options.topic, window: 2 * options.prefetch, onSettled };
  }

  get available(): boolean {
    return this.#isStarted && !this.#closing && this.trouble === undefined;
  }

  get trouble(): string | undefined {
    return this.#cluster.troubles.first ?? this.#partitions.find(({ damage }) => damage)?.damage;
  }

  get leftBehind(): string[] {
    return [...this.#fetcher.gaps, ...this.#partitions.flatMap(({ damage }) => damage ?? [])];
  }

  isSameAs(address: string): boolean {
    return this.#options.brokers.some((broker) => address === addressOf({ ...this.#options, brokers: [broker] }));
  }

  async start(receive: (delivery: Delivery) => void, limits?: SourceLimits): Promise<void> {
    const cluster = this.#cluster;
    this.#receive = receive;
    this.#maxBytes = limits?.maxBytes ?? DEFAULT_MAX_BYTES;
    await cluster.open();
    if (cluster.isTopicMissing) throw new SetupError([{ file: cluster.address, message: cluster.missingTopic }]);
    for (const namesake of this.#namesakes) await refuseLoop(cluster, namesake);
    await this.#membership.start();
    if (this.#closing) return;
    this.#isStarted = true;
    this.#timer = setInterval(() => {
      void this.#commit();
      this.#pumpSoon();
    }, COMMIT_MS);
  }

  async pause(): Promise<void> {
    this.#isPaused = true;
  }

  async resume(): Promise<void> {
    this.#isPaused = false;
    this.#pumpSoon();
  }

  /** What was fetched waits here: Kafka times no record out. */
  async suspend(isSuspended: boolean): Promise<void> {
    this.#isSuspended = isSuspended;
    this.#pumpSoon();
  }

  /** The group's lag, which includes what is in flight. */
  depth(): Promise<number | undefined> {
    return orUndefinedAfterTimeout(async () => (this.#cluster.layout ? this.#coordinator.lag() : undefined));
  }

  /** Of the whole group, since the partitions of a member that dies come here. */
  async isDrained(): Promise<boolean> {
    if (this.#unfinished > 0) return false;
    const damaged = this.#partitions.flatMap(({ index, damage }) => (damage ? index : []));
    const lag = await orUndefinedAfterTimeout(async () => {
      // The topic may have got more partitions.
      await Promise.all([this.#commit(), this.#cluster.refresh()]);
      return this.#coordinator.lag(damaged);
    });
    return lag === 0 && this.#unfinished === 0;
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    for (const namesake of this.#namesakes) namesake.close();
    this.#closing ??= orUndefinedAfterTimeout(() => this.#commitLast())
      .then(() => orUndefinedAfterTimeout(() => this.#membership.leave()))
      .then(() => this.#cluster.close());
    return this.#closing;
  }

  get #isFlowing(): boolean {
    return !(this.#isPaused || this.#isSuspended || this.#isLettingGo || this.#closing);
  }

  #assign(indexes: readonly number[], layout: Metadata): void {
    this.#keepOnly(indexes);
    const kept = new Map(this.#partitions.map((partition) => [partition.index, partition]));
    this.#partitions = indexes.map((index) => kept.get(index) ?? new Partition(index, this.#partitionSetup));
    this.#commits.layout = layout;
    this.#isLettingGo = false;
    this.#pumpSoon();
  }

  #keepOnly(indexes: readonly number[]): void {
    for (const partition of this.#partitions) {
      if (indexes.includes(partition.index)) continue;
      partition.revoke();
      this.#cluster.troubles.clear(String(partition.index));
    }
    this.#partitions = this.#partitions.filter(({ isRevoked }) => !isRevoked);
  }

  async #handOver(): Promise<void> {
    this.#isLettingGo = true;
    for (
      const end = performance.now() + HANDOVER_MS;
      this.#unfinished > 0 && performance.now() < end && !this.#closing;
    )
      await this.#cluster.sleep(10);
    await orUndefinedAfterTimeout(() => this.#commitLast());
  }

  async #commitLast(): Promise<void> {
    await this.#committing;
    await this.#commit();
  }

  /** Never two at once, since the earlier could undo the later. */
  #commit(): Promise<void> | undefined {
    this.#committing ??= this.#commits
      .save(this.#partitions, this.#isLettingGo || this.#closing !== undefined)
      ?.then((isSaved) => {
        this.#committing = undefined;
        if (isSaved) this.#pumpSoon();
      });
    return this.#committing;
  }

  #pumpSoon(): void {
    if (this.#isPumpDue) return;
    this.#isPumpDue = true;
    setImmediate(() => {
      this.#isPumpDue = false;
      if (this.#isFlowing) this.#pump();
    });
  }

  #pump(): void {
    const partitions = this.#partitions;
    const unplaced = partitions.filter(({ fetchOffset, isBusy }) => fetchOffset === undefined && !isBusy);
    if (unplaced.length > 0) void this.#commits.begin(unplaced).then(() => this.#pumpSoon());
    // One turn at a time, so that what it has started is sent off while the next is read.
    for (let idle = 0; idle < partitions.length && this.#hasRoom; idle++) {
      if (this.#handOut(partitions[this.#turn++ % partitions.length] as Partition) === 0) continue;
      this.#pumpSoon();
      break;
    }
    if (partitions.some(({ needsCommit }) => needsCommit)) void this.#commit();
    this.#fetcher.fill(partitions, this.#maxBytes);
  }

  get #hasRoom(): boolean {
    return this.#isFlowing && this.#unfinished < this.#options.prefetch && this.#unfinishedBytes < this.#maxBytes;
  }

  /** Gives how many it has handed out. */
  #handOut(partition: Partition): number {
    let count = 0;
    for (; count < RECORDS_PER_TURN && this.#hasRoom; count++) {
      let delivery: Delivery | undefined;
      try {
        delivery = partition.take();
      } catch (error) {
        void this.#fetcher.reportDamage(partition, error);
      }
      if (!delivery) break;
      this.#unfinished++;
      this.#unfinishedBytes += delivery.message.body.length;
      this.#receive(delivery);
    }
    return count;
  }
}

/** Two groups of one topic have failures of their own. */
function addressOf(options: SourceOptions): string {
  return `${addressOfTopic(options)}?group=${encodeURIComponent(options.group)}`;
}
