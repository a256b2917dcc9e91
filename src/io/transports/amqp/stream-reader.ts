import { setTimeout as delay } from "node:timers/promises";
import type { Delivery } from "../transport.ts";
import type { AmqpDelivery, Consumer, Reader } from "./consumer.ts";
import { entryAt, type StreamEntry, type StreamOffset } from "./stream-offset.ts";

/** AMQP does not tell where a stream ends. It is taken to, when the broker answers so often and delivers nothing. */
const [ROUND_MS, ROUNDS_TO_DRAIN, ROUNDS_TO_REWIND] = [50, 5, 60];

export interface StreamSetup {
  consumer: Consumer;
  offsets: StreamOffset;
  receive(delivery: Delivery): void;
  /** The stream lacks the message that was read last. */
  onMadeAnew(): void;
  /** The stream's retention has removed offsets that were never read. */
  onGap(from: number, to: number): void;
}

interface Entry {
  delivery: AmqpDelivery;
  entry: StreamEntry;
  isFinished: boolean;
}

/** Reads a stream. Each consumer starts at the message read last, to see that it is still the same stream. */
export class StreamReader implements Reader {
  readonly #setup: StreamSetup;
  /** Received and not yet handed out. */
  readonly #line: Entry[] = [];
  /** Handed out, from the oldest that is unfinished. */
  readonly #handed: Entry[] = [];
  #newest: StreamEntry | undefined;
  /** What the consumer's first delivery should be. */
  #expected: StreamEntry | undefined;
  /** 0 while there is no consumer. */
  #prefetch = 0;
  /** Counts deliveries and changes of consumer. */
  #events = 0;

  constructor(setup: StreamSetup) {
    this.#setup = setup;
  }

  async resume(prefetch: number): Promise<void> {
    const { consumer, offsets } = this.#setup;
    if (!offsets.isOurs || prefetch === this.#prefetch) return;
    this.#prefetch = prefetch;
    this.handOut();
    await consumer.cancel();
    const start = this.#newest ?? offsets.finished;
    this.#expected = start;
    this.#events++;
    await consumer.consume({
      prefetch,
      arguments: { "x-stream-offset": start ? { "!": "long", value: start.offset } : "first" },
      receive: (delivery) => this.#take(delivery),
    });
    if (this.#expected) void this.#awaitExpected();
  }

  pause(): Promise<void> {
    this.#prefetch = 0;
    this.#events++;
    return this.#setup.consumer.cancel();
  }

  async isDrained(): Promise<boolean> {
    if (this.#prefetch === 0 || this.#expected) return false;
    this.#setup.consumer.sendAcks();
    return this.#staysQuiet(ROUNDS_TO_DRAIN);
  }

  /** The broker sends whole chunks, whatever the prefetch, so the limit is kept here. */
  handOut(): void {
    const { consumer, offsets, receive } = this.#setup;
    while (this.#handed.length < this.#prefetch && !consumer.isAbandoned) {
      const entry = this.#line[0];
      if (!entry || !offsets.mayHandOut(entry.entry.offset)) return;
      this.#handed.push(this.#line.shift() as Entry);
      receive({
        message: entry.delivery.message,
        redelivered: offsets.handOut(entry.entry.offset),
        holdsBackLater: true,
        get isRevoked() {
          return entry.delivery.isRevoked;
        },
        ack: () => this.#finish(entry),
      });
    }
  }

  #take(delivery: AmqpDelivery): void {
    const { offsets, onMadeAnew, onGap } = this.#setup;
    const entry = entryAt(Number(delivery.message.headers["x-stream-offset"]), delivery.message);
    const expected = this.#expected;
    this.#expected = undefined;
    this.#events++;
    if (expected && entry.offset <= expected.offset) {
      if (entry.offset === expected.offset && entry.fingerprint === expected.fingerprint) delivery.ack();
      else onMadeAnew();
      return;
    }
    const before = expected?.offset ?? offsets.rewoundFrom;
    offsets.rewoundFrom = undefined;
    if (before !== undefined && entry.offset > before + 1) onGap(before + 1, entry.offset - 1);
    this.#newest = entry;
    this.#line.push({ delivery, entry, isFinished: false });
    this.handOut();
  }

  #finish(entry: Entry): void {
    if (this.#setup.consumer.isAbandoned) return;
    entry.isFinished = true;
    while (this.#handed[0]?.isFinished) {
      const { delivery, entry } = this.#handed.shift() as Entry;
      this.#setup.offsets.finish(entry);
      delivery.ack();
    }
    if (this.#line.length > 0) queueMicrotask(() => this.handOut());
  }

  /** Asked for an offset past its end, a stream just waits for the next message. */
  async #awaitExpected(): Promise<void> {
    if (await this.#staysQuiet(ROUNDS_TO_REWIND).catch(() => false)) this.#setup.onMadeAnew();
  }

  async #staysQuiet(rounds: number): Promise<boolean> {
    const events = this.#events;
    for (let round = 0; round < rounds && events === this.#events; round++) {
      await delay(ROUND_MS);
      await this.#setup.consumer.checkQueue();
    }
    return events === this.#events;
  }
}
