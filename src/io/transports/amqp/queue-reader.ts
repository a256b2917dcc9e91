import type { Delivery } from "../transport.ts";
import type { AmqpDelivery, Consumer, Reader, Subscription } from "./consumer.ts";
import type { QueueFacts } from "./queue-facts.ts";

const TICK_MS = 1000;
/** Under a minute, the shortest consumer timeout that RabbitMQ supports. */
const LONGEST_HOLD_MS = 45_000;
/** Other consumers of the queue come first. */
const KEEPER_ARGUMENTS = { "x-priority": -1000 };

/**
 * Reads a classic or quorum queue. A pause cancels the consumer, unless the queue might be deleted for lack of one.
 * Then a keeper stays, which takes one message and holds it back.
 */
export class QueueReader implements Reader {
  readonly #consumer: Consumer;
  readonly #receive: (delivery: Delivery) => void;
  readonly #isClassic: boolean;
  readonly #needsKeeper: boolean;
  #subscription: Subscription | undefined;
  /** What has come since the keeper was called. Undefined while there is none. */
  #heldBack: AmqpDelivery[] | undefined;
  #ticker: NodeJS.Timeout | undefined;

  constructor(consumer: Consumer, facts: QueueFacts, receive: (delivery: Delivery) => void) {
    this.#consumer = consumer;
    this.#receive = receive;
    this.#isClassic = facts.type === "classic";
    this.#needsKeeper = facts.expiresMs !== undefined || (this.#isClassic && facts.isAutoDelete !== false);
    consumer.channel.on("close", () => clearTimeout(this.#ticker));
  }

  async resume(prefetch: number): Promise<void> {
    const heldBack = this.#heldBack;
    clearTimeout(this.#ticker);
    [this.#ticker, this.#heldBack] = [undefined, undefined];
    for (const delivery of heldBack ?? []) this.#receive(delivery);
    if (heldBack || prefetch !== this.#subscription?.prefetch) await this.#subscribe(prefetch);
  }

  async pause(): Promise<void> {
    if (this.#needsKeeper && !this.#heldBack) {
      this.#heldBack = [];
      await this.#subscribe(1, KEEPER_ARGUMENTS);
    } else if (!this.#needsKeeper) {
      await this.#consumer.cancel();
      this.#subscription = undefined;
    }
    // Only a classic queue takes a message back without counting it, and counts a check as use.
    if (this.#isClassic) this.#ticker ??= setTimeout(() => this.#tick(), TICK_MS).unref();
  }

  async isDrained(): Promise<boolean> {
    const consumer = this.#consumer;
    const isEmpty = async (): Promise<boolean> => (await consumer.checkQueue()) === 0 && consumer.unsettled.size === 0;
    if (!(await isEmpty())) return false;
    // Only a cancel's reply proves that no delivery is still on its way.
    if (this.#subscription) await consumer.consume(this.#subscription);
    return isEmpty();
  }

  #subscribe(prefetch: number, args?: object): Promise<void> {
    const receive = (delivery: AmqpDelivery): void => {
      if (this.#heldBack) this.#heldBack.push(delivery);
      else this.#receive(delivery);
    };
    this.#subscription = { prefetch, arguments: args, receive };
    return this.#consumer.consume(this.#subscription);
  }

  /** Offers what is held to other workers, before a consumer timeout can end the keeper. The check renews a policy's expiry. */
  async #tick(): Promise<void> {
    const ticker = this.#ticker;
    try {
      if (this.#heldBack) {
        const [oldest] = this.#consumer.unsettled;
        const isOverdue = oldest !== undefined && performance.now() - oldest.receivedAt > LONGEST_HOLD_MS;
        const heldBack = this.#heldBack.splice(0);
        for (const delivery of isOverdue ? [...this.#consumer.unsettled] : heldBack) this.#consumer.giveBack(delivery);
      }
      await this.#consumer.checkQueue();
      if (ticker === this.#ticker) ticker?.refresh();
    } catch {
      // The channel is gone, and its successor has a reader of its own.
    }
  }
}
