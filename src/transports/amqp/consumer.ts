import type { Channel, ConsumeMessage } from "amqplib";
import type { Message } from "../../messages/message.ts";
import type { ByteBudget } from "../byte-budget.ts";
import type { Delivery } from "../transport.ts";
import type { Restart } from "./link.ts";

/** The deliveries of one channel. Their tags mean nothing on any other. */
export class Consumer {
  readonly channel: Channel;
  /** Delivered and not yet acknowledged by the worker, oldest first. */
  readonly unsettled = new Set<ConsumeMessage>();
  readonly #budget: ByteBudget;
  readonly #restart: Restart;
  readonly #settled: ConsumeMessage[] = [];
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
        if (this.#settled.push(raw) === 1) setImmediate(() => this.sendAcks());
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

  /** One acknowledgement covers everything older than the oldest unsettled delivery; the rest go singly. */
  sendAcks(): void {
    const [oldest] = this.unsettled;
    const limit = oldest?.fields.deliveryTag ?? Number.POSITIVE_INFINITY;
    let newestCovered: ConsumeMessage | undefined;
    try {
      for (const raw of this.#settled.splice(0)) {
        if (raw.fields.deliveryTag > limit) this.channel.ack(raw);
        else if (raw.fields.deliveryTag > (newestCovered?.fields.deliveryTag ?? 0)) newestCovered = raw;
      }
      if (newestCovered) this.channel.ack(newestCovered, true);
    } catch {
      // The channel is gone, and the broker delivers these again.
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
