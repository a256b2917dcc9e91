import { setTimeout as delay } from "node:timers/promises";
import type { Delivery } from "../transport.ts";
import type { AmqpDelivery, Consumer, Reader } from "./consumer.ts";

const CHECK_MS = 20;
/** What arrives this soon after the last acknowledgement was already on its way. */
const ON_ITS_WAY_MS = 100;

export interface SoleReaderSetup {
  consumer: Consumer;
  isQuorum: boolean;
  receive(delivery: Delivery): void;
  isResting(): boolean;
  /** Closes the consumer's channel, and gives a consumer on a new one. */
  renew(): Promise<Consumer>;
}

/**
 * Reads a queue with a single active consumer, in order. A cancel makes RabbitMQ send later messages to the next consumer
 * at once, whatever this one still holds. So it first finishes what it has handed out, and returns the rest by closing
 * its channel, which puts them in front. A rejection would put them at the back of a quorum queue.
 */
export class SoleReader implements Reader {
  readonly #setup: SoleReaderSetup;
  #consumer: Consumer;
  /** Undefined while it is not subscribed. */
  #prefetch: number | undefined;
  #heldBack: AmqpDelivery[] | undefined;

  constructor(setup: SoleReaderSetup) {
    this.#setup = setup;
    this.#consumer = setup.consumer;
  }

  async resume(prefetch: number): Promise<void> {
    if (prefetch === this.#prefetch) return;
    await this.#leave();
    await this.#consumer.consume({ prefetch, receive: this.#receive });
    this.#prefetch = prefetch;
  }

  pause(): Promise<void> {
    return this.#leave(this.#setup.isResting);
  }

  async stepBack(): Promise<void> {
    const prefetch = this.#prefetch;
    await this.#leave();
    if (prefetch !== undefined && !this.#setup.isResting()) await this.resume(prefetch);
  }

  /** Says nothing of what another worker holds. */
  async isDrained(): Promise<boolean> {
    const consumer = this.#consumer;
    const isEmpty = async (): Promise<boolean> => (await consumer.checkQueue()) === 0 && consumer.unsettled.size === 0;
    if (!(await isEmpty())) return false;
    if (this.#setup.isQuorum && this.#prefetch !== undefined) {
      // A count can overtake a quorum queue's deliveries, and a cancel's reply cannot. This consumer waits behind the real one.
      const { consumerTag } = await consumer.channel.consume(consumer.queue, () => {});
      await consumer.channel.cancel(consumerTag);
    }
    return isEmpty();
  }

  readonly #receive = (delivery: AmqpDelivery): void => {
    if (this.#heldBack) this.#heldBack.push(delivery);
    else this.#setup.receive(delivery);
  };

  /** Stays after all if `isWanted` turns false first. */
  async #leave(isWanted = (): boolean => true): Promise<void> {
    const [consumer, prefetch] = [this.#consumer, this.#prefetch];
    if (prefetch === undefined) return;
    const heldBack: AmqpDelivery[] = [];
    consumer.holdAcks(true);
    await delay(ON_ITS_WAY_MS);
    this.#heldBack = heldBack;
    while (!consumer.isAbandoned && consumer.unsettled.size > heldBack.length && isWanted())
      await delay(CHECK_MS, undefined, { ref: false });
    this.#heldBack = undefined;
    if (consumer.isAbandoned) return;
    if (!isWanted()) {
      consumer.holdAcks(false);
      for (const delivery of heldBack) this.#setup.receive(delivery);
      return;
    }
    this.#prefetch = undefined;
    if (this.#setup.isQuorum && heldBack.length === 0 && consumer.unacknowledged === prefetch) {
      // Nothing more can come, so nothing need be returned and counted against a delivery limit.
      // Not on a classic queue, which after a cancel serves the next consumer only once another message arrives.
      await consumer.cancel();
      consumer.holdAcks(false);
    } else this.#consumer = await this.#setup.renew();
  }
}
