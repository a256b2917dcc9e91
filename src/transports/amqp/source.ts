import type { ChannelModel } from "amqplib";
import { ByteBudget } from "../byte-budget.ts";
import { patiently } from "../patience.ts";
import type { Delivery, Source, SourceLimits, TransportContext } from "../transport.ts";
import { coalesceWrites } from "./coalesced-writes.ts";
import { Consumer } from "./consumer.ts";
import { keepHeadersExact } from "./exact-headers.ts";
import { AmqpLink, ensureQueue, type Restart } from "./link.ts";
import type { SourceOptions } from "./transport.ts";
import { Valve } from "./valve.ts";

export class AmqpSource implements Source {
  readonly address: string;
  readonly #options: SourceOptions;
  readonly #link: AmqpLink;
  #receive: (delivery: Delivery) => void = () => {};
  #consumer: Consumer | undefined;
  #budget = new ByteBudget();
  #valve: Valve | undefined;
  #isPaused = false;
  #isNarrow = false;
  #isClosed = false;
  #lastChange: Promise<void> = Promise.resolve();

  constructor(options: SourceOptions, context: TransportContext) {
    this.#options = options;
    this.#link = new AmqpLink(options, options.queue, context);
    this.address = this.#link.address;
  }

  get available(): boolean {
    return this.#link.isUp;
  }

  start(receive: (delivery: Delivery) => void, limits?: SourceLimits): Promise<void> {
    this.#budget = new ByteBudget(limits, () => this.#valve?.open());
    this.#receive = (delivery) => {
      if (this.#isClosed) return;
      if (this.#budget.isSpent) this.#valve?.shut();
      receive(delivery);
    };
    return this.#link.open((connection, restart) => this.#setUp(connection, restart));
  }

  /** The broker's reply may be stuck behind a shut valve or a dead connection, so it is not awaited for long. */
  pause(): Promise<void> {
    this.#isPaused = true;
    return patiently(() => this.#followWishes());
  }

  narrow(isNarrow: boolean): Promise<void> {
    this.#isNarrow = isNarrow;
    return this.#followWishes().catch(() => {});
  }

  resume(): Promise<void> {
    this.#isPaused = false;
    return this.#followWishes().catch(() => {});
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
    if (!wasPaused) await this.#followWishes();
    return isDrained && consumer.unsettled.size === 0;
  }

  async depth(): Promise<number | undefined> {
    return this.#valve?.isShut ? undefined : this.#link.depth(this.#options.queue);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    this.#valve?.open();
    this.#consumer?.sendAcks();
    return this.#link.close(this.#consumer?.channel);
  }

  async #setUp(connection: ChannelModel, restart: Restart): Promise<void> {
    coalesceWrites(connection);
    keepHeadersExact(connection);
    this.#valve = new Valve(connection);
    await ensureQueue(connection, this.#options.queue, this.#options.queueType);
    const channel = (await connection.createChannel())
      .on("error", ({ message }) => restart(message))
      .on("close", () => restart());
    this.#consumer = new Consumer(channel, this.#budget, restart);
    await this.#followWishes();
  }

  #followWishes(): Promise<void> {
    const { queue, prefetch } = this.#options;
    return this.#change(async () =>
      this.#isPaused
        ? this.#consumer?.cancel()
        : this.#consumer?.consume(queue, this.#isNarrow ? 1 : prefetch, this.#receive),
    );
  }

  #change(action: () => Promise<void>): Promise<void> {
    const change = this.#lastChange.then(action);
    this.#lastChange = change.catch(() => {});
    return change;
  }
}
