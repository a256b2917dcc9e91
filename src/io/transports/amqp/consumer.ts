import type { Channel, ConsumeMessage } from "amqplib";
import type { ByteBudget } from "../../../base/byte-budget.ts";
import type { Delivery } from "../transport.ts";
import type { SocketPauser } from "./internals/socket-pauser.ts";
import type { Pace } from "./pace.ts";
import { toMessage } from "./to-message.ts";

/** How long acknowledgements wait for an older message, such as a failure on its way to the store. */
const ACK_PATIENCE_MS = 50;

export interface AmqpDelivery extends Delivery {
  isRevoked: boolean;
  readonly raw: ConsumeMessage;
  readonly receivedAt: number;
  /** The pace's count when it came. */
  readonly acksBefore: number;
}

export interface ConsumerSetup {
  channel: Channel;
  queue: string;
  budget: ByteBudget;
  pauser: SocketPauser;
  pace: Pace;
  /** Whether a new consumer starts before the old one ends. Only a classic queue keeps its order across the two. */
  overlaps: boolean;
  onCancelled(): void;
}

export interface Subscription {
  prefetch: number;
  arguments?: object;
  receive(delivery: AmqpDelivery): void;
}

/** Decides what a source's consumer asks for and hands on, for the life of one connection. Its calls never overlap. */
export interface Reader {
  resume(prefetch: number): Promise<void>;
  pause(): Promise<void>;
  isDrained(): Promise<boolean>;
  /** Goes behind the queue's other consumers. */
  stepBack?(): Promise<void>;
}

/** The deliveries of one channel. Their tags mean nothing on any other. */
export class Consumer {
  readonly channel: Channel;
  readonly queue: string;
  /** Delivered and not yet acknowledged by the worker, oldest first. */
  readonly unsettled = new Set<AmqpDelivery>();
  isAbandoned = false;
  isRetired = false;
  readonly #setup: ConsumerSetup;
  #settled: ConsumeMessage[] = [];
  #nextTurn: NodeJS.Immediate | undefined;
  #patience: NodeJS.Timeout | undefined;
  #tag: string | undefined;
  #holdsAcks = false;

  constructor(setup: ConsumerSetup) {
    this.channel = setup.channel;
    this.queue = setup.queue;
    this.#setup = setup;
  }

  /** Replaces the present consumer, whose deliveries have all arrived by the time this resolves. */
  async consume({ prefetch, arguments: args, receive }: Subscription): Promise<void> {
    const { channel, queue, overlaps, onCancelled } = this.#setup;
    const onMessage = (raw: ConsumeMessage | null): void => {
      if (this.isAbandoned) return;
      if (raw === null) onCancelled();
      else receive(this.#take(raw));
    };
    if (!overlaps) await this.cancel();
    // A prefetch applies only to consumers that start after it is set.
    await channel.prefetch(prefetch);
    const { consumerTag } = await channel.consume(queue, onMessage, { arguments: args });
    await this.cancel();
    this.#tag = consumerTag;
  }

  async cancel(): Promise<void> {
    if (this.#tag !== undefined) await this.channel.cancel(this.#tag);
    this.#tag = undefined;
  }

  /** How much of the prefetch is used up, as far as deliveries have arrived. */
  get unacknowledged(): number {
    return this.unsettled.size + this.#settled.length;
  }

  /** While acknowledgements are held, the broker sends no more than the prefetch has room for. */
  holdAcks(holds: boolean): void {
    this.#holdsAcks = holds;
    this.sendAcks();
  }

  /** How many messages wait. The reply comes behind whatever the channel has already been sent. */
  async checkQueue(): Promise<number> {
    return (await this.channel.checkQueue(this.queue)).messageCount;
  }

  /** Puts a delivery back in its place in the queue. */
  giveBack(delivery: AmqpDelivery): void {
    if (!this.#release(delivery)) return;
    delivery.isRevoked = true;
    this.channel.nack(delivery.raw);
  }

  /** Sends the last acknowledgements, since a later one would cover the deliveries that this returns. */
  abandon(): AmqpDelivery[] {
    this.holdAcks(false);
    this.isAbandoned = true;
    return [...this.unsettled].filter((delivery) => this.#release(delivery));
  }

  /** Closes the channel on purpose, which returns what is unacknowledged. */
  retire(): Promise<void> {
    this.isRetired = true;
    this.abandon();
    // amqplib never settles a close that the connection does not outlive, but it does emit the event.
    return new Promise((resolve, reject) => void this.channel.once("close", resolve).close().catch(reject));
  }

  #take(raw: ConsumeMessage): AmqpDelivery {
    const { budget, pauser, pace } = this.#setup;
    const delivery: AmqpDelivery = {
      message: toMessage(raw),
      redelivered: raw.fields.redelivered,
      isRevoked: false,
      raw,
      receivedAt: performance.now(),
      acksBefore: pace.acks,
      ack: () => {
        if (!this.#release(delivery)) return;
        pace.countAck();
        this.#settled.push(raw);
        this.#nextTurn ??= setImmediate(() => this.#sendCovered());
      },
    };
    this.unsettled.add(delivery);
    budget.take(raw.content.length);
    if (budget.isSpent) pauser.shut();
    return delivery;
  }

  #release(delivery: AmqpDelivery): boolean {
    if (!this.unsettled.delete(delivery)) return false;
    this.#setup.budget.giveBack(delivery.raw.content.length);
    return true;
  }

  /** Sends every pending acknowledgement, singly where an older delivery is unsettled. */
  sendAcks(): void {
    this.#sendCovered();
    clearTimeout(this.#patience);
    this.#patience = undefined;
    if (this.#holdsAcks) return;
    for (const raw of this.#settled.splice(0)) this.#ack(raw, false);
  }

  /** One acknowledgement covers everything older than the oldest unsettled delivery, and costs the broker least. */
  #sendCovered(): void {
    this.#nextTurn = undefined;
    if (this.#holdsAcks) return;
    const [oldest] = this.unsettled;
    const limit = oldest?.raw.fields.deliveryTag ?? Number.POSITIVE_INFINITY;
    let newest: ConsumeMessage | undefined;
    this.#settled = this.#settled.filter((raw) => {
      const { deliveryTag } = raw.fields;
      if (deliveryTag < limit && deliveryTag > (newest?.fields.deliveryTag ?? 0)) newest = raw;
      return deliveryTag > limit;
    });
    if (newest) {
      this.#ack(newest, true);
      clearTimeout(this.#patience);
      this.#patience = undefined;
    }
    if (this.#settled.length > 0) this.#patience ??= setTimeout(() => this.sendAcks(), ACK_PATIENCE_MS).unref();
  }

  #ack(raw: ConsumeMessage, andOlder: boolean): void {
    try {
      this.channel.ack(raw, andOlder);
    } catch {
      // The channel is gone, and the broker delivers it again.
    }
  }
}
