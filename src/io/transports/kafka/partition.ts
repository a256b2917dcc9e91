import type { Message } from "../../../core/messages/message.ts";
import type { Delivery } from "../transport.ts";
import { toMessage } from "./records/messages.ts";
import { type Batch, type ReadRecord, recordsOf } from "./records/read-batch.ts";

/** What to commit. Records are counted from the first that this owner handed out. */
export interface Progress {
  /** All before it are finished. */
  offset: number;
  finished: number;
  /** How many records from there on may be handed out before the next commit. */
  reach: number;
}

export interface PartitionSetup {
  topic: string;
  /** The `reach` while it is being read. */
  window: number;
  /** Called once for each delivery, when it is acknowledged or revoked. */
  onSettled(bytes: number): void;
}

class RecordDelivery implements Delivery {
  readonly message: Message;
  readonly redelivered: boolean;
  readonly holdsBackLater = true;
  readonly number: number;
  readonly #partition: Partition;

  constructor(message: Message, redelivered: boolean, number: number, partition: Partition) {
    this.message = message;
    this.redelivered = redelivered;
    this.number = number;
    this.#partition = partition;
  }

  get isRevoked(): boolean {
    return this.#partition.isRevoked;
  }

  ack(): void {
    this.#partition.finish(this);
  }
}

/**
 * One partition, for as long as this member owns it. Kafka does not say which records were delivered before, so each commit
 * says how far the owner may get beyond it, and the next owner takes that many for redelivered.
 */
export class Partition {
  readonly index: number;
  isRevoked = false;
  /** Where to fetch next. Undefined until `begin`. */
  fetchOffset: number | undefined;
  /** Set while a request for it, or the pause after a failed one, is under way. */
  isBusy = false;
  fetchedBytes = 0;
  /** Why the batch at `fetchOffset` cannot be read. */
  damage: string | undefined;
  readonly #setup: PartitionSetup;
  readonly #unfinished = new Set<RecordDelivery>();
  #batches: Batch[] = [];
  /** Of the batch that is open. */
  #records: Iterator<ReadRecord, undefined> | undefined;
  #nextRecord: ReadRecord | undefined;
  #nextOffset = 0;
  #batchEnd = 0;
  #handedOut = 0;
  #mayHandOut = 0;
  #committed: Progress | undefined;
  /** Only records within both bounds can have been handed out before. */
  #repeats = { count: 0, end: Number.POSITIVE_INFINITY };

  constructor(index: number, setup: PartitionSetup) {
    this.index = index;
    this.#setup = setup;
  }

  /** Whether the limit on what it hands out is near, so that a commit should not wait. */
  get needsCommit(): boolean {
    return this.#mayHandOut - this.#handedOut < this.#setup.window / 2;
  }

  /** `repeats` is the reach of the last owner's commit. */
  begin(offset: number, repeats: number): void {
    this.fetchOffset = this.#nextOffset = this.#batchEnd = offset;
    this.#repeats.count = repeats;
  }

  /** `end` is where the partition ends now. */
  add(batches: readonly Batch[], end: number): void {
    if (this.#repeats.end === Number.POSITIVE_INFINITY) this.#repeats.end = end;
    for (const batch of batches) {
      this.#batches.push(batch);
      this.fetchedBytes += batch.bytes?.length ?? 0;
      this.fetchOffset = batch.next;
    }
  }

  /** Undefined when it has nothing, or has to commit first. Throws an Error for a damaged batch, which is then fetched again. */
  take(): Delivery | undefined {
    this.#nextRecord ??= this.#read();
    const record = this.#nextRecord;
    if (!record || this.#handedOut >= this.#mayHandOut) return undefined;
    this.#nextRecord = undefined;
    const isRepeat = this.#handedOut < this.#repeats.count && record.offset < this.#repeats.end;
    const message = toMessage(record, this.#setup.topic, this.index);
    const delivery = new RecordDelivery(message, isRepeat, this.#handedOut++, this);
    this.#nextOffset = record.offset + 1;
    this.#unfinished.add(delivery);
    return delivery;
  }

  finish(delivery: RecordDelivery): void {
    if (this.#unfinished.delete(delivery)) this.#setup.onSettled(delivery.message.body.length);
  }

  /** Undefined when the last commit says it all. With `isLast`, nothing more is handed out until another is confirmed. */
  progress(isLast: boolean): Progress | undefined {
    if (this.fetchOffset === undefined) return undefined;
    const [first] = this.#unfinished;
    const [offset, finished] = [first?.message.properties.offset ?? this.#nextOffset, first?.number ?? this.#handedOut];
    const repeats = this.#nextOffset < this.#repeats.end ? this.#repeats.count : 0;
    const reach = Math.max(isLast ? 0 : this.#setup.window, this.#handedOut - finished, repeats - finished);
    const last = this.#committed;
    if (last?.offset === offset && last.finished === finished && last.reach === reach) return undefined;
    // The commit may take effect though its answer never comes.
    this.#mayHandOut = Math.min(this.#mayHandOut, finished + reach);
    this.#committed = undefined;
    return { offset, finished, reach };
  }

  confirm(progress: Progress): void {
    this.#committed = progress;
    this.#mayHandOut = progress.finished + progress.reach;
  }

  revoke(): void {
    this.isRevoked = true;
    [this.#batches, this.#records, this.#nextRecord] = [[], undefined, undefined];
    for (const delivery of this.#unfinished) this.finish(delivery);
  }

  #read(): ReadRecord | undefined {
    try {
      for (;;) {
        const record = this.#records?.next().value;
        if (this.#records) this.damage = undefined;
        if (record) return record;
        this.#nextOffset = this.#batchEnd;
        const batch = this.#batches.shift();
        this.#records = batch && recordsOf(batch);
        if (!batch) return undefined;
        this.#batchEnd = batch.next;
        this.fetchedBytes -= batch.bytes?.length ?? 0;
      }
    } catch (error) {
      [this.#batches, this.#records, this.fetchedBytes] = [[], undefined, 0];
      this.fetchOffset = this.#batchEnd = this.#nextOffset;
      throw error;
    }
  }
}
