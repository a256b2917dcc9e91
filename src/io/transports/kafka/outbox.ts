import { PublishRefused } from "../transport.ts";
import { BrokerError } from "./client/calls.ts";
import { type Sequence, type SizedRecord, writeBatch } from "./records/write-batch.ts";

/** Half of what a topic takes by default. */
const BATCH_BYTES = 512 * 1024;
const MOST_RECORDS = 10_000;
const LAST_SEQUENCE = 2 ** 31 - 1 - MOST_RECORDS;
/** Errors that some record of the batch is to blame for, and their remedies. */
const REFUSALS: Readonly<Record<string, string>> = {
  MESSAGE_TOO_LARGE: "raise max.message.bytes of the topic, and replay it",
  RECORD_LIST_TOO_LARGE: "raise segment.bytes of the topic, and replay it",
  INVALID_RECORD: "a compacted topic needs a key, which the destination's key can give",
  INVALID_TIMESTAMP: "widen message.timestamp.before.max.ms or after.max.ms of the topic, and replay it",
};
const LOST_SEQUENCE = [
  "DUPLICATE_SEQUENCE_NUMBER",
  "OUT_OF_ORDER_SEQUENCE_NUMBER",
  "INVALID_PRODUCER_EPOCH",
  "UNKNOWN_PRODUCER_ID",
];

export interface Publish extends SizedRecord {
  resolve(): void;
  reject(error: Error): void;
}

/** What waits to be written to one partition. One batch is out at a time, and is sent again unchanged until it is answered. */
export class Outbox {
  readonly partition: number;
  /** Undefined while it needs a new producer id. */
  sequence: Sequence | undefined;
  /** Set while a request, or the pause after a failed one, is under way. */
  isBusy = false;
  readonly #waiting: Publish[] = [];
  #batch: { bytes: Buffer; count: number; sends: number } | undefined;
  #mostRecords = MOST_RECORDS;

  constructor(partition: number) {
    this.partition = partition;
  }

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  add(publish: Publish): void {
    this.#waiting.push(publish);
  }

  /** Needs a `sequence`, and something waiting. */
  nextBatch(): Buffer {
    if (!this.#batch) {
      let [count, size] = [0, 0];
      for (const publish of this.#waiting) {
        size += publish.size;
        if (count === this.#mostRecords || (count > 0 && size > BATCH_BYTES)) break;
        count++;
      }
      this.#batch = { bytes: writeBatch(this.#waiting.slice(0, count), this.sequence as Sequence), count, sends: 0 };
    }
    this.#batch.sends++;
    return this.#batch.bytes;
  }

  /** Takes the broker's answer to the batch. Throws when it is to be sent again after a pause. */
  settle(errorCode: number): void {
    if (!this.#batch || !this.sequence) return;
    const { count, sends } = this.#batch;
    const error = errorCode === 0 ? undefined : new BrokerError(errorCode);
    if (!error) {
      this.#batch = undefined;
      this.#mostRecords = Math.min(2 * this.#mostRecords, MOST_RECORDS);
      this.sequence.next += count;
      if (this.sequence.next > LAST_SEQUENCE) this.sequence = undefined;
      for (const { resolve } of this.#waiting.splice(0, count)) resolve();
      return;
    }
    const remedy = REFUSALS[error.type];
    if (remedy === undefined) {
      if (LOST_SEQUENCE.includes(error.type)) [this.#batch, this.sequence] = [undefined, undefined];
      throw error;
    }
    this.#batch = undefined;
    // An earlier send may have been written, and other records with its numbers would be dropped as its twins.
    if (sends > 1) this.sequence = undefined;
    this.#mostRecords = Math.ceil(count / 2);
    if (count === 1) this.#waiting.shift()?.reject(new PublishRefused(`${error.message}; ${remedy}`, false));
  }

  rejectAll(error: Error): void {
    [this.#batch, this.sequence] = [undefined, undefined];
    for (const { reject } of this.#waiting.splice(0)) reject(error);
  }
}
