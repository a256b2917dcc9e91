import type { Channel, ChannelModel, ConsumeMessage } from "amqplib";
import type { Message } from "../../messages/message.ts";
import type { Delivery, Source, TransportContext } from "../transport.ts";
import { keepHeadersExact } from "./exact-headers.ts";
import { AmqpLink, ensureQueue } from "./link.ts";
import type { SourceOptions } from "./transport.ts";

export class AmqpSource implements Source {
  readonly address: string;
  readonly #options: SourceOptions;
  readonly #link: AmqpLink;
  #receive: (delivery: Delivery) => void = () => {};
  #consumer: Consumer | undefined;
  #isPaused = false;
  #lastChange: Promise<void> = Promise.resolve();

  constructor(options: SourceOptions, context: TransportContext) {
    this.#options = options;
    this.#link = new AmqpLink(options, options.queue, context);
    this.address = this.#link.address;
  }

  get available(): boolean {
    return this.#link.isUp;
  }

  start(receive: (delivery: Delivery) => void): Promise<void> {
    this.#receive = receive;
    return this.#link.open((connection, restart) => this.#setUp(connection, restart));
  }

  pause(): Promise<void> {
    this.#isPaused = true;
    return this.#followPause().catch(() => {});
  }

  resume(): Promise<void> {
    this.#isPaused = false;
    return this.#followPause().catch(() => {});
  }

  async isDrained(): Promise<boolean> {
    const consumer = this.#consumer;
    if (!consumer || !this.#link.isUp || consumer.unsettled.size > 0) return false;
    const isEmpty = async (): Promise<boolean> =>
      (await consumer.channel.checkQueue(this.#options.queue)).messageCount === 0;
    if (!(await isEmpty())) return false;
    // Only a cancel's reply proves that no delivery is still on its way.
    const wasPaused = this.#isPaused;
    await this.#change(() => consumer.cancel());
    const isDrained = (await isEmpty()) && consumer.unsettled.size === 0;
    if (!wasPaused) await this.#followPause();
    return isDrained && consumer.unsettled.size === 0;
  }

  depth(): Promise<number | undefined> {
    return this.#link.depth(this.#options.queue);
  }

  close(): Promise<void> {
    this.#consumer?.sendAcks();
    return this.#link.close(this.#consumer?.channel);
  }

  async #setUp(connection: ChannelModel, restart: () => void): Promise<void> {
    keepHeadersExact(connection);
    await ensureQueue(connection, this.#options.queue, this.#options.queueType);
    const channel = (await connection.createChannel()).on("error", () => {}).on("close", restart);
    await channel.prefetch(this.#options.prefetch);
    this.#consumer = new Consumer(channel, restart);
    await this.#followPause();
  }

  #followPause(): Promise<void> {
    return this.#change(async () =>
      this.#isPaused ? this.#consumer?.cancel() : this.#consumer?.consume(this.#options.queue, this.#receive),
    );
  }

  #change(action: () => Promise<void>): Promise<void> {
    const change = this.#lastChange.then(action);
    this.#lastChange = change.catch(() => {});
    return change;
  }
}

/** The deliveries of one channel. Their tags mean nothing on any other. */
class Consumer {
  readonly channel: Channel;
  /** Delivered and not yet acknowledged by the worker, oldest first. */
  readonly unsettled = new Set<ConsumeMessage>();
  readonly #restart: () => void;
  readonly #settled: ConsumeMessage[] = [];
  #tag: string | undefined;

  constructor(channel: Channel, restart: () => void) {
    this.channel = channel;
    this.#restart = restart;
  }

  async consume(queue: string, receive: (delivery: Delivery) => void): Promise<void> {
    const onMessage = (raw: ConsumeMessage | null): void => {
      if (raw === null) {
        this.#restart();
        return;
      }
      this.unsettled.add(raw);
      const ack = (): void => {
        if (this.unsettled.delete(raw) && this.#settled.push(raw) === 1) setImmediate(() => this.sendAcks());
      };
      receive({ message: toMessage(raw), ack });
    };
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

function toMessage({ content, fields, properties: { headers = {}, ...all } }: ConsumeMessage): Message {
  const properties: Record<string, unknown> = { exchange: fields.exchange, routingKey: fields.routingKey };
  for (const [name, value] of Object.entries(all)) if (value !== undefined) properties[name] = value;
  return { body: content, properties, headers: headers as Message["headers"] };
}
