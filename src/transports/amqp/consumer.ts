import type { Channel, ConsumeMessage } from "amqplib";
import type { Message } from "../../messages/message.ts";
import type { ByteBudget } from "../byte-budget.ts";
import type { Delivery } from "../transport.ts";
import type { Restart } from "./link.ts";

/** How long acknowledgements wait for an older message, such as a failure on its way to the store. */
const ACK_PATIENCE_MS = 50;

/** The deliveries of one channel. Their tags mean nothing on any other. */
export class Consumer {
  readonly channel: Channel;
  /** Delivered and not yet acknowledged by the worker, oldest first. */
  readonly unsettled = new Set<ConsumeMessage>();
  readonly #budget: ByteBudget;
  readonly #restart: Restart;
  #settled: ConsumeMessage[] = [];
  #nextTurn: NodeJS.Immediate | undefined;
  #patience: NodeJS.Timeout | undefined;
  #tag: string | undefined;
  #prefetch: number | undefined;

  constructor(channel: Channel, budget: ByteBudget, restart: Restart) {
    this.channel = channel;
    this.#budget = budget;
    this.#restart = restart;
  }

  async consume(queue: string, prefetch: number, receive: (delivery: Delivery) => void): Promise<void> {
    const onMessage = (raw: ConsumeMessage | null): void => {
      if (raw === null) {
        this.#restart("the broker cancelled the consumer; the queue may have been deleted");
        return;
      }
      this.unsettled.add(raw);
      this.#budget.take(raw.content.length);
      const ack = (): void => {
        if (!this.unsettled.delete(raw)) return;
        this.#budget.giveBack(raw.content.length);
        this.#settled.push(raw);
        this.#nextTurn ??= setImmediate(() => this.#sendCovered());
      };
      receive({ message: toMessage(raw), redelivered: raw.fields.redelivered, ack });
    };
    // A prefetch applies only to consumers that start after it is set.
    if (prefetch !== this.#prefetch) {
      await this.cancel();
      await this.channel.prefetch(prefetch);
      this.#prefetch = prefetch;
    }
    this.#tag ??= (await this.channel.consume(queue, onMessage)).consumerTag;
  }

  async cancel(): Promise<void> {
    if (this.#tag !== undefined) await this.channel.cancel(this.#tag);
    this.#tag = undefined;
  }

  /** Sends every pending acknowledgement, singly where an older delivery is unsettled. */
  sendAcks(): void {
    this.#sendCovered();
    clearTimeout(this.#patience);
    this.#patience = undefined;
    for (const raw of this.#settled.splice(0)) this.#ack(raw, false);
  }

  /** One acknowledgement covers everything older than the oldest unsettled delivery, and costs the broker least. */
  #sendCovered(): void {
    this.#nextTurn = undefined;
    const [oldest] = this.unsettled;
    const limit = oldest?.fields.deliveryTag ?? Number.POSITIVE_INFINITY;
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

function toMessage({ content, fields, properties: sent }: ConsumeMessage): Message {
  const properties: Record<string, unknown> = { exchange: fields.exchange, routingKey: fields.routingKey };
  for (const name in sent) {
    const value = sent[name as keyof typeof sent];
    if (value !== undefined && name !== "headers") properties[name] = value;
  }
  return { body: content, properties, headers: (sent.headers ?? {}) as Message["headers"] };
}
